"""Means over an area, weighting each cell by the ground that was seen in it."""

from __future__ import annotations

import numpy as np
import xarray as xr

from lwcube._geometry.area import Area
from lwcube._geometry.axes import Axes
from lwcube._query.chunking import with_dask
from lwcube._query.tiling import portions, read_portion
from lwcube._query.variables import measured

_AREA = "_area"


def area_mean(data: xr.Dataset) -> xr.Dataset:
    """Lazy where `data` is."""
    return _means(_sums(with_dask(data), Axes(data)), data)


def area_mean_by_tile(data: xr.Dataset, area: Area) -> xr.Dataset:
    """The same for the cells in `area`, computed now, with no task graph to outgrow memory."""
    axes, total = Axes(data), None
    for portion in portions(data, area):
        rows = portion.slices[axes.dims[0]]
        parts = [_sums(part, axes, rows) for _, part in read_portion(data, portion)]
        sums = xr.concat(parts, "time")
        total = sums if total is None else total + sums
    assert total is not None
    return _means(total, data)


def _sums(data: xr.Dataset, axes: Axes, rows: slice = slice(None)) -> xr.Dataset:
    down, across = axes.dims
    areas, sums = axes.row_areas().variable[rows], {}
    for name in measured(data, axes):
        values = data[name].variable
        coverage = data.variables.get(f"{name.removesuffix('_uncertainty')}_coverage")
        seen = values.notnull() if coverage is None else coverage.where(values.notnull())
        for key, terms in ((name, values * seen), (name + _AREA, seen)):
            sums[key] = (terms.sum(across, dtype=np.float64) * areas).sum(down)
    return xr.Dataset(sums)


def _means(sums: xr.Dataset, data: xr.Dataset) -> xr.Dataset:
    axes, means = Axes(data), {}
    for name in measured(data, axes):
        seen, attributes = sums[name + _AREA].variable, dict(data[name].attrs)
        for stale in ("grid_mapping", "ancillary_variables"):
            attributes.pop(stale, None)
        mean = sums[name].variable / seen.where(seen > 0)
        means[name] = mean.dims, mean.data, attributes
        if not name.endswith("_uncertainty"):
            about = {"long_name": f"area with a value of {name}", "units": "km2"}
            means[name + _AREA] = seen.dims, seen.data, about
    return data.drop_dims(axes.dims).drop_vars("spatial_ref", errors="ignore").assign(means)
