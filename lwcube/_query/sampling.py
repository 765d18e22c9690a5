"""The values at many places, reading each tile that holds some of them once."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lwcube._geometry.area import Area
from lwcube._geometry.axes import Axes, check_places, place_coordinates
from lwcube._query.chunking import spatial_chunks
from lwcube._query.selecting import blank_of
from lwcube._query.tiling import slabs
from lwcube._support.errors import UsageError

MAX_VALUES = 500_000_000


class Sampler:
    """The cells that hold some places, which may be NaN. With `area`, only cells inside it."""

    def __init__(self, axes: Axes, lon: np.ndarray, lat: np.ndarray, area: Area | None = None):
        self._dims, self._count = axes.dims, len(lon)
        self.rows, self.columns = axes.cells(lon, lat)
        down, across = (np.arange(len(n)).repeat(n) for n in spatial_chunks(axes).values())
        tile = np.where(self.rows < 0, -1, down[self.rows] * len(across) + across[self.columns])
        self._groups = []
        for label in np.unique(tile[tile >= 0]):
            places = np.flatnonzero(tile == label)
            rows, row = _distinct(self.rows[places])
            columns, column = _distinct(self.columns[places])
            if area:
                keep = area.mask(axes.north[rows], axes.east[columns], axes.sinusoidal)[row, column]
                places, row, column = places[keep], row[keep], column[keep]
            if places.size:
                self._groups.append((places, rows, row, columns, column))

    @property
    def is_empty(self) -> bool:
        return not self._groups

    def read(self, data: xr.Dataset) -> xr.Dataset:
        """The variables on cells, with the dimension ``point`` in place of the two spatial ones."""
        data = data[[name for name in data if set(self._dims) <= set(data[name].dims)]]
        data = data.transpose("time", ..., *self._dims, missing_dims="ignore")
        check_size(data, self._dims, self._count)
        found = {
            name: np.full((*array.shape[:-2], self._count), blank_of(array))
            for name, array in data.items()
        }
        for places, rows, row, columns, column in self._groups:
            window = data.isel(dict(zip(self._dims, (rows, columns), strict=True)))
            for times, part in slabs(window, self._dims):
                for name, array in part.items():
                    target = found[name][times] if "time" in array.dims else found[name]
                    target[..., places] = array.to_numpy()[..., row, column]
        arrays = {n: ((*a.dims[:-2], "point"), found[n], a.attrs) for n, a in data.items()}
        return data.drop_dims(self._dims).assign(arrays)


def _distinct(index: np.ndarray) -> tuple[slice | np.ndarray, np.ndarray]:
    """What to read of an axis, and where each of `index` is in that."""
    low, high = index.min(), index.max()
    if len(index) > high - low:
        return slice(low, high + 1), index - low
    return np.unique(index, return_inverse=True)


def check_size(data: xr.Dataset, dims: Sequence[str], places: int) -> None:
    cells = data.sizes[dims[0]] * data.sizes[dims[1]]
    values = sum(array.size // cells for array in data.values()) * places
    if values > MAX_VALUES:
        raise UsageError(
            f"That would put {values:,} values in memory, past the limit of {MAX_VALUES:,}. "
            "Select fewer variables, times or places, or write a file with lwcube.export."
        )


def sample_points(
    data: xr.Dataset, lon: ArrayLike, lat: ArrayLike, names: Sequence[str] | None
) -> xr.Dataset:
    axes = Axes(data)
    lons, lats = check_places(lon, lat)
    labels = np.arange(len(lons)) if names is None else np.array(names, str)
    if labels.shape != lons.shape:
        raise UsageError(f"There are {len(lons)} points but {labels.size} names.")
    sampler = Sampler(axes, lons, lats)
    outside = sampler.rows < 0
    if outside.all():
        raise UsageError(
            f"No point is inside the data, which lie within {axes}. "
            "Check the order: longitude comes first."
        )
    if outside.any():
        warnings.warn(
            f"{outside.sum()} point(s) lie outside the data and have no values: "
            f"{', '.join(map(str, labels[outside][:10]))}{', ...' * int(outside.sum() > 10)}",
            stacklevel=3,
        )
    centres = np.where(outside, np.nan, axes.centres(sampler.rows, sampler.columns))
    places = place_coordinates(lons, lats, *centres)
    return sampler.read(data).assign_coords({"point": labels, **places})
