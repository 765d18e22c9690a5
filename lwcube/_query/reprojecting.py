"""Another grid, each of whose cells takes the value of the cube's cell under its centre."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from lwcube import grids
from lwcube._cube.conventions import AXES, CRS
from lwcube._geometry.area import Area
from lwcube._geometry.axes import Axes
from lwcube._geometry.longitudes import unwrap
from lwcube._query.sampling import Sampler, check_size
from lwcube._query.selecting import blank_of
from lwcube._query.tiling import portions, read_portion
from lwcube._query.variables import measured
from lwcube._support.errors import UsageError

MAX_CELLS = 2_000_000_000
_SIDE = 1024
_MOST_DEGREES = 30  # any more was meant as metres
_METRES_A_DEGREE = math.radians(grids.EARTH_RADIUS)


@dataclass(frozen=True)
class Target:
    """A north-up grid of square cells, whose centres are at `north` and `east`."""

    crs: pyproj.CRS
    resolution: float
    north: np.ndarray
    east: np.ndarray

    @classmethod
    def around(
        cls, data: xr.Dataset, crs: Any, resolution: float | None, area: Area | None = None
    ) -> Target:
        """The grid that frames the cells with values, with its edges on multiples of the size."""
        crs = _parse_crs(crs)
        size = _cell_size(resolution, _own_size(Axes(data), crs), crs)
        lon, lat = outline(data, area)
        if crs.is_geographic:
            east, north = unwrap(lon), lat
        else:
            east, north = _transformer(crs).transform(lon, lat)
        known = np.isfinite(east) & np.isfinite(north)
        if not known.any():
            raise UsageError(f"The data lie outside what {crs.name} can show. Choose another CRS.")
        (bottom, top), (left, right) = (
            (math.floor(v[known].min() / size), math.floor(v[known].max() / size) + 1)
            for v in (north, east)
        )
        if (top - bottom) * (right - left) > MAX_CELLS:
            raise UsageError(
                f"Cells of {size:g} {crs.axis_info[0].unit_name} give {top - bottom:,} x "
                f"{right - left:,}, past the limit of {MAX_CELLS:,}. Raise --resolution."
            )
        rows, columns = np.arange(top, bottom, -1) - 0.5, np.arange(left, right) + 0.5
        return cls(crs, size, rows * size, columns * size)

    @property
    def dims(self) -> tuple[str, str]:
        return ("lat", "lon") if self.crs.is_geographic else ("y", "x")

    def frame(self, data: xr.Dataset) -> xr.Dataset:
        """The coordinates and attributes of `data` on this grid, with no variables."""
        metres = self.crs.axis_info[0].unit_conversion_factor
        units = {} if self.crs.is_geographic or metres == 1 else {"units": f"{metres:.12g} m"}
        coords: dict[str, Any] = {
            dim: (dim, centres, AXES[dim] | units | {"resolution": self.resolution})
            for dim, centres in zip(self.dims, (self.north, self.east), strict=True)
        }
        coords[CRS] = (), np.int32(0), self.crs.to_cf()
        return data.drop_dims(Axes(data).dims).assign_coords(coords)

    def blocks(
        self, axes: Axes, area: Area | None = None
    ) -> Iterator[tuple[slice, slice, Sampler]]:
        """The rows and columns of each block that has a cell of the cube under it."""
        transformer = _transformer(self.crs)
        corners = (range(0, len(axis), _SIDE) for axis in (self.north, self.east))
        for top, left in itertools.product(*corners):
            rows = slice(top, min(top + _SIDE, len(self.north)))
            columns = slice(left, min(left + _SIDE, len(self.east)))
            lon, lat = x, y = [v.ravel() for v in np.meshgrid(self.east[columns], self.north[rows])]
            if not self.crs.is_geographic:
                lon, lat = transformer.transform(x, y, direction="INVERSE")
                # Beyond the edge of the world the inverse may wrap round rather than fail.
                again_x, again_y = transformer.transform(lon, lat)
                on_globe = np.hypot(again_x - x, again_y - y) < self.resolution
                lon, lat = (np.where(on_globe, degrees, np.nan) for degrees in (lon, lat))
            sampler = Sampler(axes, lon, lat, area)
            if not sampler.is_empty:
                yield rows, columns, sampler


def reproject(data: xr.Dataset, crs: Any, resolution: float | None) -> xr.Dataset:
    axes, target = Axes(data), Target.around(data, crs, resolution)
    shape = len(target.north), len(target.east)
    check_size(data, axes.dims, math.prod(shape))
    arrays = {}
    for name, array in data.items():
        if set(axes.dims) <= set(array.dims):
            array = array.transpose("time", ..., *axes.dims, missing_dims="ignore")
            values = np.full(array.shape[:-2] + shape, blank_of(array))
            nodata = {key: value for key, value in array.encoding.items() if key == "_FillValue"}
            arrays[name] = (*array.dims[:-2], *target.dims), values, dict(array.attrs), nodata
    for rows, columns, sampler in target.blocks(axes):
        for name, found in sampler.read(data).items():
            block = arrays[name][1][..., rows, columns]
            block[...] = found.to_numpy().reshape(block.shape)
    return target.frame(data).assign(arrays)


def outline(data: xr.Dataset, area: Area | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes at the corners of the outermost cells that have a value."""
    axes = Axes(data)
    names = measured(data, axes)
    corners = []
    for portion in portions(data, area):
        rows, columns = portion.slices.values()
        seen = np.full((rows.stop - rows.start, columns.stop - columns.start), not names)
        for _, part in read_portion(data[names], portion) if names else ():
            for array in part.values():
                values = array.transpose(..., *axes.dims).to_numpy().reshape(-1, *seen.shape)
                seen |= np.isfinite(values).any(axis=0)
        corners.append(axes.part(rows, columns).outline(seen))
    lon, lat = np.hstack(corners)
    if not lon.size:
        raise UsageError("There are no values at that time and place. Choose another.")
    return lon, lat


def _parse_crs(crs: Any) -> pyproj.CRS:
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise UsageError(f"{crs!r} is not a CRS. Give one such as EPSG:4326.") from None
    if not (parsed.is_projected or parsed.equals("EPSG:4326", ignore_axis_order=True)):
        raise UsageError(f"Cannot use {parsed.name}. Give EPSG:4326, or a projected CRS.")
    return parsed


def _transformer(crs: pyproj.CRS) -> pyproj.Transformer:
    # The MODIS grid puts WGS 84 latitudes on its sphere unchanged.
    return pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)


def _cell_size(asked: float | None, own: float, crs: pyproj.CRS) -> float:
    if asked is None:
        return own
    unit = crs.axis_info[0].unit_name
    if not 0 < asked < (_MOST_DEGREES if crs.is_geographic else math.inf):
        raise UsageError(
            f"--resolution {asked:g} is not a cell size in this CRS, whose unit is the {unit}. "
            f"The cube's own is {own:.4g}."
        )
    if asked >= 2 * own:
        warnings.warn(
            f"A resolution of {asked:g} picks one cell in {(asked / own) ** 2:,.0f}, and does not "
            "average them. For means, start from a coarser grid of the cube.",
            stacklevel=2,
        )
    return asked


def _own_size(axes: Axes, crs: pyproj.CRS) -> float:
    """The height of the cube's cells in the target's units."""
    metres = axes.height * (1 if axes.sinusoidal else _METRES_A_DEGREE)
    if crs.is_geographic:
        return round(metres / _METRES_A_DEGREE, 12)
    return round(metres / crs.axis_info[0].unit_conversion_factor, 6)
