"""Walks through a selection in parts small enough to hold, whatever its size."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from lwcube._geometry.area import Area
from lwcube._geometry.axes import Axes, Data
from lwcube._query.chunking import spatial_chunks
from lwcube._query.selecting import blank_outside

_CELLS = 2_000_000  # of one variable, at once


class Portion(NamedTuple):
    """Some rows and columns, by dimension, and which of their cells are wanted."""

    slices: dict[str, slice]
    inside: np.ndarray | None


def portions(data: Data, area: Area | None = None) -> Iterator[Portion]:
    """The parts that line up with stored chunks and have a cell in the area."""
    axes = Axes(data)
    chunks = spatial_chunks(axes)
    edges = [list(itertools.accumulate(chunks[dim], initial=0)) for dim in axes.dims]
    for spans in itertools.product(*map(itertools.pairwise, edges)):
        rows, columns = (slice(*span) for span in spans)
        index = dict(zip(axes.dims, (rows, columns), strict=True))
        inside = area.mask(axes.north[rows], axes.east[columns], axes.sinusoidal) if area else None
        if inside is None or inside.any():
            yield Portion(index, inside)


def read_portion(data: xr.Dataset, portion: Portion) -> Iterator[tuple[slice, xr.Dataset]]:
    """A portion's values, a few times at once."""
    for times, part in slabs(data.isel(portion.slices), tuple(portion.slices)):
        if portion.inside is not None:
            part = blank_outside(part, xr.Variable(tuple(portion.slices), portion.inside))
        yield times, part


def slabs(data: xr.Dataset, dims: tuple[str, ...]) -> Iterator[tuple[slice, xr.Dataset]]:
    cells = data.sizes[dims[0]] * data.sizes[dims[1]]
    # An overpass's variables are stored together, and are cheapest read one after another.
    length = 1 if "instrument" in data.coords and cells > 1 else max(1, _CELLS // cells)
    for first in range(0, data.sizes.get("time", 1), length):
        times = slice(first, first + length)
        yield times, data.isel(time=times, missing_dims="ignore").compute()
