"""Finds a field's value at any place, on the sinusoidal grid or the 1° one."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from lwcube import grids
from lwcube._errors import UsageError

if TYPE_CHECKING:
    import xarray as xr

_MOST_CELLS = 16_000_000  # read no more than this; a larger field is thinned
_MOST_OUTLINED = 100_000


class Cells:
    """A field's values in memory, and the way from a place to its cell."""

    def __init__(self, field: xr.DataArray) -> None:
        self._name = field.name
        self._sinusoidal = "x" in field.dims
        dims = ("y", "x") if self._sinusoidal else ("lat", "lon")
        field = field.squeeze([d for d in field.dims if d not in dims and field.sizes[d] == 1])
        if set(field.dims) != set(dims):
            raise UsageError(
                f"A map needs the dimensions (y, x) or (lat, lon), but {field.name} has "
                f"{field.dims}. Select one time first."
            )
        stride = max(1, math.ceil(math.sqrt(field.size / _MOST_CELLS)))
        field = field.isel(dict.fromkeys(dims, slice(None, None, stride)))
        field = field.compute().transpose(*dims).sortby(list(dims))
        self._values = field.to_numpy().astype(np.float32)
        self._north, self._east = (field[dim].to_numpy() for dim in dims)
        gaps = np.concatenate([np.diff(self._north), np.diff(self._east)])
        finest = grids.GRIDS["1km"].cell_size if self._sinusoidal else 1.0
        self._size = float(gaps.min()) if gaps.size else finest

    def seen(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes that outline the cells with data."""
        seen = np.isfinite(self._values)
        if not seen.any():
            raise UsageError(f"{self._name} has no values to draw. Choose another area or date.")
        block = math.ceil(math.sqrt(seen.sum() / _MOST_OUTLINED))
        for axis in (0, 1):
            seen = np.logical_or.reduceat(seen, np.arange(0, seen.shape[axis], block), axis)
        rows, columns = np.nonzero(seen)
        reach = self._size * np.array([-0.499, block - 0.501])
        north, east = np.broadcast_arrays(
            self._north[rows * block] + reach[:, None, None],
            self._east[columns * block] + reach[:, None],
        )
        lon, lat = grids.unproject(east, north) if self._sinusoidal else (east, north)
        return lon[np.isfinite(lon)], lat[np.isfinite(lon)]

    def sample(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        if self._sinusoidal:
            east, north = grids.project(lon, lat)
        else:
            west = self._east[0] - self._size / 2
            east, north = (lon - west) % 360 + west, lat
        row, column = self._index(self._north, north), self._index(self._east, east)
        return np.where((row < 0) | (column < 0), np.nan, self._values[row, column])

    def _index(self, centres: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The cell that holds each place, or -1. The axis may have gaps."""
        index = np.searchsorted(centres - self._size / 2, places, side="right") - 1
        return np.where(places <= centres[index] + 0.501 * self._size, index, -1)
