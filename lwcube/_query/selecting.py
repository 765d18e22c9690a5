"""Lazy selection of the cell at a point, or of the cells in an area."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from lwcube._geometry.area import Area
from lwcube._geometry.axes import Axes, Data, check_places, place_coordinates
from lwcube._geometry.longitudes import wrap
from lwcube._query.chunking import evened, with_dask
from lwcube._support.errors import UsageError


def select_point(data: Data, lon: float, lat: float) -> Data:
    axes = Axes(data)
    lons, lats = check_places([lon], [lat])
    if lons.size != 1:
        raise UsageError("`point` takes one place. For several, use `points`.")
    rows, columns = axes.cells(lons, lats)
    if rows[0] < 0:
        raise UsageError(
            f"Longitude {lons[0]:g}, latitude {lats[0]:g} is outside the data, which lie within "
            f"{axes}. Check the order: longitude comes first."
        )
    cell = data.isel(dict(zip(axes.dims, (rows[0], columns[0]), strict=True)), drop=True)
    places = place_coordinates(lons, lats, *axes.centres(rows, columns))
    return cell.assign_coords({name: place[0] for name, place in places.items()})


def select_area(data: Data, area: Area) -> Data:
    """The cells around the area, with those outside it blank."""
    data = evened(with_dask(crop(data, area, drop_gap=True)))
    axes = Axes(data)
    north, east = (xr.Variable(dim, data[dim].to_numpy()) for dim in axes.dims)
    if chunks := _spatial_chunks(data, axes):
        north, east = (axis.chunk({axis.dims[0]: chunks[axis.dims[0]]}) for axis in (north, east))
    inside = xr.apply_ufunc(
        lambda north, east: area.mask(north.ravel(), east.ravel(), axes.sinusoidal),
        north,
        east,
        dask="parallelized",
        output_dtypes=[bool],
    )
    return blank_outside(data, inside)


def _spatial_chunks(data: Data, axes: Axes) -> dict[Any, tuple[int, ...]]:
    arrays = data.data_vars.values() if isinstance(data, xr.Dataset) else [data]
    lazy = [array for array in arrays if array.chunks and set(axes.dims) <= set(array.dims)]
    return dict(lazy[0].chunksizes) if lazy else {}


def crop(data: Data, area: Area, *, drop_gap: bool = False) -> Data:
    """The rows and columns around the area's cells.

    Across the date line, longitudes run on past 180. The sinusoidal grid has the two sides at its
    two ends, and `drop_gap` leaves out the columns between.
    """
    axes = Axes(data)
    east = axes.east if axes.sinusoidal else wrap(axes.east)
    order = np.argsort(east)
    rows, first, stop = area.spans(axes.north, east[order], axes.sinusoidal)
    if not rows.size:
        raise UsageError(
            f"No cell has its centre in {area.name}. The data lie within {axes}. "
            "For an area smaller than a cell, use a point or a finer grid."
        )
    by_start = np.argsort(first)
    starts, reached = first[by_start], np.maximum.accumulate(stop[by_start])
    columns = np.arange(starts[0], reached[-1])
    gaps = starts[1:] - reached[:-1]
    both_sides = area.edges[0].min() == -180 and area.edges[0].max() == 180
    if both_sides and gaps.size and gaps.max() > 0 and (drop_gap or not axes.sinusoidal):
        west_end, east_start = reached[gaps.argmax()], starts[gaps.argmax() + 1]
        sides = [np.arange(starts[0], west_end), np.arange(east_start, reached[-1])]
        columns = np.concatenate(sides if axes.sinusoidal else sides[::-1])
    chosen = slice(rows.min(), rows.max() + 1), _as_slice(order[columns])
    data = data.isel(dict(zip(axes.dims, chosen, strict=True)))
    if axes.sinusoidal:
        return data
    lon = east[order[columns]]
    return data.assign_coords(lon=data["lon"].copy(data=np.where(lon < lon[0], lon + 360, lon)))


def _as_slice(index: np.ndarray) -> slice | np.ndarray:
    return slice(index[0], index[-1] + 1) if (np.diff(index) == 1).all() else index


def blank_of(array: xr.DataArray) -> Any:
    """What an unobserved cell holds."""
    if array.dtype.kind in "biu" or str(array.name).endswith("_coverage"):
        return array.dtype.type(0)
    return np.array("NaT" if array.dtype.kind in "mM" else "nan", array.dtype)[()]


def blank_outside(data: Data, inside: xr.Variable) -> Data:
    if isinstance(data, xr.Dataset):
        return data.assign({name: blank_outside(array, inside) for name, array in data.items()})
    if not set(inside.dims) <= set(data.dims):
        return data
    return data.copy(deep=False, data=data.variable.where(inside, blank_of(data)).data)
