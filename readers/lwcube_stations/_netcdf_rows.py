"""Lays a netCDF file's series out as rows, one for each station and time."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from lwcube.formats.netcdf import decode_times
from lwcube.plugin import InputError

if TYPE_CHECKING:
    from netCDF4 import Dataset, Variable

MAX_ROWS = 20_000_000


def attribute(owner: Dataset | Variable, *names: str) -> str:
    return next((str(owner.getncattr(n)).strip() for n in names if n in owner.ncattrs()), "")


def find(dataset: Dataset, names: Collection[str], standard_name: str) -> Variable | None:
    by_name = {name.lower(): variable for name, variable in dataset.variables.items()}
    standard = (v for v in by_name.values() if attribute(v, "standard_name") == standard_name)
    return next((by_name[name] for name in names if name in by_name), next(standard, None))


def axes(variable: Variable) -> list[str]:
    """Its dimensions, without those of length 1, which many towers' files have for lat and lon."""
    return [d for d, size in zip(variable.dimensions, variable.shape, strict=True) if size != 1]


def _floats(variable: Variable) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(variable[...], float), np.nan)


class Rows:
    """The values of `like`, flattened. It reads all of CF's layouts for time series (§9.3)."""

    def __init__(self, path: str, dataset: Dataset, like: Variable) -> None:
        self._path, self._dataset, self._axes = path, dataset, axes(like)
        self._shape = [len(dataset.dimensions[axis]) for axis in self._axes]
        self.count = math.prod(self._shape)
        if not 0 < self.count <= MAX_ROWS:
            cause = f"{like.name} has {like.size:,} values, where from 1 to {MAX_ROWS:,} are read"
            raise InputError(path, cause, "Check the file, or split it.")
        self.station_axis: str | None = None
        self._ragged: np.ndarray | None = None
        for variable in dataset.variables.values():
            if attribute(variable, "sample_dimension") in self._axes:
                counts = np.ma.filled(variable[:], 0).ravel()
                if counts.min() < 0 or counts.sum() != self._shape[0]:
                    raise InputError(path, f"{variable.name} miscounts its rows", "Check the file.")
                self.station_axis = variable.dimensions[0]
                self._ragged = np.repeat(np.arange(counts.size), counts)
            elif instances := attribute(variable, "instance_dimension"):
                self.station_axis, self._ragged = instances, np.ma.filled(variable[:], 0)

    def fits(self, variable: Variable) -> bool:
        own = axes(variable)
        return own == [self.station_axis] or set(own) <= set(self._axes)

    def spread(self, values: np.ndarray, own: list[str]) -> np.ndarray:
        """Values along the axes `own`, repeated along the others."""
        if self._ragged is not None and own == [self.station_axis]:
            return values.ravel()[self._ragged]
        values = values.reshape([len(self._dataset.dimensions[axis]) for axis in own])
        values = values.transpose([own.index(axis) for axis in self._axes if axis in own])
        sizes = [n if axis in own else 1 for axis, n in zip(self._axes, self._shape, strict=True)]
        return np.broadcast_to(values.reshape(sizes), self._shape).flatten()

    def numbers(self, variable: Variable) -> np.ndarray:
        """NaN where the file calls a value missing or outside its valid range."""
        values = _floats(variable)
        return self.spread(np.where(values == -9999, np.nan, values), axes(variable))

    def times(self, time: Variable) -> dict[str, np.ndarray]:
        """``start`` and ``end`` if it has bounds, and otherwise ``time``. NaT is missing."""
        columns = {"time": self.numbers(time)}
        bounds = self._dataset.variables.get(attribute(time, "bounds"))
        if bounds is not None and bounds.size == 2 * time.size:
            edges = _floats(bounds).reshape(-1, 2).T
            start, end = (self.spread(edge, axes(time)) for edge in edges)
            columns = {"start": start, "end": end}
        times = {}
        for role, values in columns.items():
            times[role] = np.full(values.shape, np.datetime64("NaT", "s"))
            if (known := np.isfinite(values)).any():
                times[role][known] = decode_times(self._path, time, values[known])
        return times
