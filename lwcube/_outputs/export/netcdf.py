"""Writes netCDF-4 that follows the CF conventions."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import lwcube
from lwcube._cube.conventions import CRS
from lwcube._outputs.export.layout import Cutout, Layout
from lwcube.formats.netcdf import created

_CHUNK = 300
_CACHE_BYTES = 4 << 20  # for each variable
_SECONDS = {
    "units": "seconds since 1970-01-01",
    "calendar": "proleptic_gregorian",
    "units_metadata": "leap_seconds: none",
}


def variables(data: xr.Dataset, asked: list[str]) -> list[str]:
    return asked or list(map(str, data))


def write(path: Path, layout: Layout, cutouts: Iterable[Cutout]) -> None:
    # A time coordinate must not repeat, and two satellites' overpasses may start together.
    steps = "overpass" if "instrument" in layout.frame else "time"
    with created(path) as file:
        written = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} exported by lwcube {lwcube.__version__}"
        file.setncatts(layout.frame.attrs | {"history": written})
        _write_coordinates(file, layout.frame, steps)
        arrays = {name: _create(file, layout, str(name), steps) for name in layout.arrays}
        for name, step, rows, columns, values in cutouts:
            values = _seconds(values) if values.dtype.kind == "M" else values
            if values.dtype.kind != "f" or not np.isnan(values).all():
                arrays[name][step, rows, columns] = values
        # Cells never written still read as 0, and readers no longer take a 0 for missing.
        file.sync()
        for array in arrays.values():
            if array.getncattr("_FillValue") == 0:
                array.delncattr("_FillValue")


def _seconds(times: np.ndarray) -> np.ndarray:
    return (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _write_coordinates(file: Any, frame: xr.Dataset, steps: str) -> None:
    for dim, size in frame.sizes.items():
        file.createDimension(steps if dim == "time" else dim, size)
    for name, coordinate in frame.coords.items():
        values, attributes = coordinate.to_numpy(), dict(coordinate.attrs)
        if name == "time":
            attributes |= _SECONDS | ({"bounds": "time_bnds"} if "time_bnds" in frame else {})
        values = _seconds(values) if values.dtype.kind == "M" else values
        dims = [steps if dim == "time" else dim for dim in coordinate.dims]
        variable = file.createVariable(
            name, str if values.dtype.kind == "U" else values.dtype, dims
        )
        variable.setncatts(attributes)
        variable[...] = values


def _create(file: Any, layout: Layout, name: str, steps: str) -> Any:
    array = layout.arrays[name]
    attributes, dtype = dict(array.attrs), array.dtype
    if dtype.kind == "M":
        attributes, dtype = attributes | _SECONDS, np.dtype("f8")
    if "flag_masks" in attributes:
        attributes["flag_masks"] = np.array(attributes["flag_masks"], dtype)
    companions = attributes.pop("ancillary_variables", "").split()
    if companions := [other for other in companions if other in layout.arrays]:
        attributes["ancillary_variables"] = " ".join(companions)
    if steps != "time":
        attributes["coordinates"] = "time instrument"
    blank = 0 if dtype.kind == "u" or name.endswith("_coverage") else np.nan
    variable = file.createVariable(
        name,
        dtype,
        (steps, *layout.dims),
        compression="zlib",
        complevel=1,
        chunksizes=(1, *(min(_CHUNK, layout.frame.sizes[dim]) for dim in layout.dims)),
        fill_value=blank,
        chunk_cache=_CACHE_BYTES,
    )
    variable.setncatts(attributes | {"grid_mapping": CRS})
    variable.set_auto_maskandscale(False)
    return variable
