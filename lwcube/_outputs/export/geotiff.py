"""Writes a Cloud-Optimized GeoTIFF, with a band for each time and variable."""

import itertools
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lwcube._cube.conventions import CRS
from lwcube._cube.spec import FLAGS
from lwcube._outputs.export.layout import Cutout, Layout
from lwcube._support.errors import LwcubeError, UsageError, import_extra

# A tile of such a file holds every band, and GDAL keeps several in memory.
MAX_BANDS = 400
_TILE = 256
_CACHE_BYTES = 64 << 20
_BAND_TAGS = ("long_name", "standard_name", "sky", "averaging", "comment", "flag_meanings")


def variables(data: xr.Dataset, asked: list[str]) -> list[str]:
    import_extra("rasterio", "export", "Writing GeoTIFF")
    names = asked or [str(next(iter(data)))]
    if any(data[name].dtype.kind == "M" for name in names):
        raise UsageError("A GeoTIFF cannot hold times. Export them as netCDF.")
    if (bands := len(names) * data.sizes["time"]) > MAX_BANDS:
        raise UsageError(
            f"That is {bands:,} bands, past the limit of {MAX_BANDS}. "
            "Narrow --start and --end, or export netCDF."
        )
    return names


def write(path: Path, layout: Layout, cutouts: Iterable[Cutout]) -> None:
    import rasterio
    import rasterio.shutil
    from rasterio._err import CPLE_BaseError
    from rasterio.windows import Window

    steps = range(layout.frame.sizes["time"])
    bands = {key: n for n, key in enumerate(itertools.product(steps, layout.arrays), 1)}
    # GDAL makes the optimised layout only as a copy of a finished file.
    with (
        tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder,
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GDAL_PAM_ENABLED=False),
    ):
        plain, optimised = Path(folder, "plain.tif"), Path(folder, "optimised.tif")
        try:
            with rasterio.open(plain, "w", count=len(bands), **_profile(layout)) as file:
                _describe(file, layout, bands)
                for name, step, rows, columns, values in cutouts:
                    if not np.isnan(values := values.astype(np.float32, copy=False)).all():
                        window = Window.from_slices(rows, columns)
                        file.write(values, bands[step, name], window=window)
            rasterio.shutil.copy(
                plain,
                optimised,
                driver="COG",
                blocksize=_TILE,
                compress="deflate",
                level=1,
                predictor="yes",
                bigtiff="if_safer",
                sparse_ok=True,
                resampling="nearest" if FLAGS in layout.arrays else "average",
            )
        except CPLE_BaseError as error:
            raise LwcubeError(f"GDAL cannot write in {path.parent}: {error}") from error
        optimised.replace(path)


def _profile(layout: Layout) -> dict[str, Any]:
    from rasterio import Affine

    north, east = (layout.frame[dim].to_numpy() for dim in layout.dims)
    size = layout.cell_size
    return {
        "driver": "GTiff",
        "height": len(north),
        "width": len(east),
        "crs": layout.frame[CRS].attrs["crs_wkt"],
        "transform": Affine(size, 0, east[0] - size / 2, 0, -size, north[0] + size / 2),
        "dtype": "float32",
        "nodata": np.nan,
        "tiled": True,
        "interleave": "band",
        "sparse_ok": True,
        "bigtiff": "yes",
    }


def _describe(file: Any, layout: Layout, bands: dict[Any, int]) -> None:
    frame = layout.frame
    file.update_tags(**{k: v for k, v in frame.attrs.items() if k != "Conventions"})
    times = np.datetime_as_string(frame["time"].values, "m" if "instrument" in frame else "D")
    for (step, name), band in bands.items():
        attributes = layout.arrays[name].attrs
        tags = {key: attributes[key] for key in _BAND_TAGS if key in attributes}
        if "instrument" in frame:
            tags["instrument"] = frame["instrument"].values[step]
        file.update_tags(band, variable=name, time=times[step], **tags)
        file.set_band_description(band, f"{name} {times[step]}")
        file.set_band_unit(band, attributes.get("units", ""))
