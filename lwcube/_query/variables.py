"""Chooses among a cube's variables."""

from collections.abc import Iterable

import xarray as xr

from lwcube._cube.spec import DAY_WEIGHT, FLAGS
from lwcube._geometry.axes import Axes
from lwcube._query.arguments import Names, chosen


def choose_variables(data: xr.Dataset, asked: Names) -> list[str]:
    return chosen("variable", asked, list(map(str, data.data_vars)))


def keep_variables(data: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """Unlike indexing, this keeps the time bounds."""
    names = [name for name in dict.fromkeys(names) if name in data.data_vars]
    return data[names].assign_coords(data.coords)


def measured(data: xr.Dataset, axes: Axes) -> list[str]:
    """The fluxes and uncertainties, as against counts, flags, times, weights and coverage."""
    return [
        str(name)
        for name, array in data.items()
        if set(axes.dims) <= set(array.dims)
        and array.dtype.kind == "f"
        and not str(name).endswith(("_coverage", "_count", FLAGS, DAY_WEIGHT))
    ]
