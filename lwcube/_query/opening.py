"""`lwcube.open`."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import xarray as xr
from xarray.core.indexing import LazilyIndexedArray

from lwcube._calendar import Moment, parse_date
from lwcube._cube import conventions
from lwcube._cube.metadata import spatial_axes
from lwcube._cube.reading import Cube
from lwcube._cube.spec import StoredArray
from lwcube._cube.storage.chunks import CHUNK_SHAPES
from lwcube._geometry.blocks import TILE, WHOLE_GRID, Window
from lwcube._query.arguments import OVERPASS, choose_period
from lwcube._query.chunking import with_dask_if_quick
from lwcube._query.lazy import LazyArray, Source
from lwcube._query.means import StoredMeans
from lwcube._query.overpasses import SCAN_TIME, StoredOverpasses, find_steps
from lwcube._support.errors import UsageError, unknown_name
from lwcube.grids import GRIDS

Day = Moment | None


def open(
    cube: str | os.PathLike[str],
    grid: str | None = None,
    period: str = "daily",
    *,
    start: Day = None,
    end: Day = None,
    chunks: Any = "auto",
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Open one group of a cube, cropped to its data. No value is read until it is used.

    Among overpasses, ``time`` is the start of the first granule, and two satellites may share one.
    An unbroken record is cut into steps of at most 45 minutes, and at midnight.

    Parameters
    ----------
    grid
        ``"1km"``, ``"5km"`` or ``"1deg"``; by default the cube's finest.
    period
        ``"daily"``, ``"8day"``, ``"monthly"``, or ``"overpass"`` for the instantaneous values,
        which are always at 1 km.
    start, end
        Keep the periods that touch these UTC days. Listing overpasses reads a record for each
        day, so give them for a long cube.
    chunks
        ``"auto"`` gives dask arrays of one time and 1200 × 1200 cells a chunk, up to 20,000 chunks
        a variable. Past that, as with None, the arrays are lazily indexed: select from them before
        you compute. ``box``, ``polygon`` and ``mean`` give dask arrays again, up to 200,000 chunks.
        Anything else goes to `xarray.Dataset.chunk`.
    storage_options
        For fsspec, where `cube` is a URL.

    Returns
    -------
    xarray.Dataset
        It and its variables have the accessor ``.lwcube``, which selects by place.
    """
    dataset = open_group(Cube.open(cube, storage_options), grid, period, start, end)
    if chunks == "auto":
        return with_dask_if_quick(dataset)
    return dataset if chunks is None else dataset.chunk(chunks)


def open_group(
    cube: Cube,
    grid: str | None,
    period: str,
    start: Day = None,
    end: Day = None,
    near: Window | None = None,
    *,
    cropped: bool = True,
) -> xr.Dataset:
    """A group without dask, `cropped` to its data or else as it is stored.

    With `near`, only the overpasses that come near that window.
    """
    period = choose_period(cube, period)
    grid = _choose_grid(cube, grid and str(grid).strip().lower(), period)
    first, last = parse_date("--start", start) or date.min, parse_date("--end", end) or date.max
    if first > last:
        raise UsageError(f"--start {first} is after --end {last}. Swap them.")
    if period == OVERPASS:
        days = [day for day in cube.days() if first <= day <= last]
        dataset = _overpasses(cube, days, near or cube.data_window())
    else:
        dataset = _means(cube, grid, period)
        begins, ends = dataset["time_bnds"].values.astype("M8[D]").T
        touched = np.flatnonzero((ends > np.datetime64(first)) & (begins <= np.datetime64(last)))
        dataset = dataset.isel(time=slice(touched[0], touched[-1] + 1) if touched.size else [])
    if not dataset.sizes["time"]:
        state = cube.ledger.state
        raise UsageError(
            f"{cube.location} has no {period} values at that time and place. "
            f"It runs from {state.first_day} to {state.last_day}."
        )
    return _crop(dataset, grid, cube.data_window()) if cropped else dataset


def _choose_grid(cube: Cube, grid: str | None, period: str) -> str:
    spec = cube.spec
    if period == OVERPASS and grid not in (None, "1km"):
        raise UsageError(f"Overpasses are kept at 1km only, not {grid}. Leave the grid out.")
    if period != OVERPASS and grid not in (None, *spec.grids):
        raise unknown_name("grid", str(grid), spec.grids)
    return "1km" if period == OVERPASS else grid or spec.grid


def _means(cube: Cube, grid: str, period: str) -> xr.Dataset:
    spec, edges = cube.spec, np.array(cube.ledger.state.edges(period), "M8[D]")
    dataset = _frame(cube, grid, period, edges[:-1], spec.region.window)
    bounds = np.stack([edges[:-1], edges[1:]], axis=1).astype("M8[ns]")
    dataset.coords["time_bnds"] = ("time", "bounds"), bounds
    dataset["time"].encoding = {"bounds": "time_bnds", **conventions.TIME_UNITS}
    source = StoredMeans(cube.ledger.objects, spec, grid, period, int(edges[0].astype(int)))
    arrays = {
        name: _variable(
            dataset, source, array, conventions.array_attributes(spec, grid, period, array)
        )
        for name, array in spec.arrays(grid).items()
    }
    return dataset.assign(arrays)


def _overpasses(cube: Cube, days: list[date], near: Window) -> xr.Dataset:
    steps = find_steps(cube, days, near)
    starts = np.array([step.start for step in steps], "M8[s]")
    dataset = _frame(cube, "1km", OVERPASS, starts, WHOLE_GRID)
    dataset["time"].attrs["long_name"] = "start of the overpass's first granule, UTC"
    instruments = np.array([step.instrument for step in steps], str)
    dataset.coords["instrument"] = "time", instruments, {"long_name": "sensor and platform"}

    source = StoredOverpasses(cube, steps)
    stored = cube.spec.overpass_arrays()
    names, arrays = [array.name for array in stored], {}
    for array in stored:
        attributes = conventions.array_attributes(cube.spec, "1km", "daily", array)
        if weight := cube.spec.weights.get(array.name):
            attributes["ancillary_variables"] += f" {weight}"
        arrays[array.name] = _variable(dataset, source, array, _at_overpass(attributes, names))
    scanned = StoredArray(SCAN_TIME, "value", "", "M8[s]", np.datetime64("NaT", "s"))  # type: ignore[arg-type]
    arrays[SCAN_TIME] = _variable(dataset, source, scanned, {"long_name": "time of the scan, UTC"})
    return dataset.assign(arrays)


def _at_overpass(attributes: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """A daily array's attributes, reworded for single overpasses."""
    if "averaging" not in attributes:
        return {key: value for key, value in attributes.items() if key != "comment"}
    companions = [name for name in attributes["ancillary_variables"].split() if name in names]
    if attributes["averaging"] == OVERPASS:
        reworded = {"cell_methods": "time: point", "comment": "Instantaneous value."}
    else:
        reworded = {"comment": f"{attributes['comment']} Estimated from this overpass alone."}
    return attributes | reworded | {"ancillary_variables": " ".join(companions)}


def _frame(cube: Cube, grid: str, period: str, times: np.ndarray, window: Window) -> xr.Dataset:
    """A group's coordinates and attributes."""
    axes = spatial_axes(window, grid)
    size = 1.0 if grid == "1deg" else GRIDS[grid].cell_size
    of_time = {key: conventions.AXES["time"][key] for key in ("standard_name", "long_name", "axis")}
    coords = {
        "time": ("time", times.astype("M8[ns]"), of_time),
        **{n: (n, v, conventions.AXES[n] | {"resolution": size}) for n, v in axes.items()},
        conventions.CRS: ((), np.int32(0), conventions.crs_attributes(grid)),
    }
    attributes = conventions.group_attributes(cube.ledger.state)
    return xr.Dataset(coords=coords, attrs=attributes | {"grid": grid, "period": period})


def _variable(
    frame: xr.Dataset, source: Source, array: StoredArray, attributes: dict[str, Any]
) -> xr.Variable:
    grid = frame.attrs["grid"]
    dims = ("time", "lat", "lon") if grid == "1deg" else ("time", "y", "x")
    dtype, fill = ("f4", math.nan) if array.step else (array.dtype, array.fill)
    shape = tuple(frame.sizes[dim] for dim in dims)
    data = LazyArray(source, array.name, shape, np.dtype(dtype), fill, CHUNK_SHAPES[grid])
    storage = ("scale_factor", "coordinates")
    kept = {key: value for key, value in attributes.items() if key not in storage and value != ""}
    # `source` says whether the input was simulated, which must follow a variable taken alone.
    kept |= {"grid_mapping": conventions.CRS, "source": frame.attrs["source"]}
    # rioxarray takes this for the nodata value.
    encoding = (
        {"_FillValue": np.float32(np.nan)} if isinstance(fill, float) and math.isnan(fill) else {}
    )
    return xr.Variable(dims, LazilyIndexedArray(data), kept, encoding)


def _crop(dataset: xr.Dataset, grid: str, window: Window) -> xr.Dataset:
    if grid == "1deg":
        west, south, east, north = window.degrees()
        return dataset.sel(lat=slice(north + 0.5, south - 0.5), lon=slice(west - 0.5, east + 0.5))
    size = TILE // GRIDS[grid].cells_per_tile
    north, south = GRIDS[grid].y([window.row0 // size - 0.5, (window.row1 - 1) // size + 0.5])
    west, east = GRIDS[grid].x([window.col0 // size - 0.5, (window.col1 - 1) // size + 0.5])
    return dataset.sel(y=slice(north, south), x=slice(west, east))
