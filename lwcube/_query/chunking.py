"""Dask chunks that are even, as Zarr needs them to save, and few enough to schedule."""

from __future__ import annotations

import math
import uuid
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lwcube._geometry.axes import Axes, Data
from lwcube._support.errors import UsageError
from lwcube.grids import TILE_SIZE

_SIDE = 1200
_QUICK = 20_000  # chunks an array; dask lists them all whenever any part is computed
_MOST = 200_000


def with_dask_if_quick(data: Data) -> Data:
    chunks = _chunks(data)
    return _chunk(data, chunks) if _count(chunks) <= _QUICK else data


def with_dask(data: Data) -> Data:
    """The same with dask arrays, if it is not in memory, so that arithmetic on it stays lazy."""
    variables = data.data_vars.values() if isinstance(data, xr.Dataset) else [data]
    if all(array.chunks or array.variable._in_memory for array in variables):
        return data
    chunks = _chunks(data)
    if _count(chunks) > _MOST:
        raise UsageError(
            f"That would take {_count(chunks):,} chunks of each variable, past the limit of "
            f"{_MOST:,}. Select the times first, or open a coarser grid or a longer period."
        )
    return _chunk(data, chunks)


def _chunk(data: Data, chunks: Mapping[Any, int | tuple[int, ...]]) -> Data:
    # A name of its own spares dask from pickling the source to hash it.
    chunked = data.chunk(chunks, token=uuid.uuid4().hex)
    return chunked.assign_coords({name: data[name].variable for name in data.coords})


def _count(chunks: dict[str, tuple[int, ...]]) -> int:
    return math.prod(map(len, chunks.values()))


def _chunks(data: Data) -> dict[str, tuple[int, ...]]:
    sides = {"time": 1} | dict.fromkeys(Axes(data).dims, _SIDE)
    return {dim: _even(data.sizes[dim], side) for dim, side in sides.items() if dim in data.dims}


def _even(length: int, side: int) -> tuple[int, ...]:
    return tuple(min(side, length - start) for start in range(0, length, side)) or (0,)


def evened(data: Data) -> Data:
    """A selection from dask arrays, whose first chunks it cut short, in even chunks again."""
    arrays = data.data_vars.values() if isinstance(data, xr.Dataset) else [data]
    dims = Axes(data).dims
    uneven = {
        dim: _SIDE
        for array in arrays
        for dim, sizes in array.chunksizes.items()
        if dim in dims and (len(set(sizes[:-1])) > 1 or sizes[-1] > sizes[0])
    }
    return _chunk(data, uneven) if uneven else data


def spatial_chunks(axes: Axes) -> dict[str, tuple[int, ...]]:
    """Lengths that cut the rows and columns at the edges of tiles, about 1200 cells apart."""
    side = TILE_SIZE * max(1, round(_SIDE * axes.width / TILE_SIZE))
    chunks = {}
    for dim, centres in zip(axes.dims, (axes.north, axes.east), strict=True):
        labels = centres // side if axes.sinusoidal else np.arange(len(centres)) // _SIDE
        edges = np.flatnonzero(np.diff(labels, prepend=np.nan, append=np.nan))
        chunks[dim] = tuple(np.diff(edges).tolist())
    return chunks
