"""Chooses among a cube's variables."""

from collections.abc import Iterable

import xarray as xr

from lwcube._errors import unknown_name
from lwcube._query.axes import Axes

Names = str | Iterable[str] | None


def choose_variables(data: xr.Dataset, asked: Names) -> list[str]:
    """The names asked for, as a list or with commas, in their order; none if none is."""
    texts = [asked] if isinstance(asked, str) else asked or ()
    names = [name.strip() for text in texts for name in text.split(",") if name.strip()]
    for name in names:
        if name not in data.data_vars:
            raise unknown_name("variable", name, map(str, data.data_vars))
    return list(dict.fromkeys(names))


def keep_variables(data: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """Unlike indexing, this keeps the time bounds."""
    names = [name for name in dict.fromkeys(names) if name in data.data_vars]
    return data[names].assign_coords(data.coords)


def measured(data: xr.Dataset, axes: Axes) -> list[str]:
    """The fluxes and uncertainties, as against counts, flags, times and coverage."""
    return [
        str(name)
        for name, array in data.items()
        if set(axes.dims) <= set(array.dims)
        and array.dtype.kind == "f"
        and not str(name).endswith("_coverage")
    ]
