"""`lwcube.export`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from lwcube._cube.reading import Cube
from lwcube._geometry.area import Area
from lwcube._geometry.axes import Axes
from lwcube._outputs.export import geotiff, netcdf
from lwcube._outputs.export.layout import Cutout, Layout
from lwcube._query.arguments import Names
from lwcube._query.opening import Day, open_group
from lwcube._query.reprojecting import Target
from lwcube._query.selecting import crop
from lwcube._query.short_periods import (
    day_counts,
    mean_days,
    warn_of_few_days,
    warn_of_short_periods,
)
from lwcube._query.tiling import portions, read_portion
from lwcube._query.variables import choose_variables, keep_variables
from lwcube._support.errors import LwcubeError, UsageError
from lwcube._support.output_files import output_file, replacing

_WRITERS = {".tif": geotiff, ".tiff": geotiff, ".nc": netcdf, ".nc4": netcdf}


def export(
    cube: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    variables: Names = None,
    bbox: str | Sequence[float] | None = None,
    polygon: Any = None,
    grid: str | None = None,
    period: str = "daily",
    start: Day = None,
    end: Day = None,
    crs: Any = None,
    resolution: float | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> Path:
    """Write part of a cube as CF netCDF (``.nc``) or a Cloud-Optimized GeoTIFF (``.tif``).

    It works a tile at a time, so the file may be larger than memory.

    A GeoTIFF is float32, has up to 400 bands, and needs room for an uncompressed copy while it is
    made. On a file system with no locks, a netCDF file is held in memory, compressed, until it is
    whole. Its overpasses lie along the dimension ``overpass``.

    Parameters
    ----------
    variables
        By default all for netCDF, and the first for GeoTIFF, which has a band for each time and
        variable.
    bbox, polygon
        West, south, east and north, or an area as in ``Dataset.lwcube.polygon``. Cells whose
        centres lie outside are blank.
    grid, period, start, end, storage_options
        As in `lwcube.open`.
    crs, resolution
        As in ``Dataset.lwcube.reproject``. By default the cube's own cells are kept.
    """
    out = output_file(out)
    writer = _WRITERS.get(out.suffix.lower())
    if writer is None:
        raise UsageError(f"--out {out}: end the name in .nc for netCDF, or .tif for GeoTIFF.")
    if crs is None and resolution is not None:
        raise UsageError("--resolution needs --crs. For a coarser mean, choose another --grid.")
    area = Area.choose(bbox, polygon)
    near = area.window() if area else None
    opened = Cube.open(cube, storage_options)
    data = open_group(opened, grid, period, start, end, near)
    names = writer.variables(data, choose_variables(data, variables))
    data = crop(data, area) if area else data
    days = mean_days(keep_variables(data, day_counts(data, names)), area)
    warn_of_short_periods(opened, data)
    warn_of_few_days(opened, data.attrs["period"], days, "in the average cell")
    data = keep_variables(data, names)

    axes = Axes(data)
    if crs is None:
        layout = Layout(data.drop_vars(list(data)), axes.dims, axes.width, dict(data.items()))
        cutouts = _own_patches(data, area)
    else:
        target = Target.around(data, crs, resolution, area)
        layout = Layout(target.frame(data), target.dims, target.resolution, dict(data.items()))
        cutouts = _reprojected_patches(data, area, target)
    with replacing(out) as draft:
        try:
            writer.write(draft, layout, cutouts)
        except RuntimeError as error:  # how netCDF reports a full disk
            raise LwcubeError(f"Cannot write {out}: {error}. Check the free space.") from error
    return out


def _own_patches(data: xr.Dataset, area: Area | None) -> Iterator[Cutout]:
    for portion in portions(data, area):
        rows, columns = portion.slices.values()
        for times, part in read_portion(data, portion):
            for name, array in part.items():
                for step, values in enumerate(array.to_numpy(), times.start):
                    yield Cutout(str(name), step, rows, columns, values)


def _reprojected_patches(data: xr.Dataset, area: Area | None, target: Target) -> Iterator[Cutout]:
    for rows, columns, sampler in target.blocks(Axes(data), area):
        for step in range(data.sizes["time"]):
            for name, array in sampler.read(data.isel(time=step)).items():
                values = array.to_numpy().reshape(rows.stop - rows.start, -1)
                yield Cutout(str(name), step, rows, columns, values)
