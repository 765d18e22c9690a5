"""Finds a field's value at any place, on the sinusoidal grid or the 1° one."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from lwcube._geometry.axes import Axes
from lwcube._support.errors import UsageError

if TYPE_CHECKING:
    import xarray as xr

_MOST_CELLS = 16_000_000  # read no more than this; a larger field is thinned


class Cells:
    """A field's values in memory, and the way from a place to its cell."""

    def __init__(self, field: xr.DataArray) -> None:
        self._name = field.name
        dims = Axes(field).dims
        field = field.squeeze([d for d in field.dims if d not in dims and field.sizes[d] == 1])
        if set(field.dims) != set(dims):
            raise UsageError(
                f"A map needs the dimensions (y, x) or (lat, lon), but {field.name} has "
                f"{field.dims}. Select one time first."
            )
        stride = max(1, math.ceil(math.sqrt(field.size / _MOST_CELLS)))
        field = field.isel(dict.fromkeys(dims, slice(None, None, stride)))
        field = field.compute().transpose(*dims).sortby(list(dims))
        self._axes, self._values = Axes(field), field.to_numpy().astype(np.float32)

    def seen(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes that outline the cells with data."""
        seen = np.isfinite(self._values)
        if not seen.any():
            raise UsageError(f"{self._name} has no values to draw. Choose another area or date.")
        return self._axes.outline(seen)

    def sample(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        rows, columns = self._axes.cells(lon, lat)
        return np.where(rows < 0, np.nan, self._values[rows, columns])
