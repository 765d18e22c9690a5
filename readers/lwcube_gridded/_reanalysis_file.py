"""The near-surface fields in one netCDF file of reanalysis.

A day's means sample one place every hour, so headers and the values last read are kept.
"""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lwcube.formats.netcdf import AXES, coordinate_values, opened
from lwcube.plugin import InputError, check_shape
from lwcube_gridded import _reanalysis_variables as variables
from lwcube_gridded._lat_lon import Window
from lwcube_gridded._reanalysis_times import AS_SUPPLIED, Averaging, Timing, timing
from lwcube_gridded._reanalysis_variables import ELEVATION, MERRA2

if TYPE_CHECKING:
    import netCDF4

_AXES = AXES | {"time": (*AXES["time"], "date")}
_LEVEL_UNITS = ("millibar", "millibars", "hPa", "Pa")
# NCEP's Gaussian files hold 6-hour forecasts, stamped with the time at which they began.
FORECAST = np.timedelta64(6, "h")
_GAUSSIAN_STEP = 1.9
_TIMELESS = Timing(np.zeros(1, "datetime64[s]"), "constant", np.timedelta64(0, "m"))
_STEPS_A_READ, _VALUES_A_READ = 24, 500_000
_STILL = 1.0  # m by which packing may move the ground


@dataclass(frozen=True, eq=False)
class Series:
    """One variable of one file, with its coordinates. `cell` is degrees of (lat, lon)."""

    path: str
    product: str
    field: str
    variable: str
    dimensions: tuple[str, str, str]  # time, latitude, longitude
    times: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    cell: tuple[float, float]
    averaging: Averaging
    zone: np.timedelta64
    is_forecast: bool
    is_simulated: bool
    cheap_steps: int
    """How many time steps can be read for little more than the cost of one."""

    def values(self, index: int, window: Window) -> np.ndarray:
        """A window of one time step, in the vocabulary's units with NaN for missing."""
        count = max(1, min(self.cheap_steps, _VALUES_A_READ // window.size))
        first = index - index % count
        values = _kept_steps(self, first, count, window)[index - first]
        # A window may be all sea, but a whole map with no value is a fault.
        if np.isnan(values).all():
            everywhere = Window(0, self.lat.size, 0, self.lon.size)
            if np.isnan(_kept_steps(self, index, 1, everywhere)).all():
                when = "" if self.averaging == "constant" else f" at {self.times[index]}"
                cause = f"{self.variable} has no valid value{when}"
                raise InputError(self.path, cause, "Check its units, or download it again.")
        return values

    def read(self, dataset: netCDF4.Dataset, steps: slice, window: Window) -> np.ndarray:
        """As (time, lat, lon)."""
        variable = dataset[self.variable]
        # NCEP's packed files give valid_range unpacked, which the library would apply wrongly.
        variable.set_auto_maskandscale(False)
        wanted = dict(zip(self.dimensions, (steps, *window.slices), strict=True))
        stored = variable[tuple(wanted.get(name, slice(None)) for name in variable.dimensions)]
        # A file of one moment or one point may have dropped those axes.
        names = [
            *(n for n in self.dimensions if n not in variable.dimensions),
            *variable.dimensions,
        ]
        stored = np.array(stored, ndmin=len(names))
        stored = np.moveaxis(stored, [names.index(name) for name in self.dimensions], [-3, -2, -1])
        scale, offset = variables.conversion(self.path, self.field, variable)
        values = stored * np.float32(getattr(variable, "scale_factor", 1) * scale)
        values += np.float32(getattr(variable, "add_offset", 0) * scale + offset)
        low, high = variables.limits(self.field)
        missing = (values < low) | (values > high)
        for name in {"_FillValue", "missing_value"} & set(variable.ncattrs()):
            missing |= np.isin(stored, variable.getncattr(name))
        values[missing] = np.nan
        # Recent ERA5 splits its times between a final and a provisional layer.
        return np.fmax.reduce(values.reshape(-1, *values.shape[-3:]), dtype=np.float32)


@functools.lru_cache(maxsize=24)
def _kept_steps(series: Series, first: int, count: int, window: Window) -> np.ndarray:
    with opened(series.path) as dataset:
        return series.read(dataset, slice(first, first + count), window)


def series_in(path: str, product: str | None = None) -> tuple[Series, ...]:
    """`product` is what the file's name says; otherwise its contents decide."""
    try:
        status = os.stat(path)
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})"
        raise InputError(
            path, cause, "Put it among the inputs, readable by every worker."
        ) from error
    return _kept_series(path, product, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@functools.lru_cache(maxsize=64)
def _kept_series(path: str, product: str | None, stamp: tuple[int, ...]) -> tuple[Series, ...]:
    with opened(path) as dataset:
        found = _find_series(path, dataset, product or variables.product_of(path, dataset))
        return tuple(s for s in found if s.field != ELEVATION or _stands_still(s, dataset))


def _find_series(path: str, dataset: netCDF4.Dataset, product: str) -> Iterator[Series]:
    for name, variable in dataset.variables.items():
        field = variables.quantity_of(product, variable)
        if not field or not (dimensions := _dimensions(dataset, variable, field)):
            continue
        variables.conversion(path, field, variable)
        lat, lon = (dataset[dimension] for dimension in dimensions[1:])
        check_shape(path, name, (lat.size, lon.size, 2))
        if lat.ndim > 1 or lon.ndim > 1:
            raise InputError(path, f"{name} is not on a latitude-longitude grid", AS_SUPPLIED)
        grid = coordinate_values(path, lat), coordinate_values(path, lon)
        cell = _cell(product, variable, *grid)
        times, averaging, zone = (
            _TIMELESS
            if field == ELEVATION
            else timing(path, dataset, variable, dataset[dimensions[0]])
        )
        is_gaussian = abs(cell[0] - _GAUSSIAN_STEP) < 0.02
        is_forecast = product == "NCEP" and averaging == "instant" and is_gaussian
        yield Series(
            *(path, product, field, name, dimensions),
            times=times + FORECAST if is_forecast else times,
            lat=grid[0],
            lon=grid[1],
            cell=cell,
            averaging=averaging,
            zone=zone,
            is_forecast=is_forecast,
            is_simulated="lwcube_simulated" in dataset.ncattrs(),
            cheap_steps=min(_cheap_steps(variable, dimensions[0]), times.size),
        )


def _dimensions(
    dataset: netCDF4.Dataset, variable: netCDF4.Variable, field: str
) -> tuple[str, str, str] | None:
    """Its time, latitude and longitude; None unless it is one field near the surface."""
    scalars = [name for name, other in dataset.variables.items() if not other.ndim]
    axes = [name for name in variable.dimensions if name in dataset.variables]
    time, lat, lon = (
        next((n for n in axes if n.lower() in names), "")
        or next((n for usual in names for n in scalars if n.lower() == usual), "")
        for names in _AXES.values()
    )
    level = f"{getattr(variable, 'level_desc', '')} {getattr(variable, 'GRIB_typeOfLevel', '')}"
    if "pressure" in level.lower() or "isobaric" in level.lower():
        return None
    if not (lat and lon and (time or field == ELEVATION)):
        return None
    lengths = dict(zip(variable.dimensions, variable.shape, strict=True))
    for name in (*lengths, *(scalars if field == ELEVATION else ())):
        aloft = getattr(dataset.variables.get(name), "units", "") in _LEVEL_UNITS
        too_long = lengths.get(name, 1) > (2 if name == "expver" else 1)
        if name not in (time, lat, lon) and (aloft or too_long):
            return None
    return time, lat, lon


def _stands_still(series: Series, dataset: netCDF4.Dataset) -> bool:
    """Older ERA5 files of one pressure level do not name it, but their geopotential moves."""
    if series.dimensions[0] not in dataset[series.variable].dimensions:
        return True
    corner = Window(0, min(series.lat.size, 32), 0, min(series.lon.size, 32))
    first, last = (series.read(dataset, step, corner) for step in (slice(1), slice(-1, None)))
    return not (np.abs(first - last) > _STILL).any()


def _cell(
    product: str, variable: netCDF4.Variable, lat: np.ndarray, lon: np.ndarray
) -> tuple[float, float]:
    """From the axes; where one has a single value, as the file states or the archive has it."""
    usual = {MERRA2: (0.5, 0.625), "NCEP": (_GAUSSIAN_STEP, 1.875) if lat[0] % 2.5 else (2.5, 2.5)}
    era5 = 0.1 if lat[0] % 0.25 or lon[0] % 0.25 else 0.25
    stated = float(getattr(variable, "GRIB_iDirectionIncrementInDegrees", 0)) or era5
    steps = (np.diff(np.unique(axis)) for axis in (lat, lon % 360))
    height, width = (
        round(float(step.min()), 3) if step.size else lone
        for step, lone in zip(steps, usual.get(product, (stated, stated)), strict=True)
    )
    return height, width


def _cheap_steps(variable: netCDF4.Variable, time: str) -> int:
    chunks = variable.chunking()
    if not isinstance(chunks, list):
        return _STEPS_A_READ
    lengths = dict(zip(variable.dimensions, chunks, strict=True))
    together = lengths.pop(time, 1)
    return min(max(together, _VALUES_A_READ // math.prod(lengths.values())), _STEPS_A_READ)
