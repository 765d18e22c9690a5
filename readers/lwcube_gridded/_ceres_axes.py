"""The area and time that each CERES value averages, even after CDO, NCO or xarray."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from lwcube.formats.netcdf import AXES, coordinate_values, decode_times
from lwcube.plugin import InputError

if TYPE_CHECKING:
    import netCDF4

AS_SUPPLIED = "Use the regional (1°) netCDF as the CERES ordering tool supplies it."

_STEPS = {"1h": ("h", 1), "3h": ("3h", 3), "daily": ("D", 24), "mon": ("M", 31 * 24)}
# Operators that average over time and leave no bounds, or bounds that hide it.
_AVERAGED = re.compile(r"\b(ncra|ncwa|(y(mon|day|hour|seas)|dhour)(mean|avg))\b")


def _variable(path: str, dataset: netCDF4.Dataset, axis: str) -> netCDF4.Variable:
    for name, variable in dataset.variables.items():
        if name.lower() in AXES[axis] and variable.ndim == 1:
            return variable
    raise InputError(path, f"it has no usable {axis} coordinate", AS_SUPPLIED)


def _bounds(path: str, dataset: netCDF4.Dataset, axis: netCDF4.Variable) -> np.ndarray | None:
    bounds = dataset.variables.get(getattr(axis, "bounds", ""))
    return (
        None
        if bounds is None or bounds.shape != (axis.size, 2)
        else coordinate_values(path, bounds)
    )


def coordinate(path: str, dataset: netCDF4.Dataset, axis: str) -> np.ndarray:
    return coordinate_values(path, _variable(path, dataset, axis))


def cell_size(path: str, dataset: netCDF4.Dataset, axis: str) -> float:
    """Degrees. A lone value off the half degrees is what a zonal or global mean leaves."""
    variable = _variable(path, dataset, axis)
    bounds, centres = _bounds(path, dataset, variable), coordinate_values(path, variable)
    if bounds is not None:
        return float(np.abs(np.diff(bounds)).max())
    if centres.size > 1:
        return float(np.abs(np.diff(centres)).min())
    if abs(centres[0] % 1 - 0.5) < 1e-3:
        return 1.0
    return 360.0 if axis == "lon" else 180.0


def intervals(path: str, dataset: netCDF4.Dataset, step: str) -> tuple[np.ndarray, np.ndarray]:
    """The start and end of what each time step averages, given its variables' name suffix."""
    if found := _AVERAGED.search(str(getattr(dataset, "history", ""))):
        raise InputError(path, f"its history shows that {found[0]} averaged it", AS_SUPPLIED)
    variable = _variable(path, dataset, "time")
    unit, hours = _STEPS[step]
    length = np.timedelta64(hours, "h")
    stamps = _decode(path, variable, coordinate_values(path, variable))
    first = last = stamps
    bounds = _bounds(path, dataset, variable)
    if bounds is not None:
        low, high = _decode(path, variable, bounds).T
        wide = high - low > length * 3 // 2
        # CDO bounds a mean by its first and last stamps; other tools by the steps' outer edges.
        edge = (high == _floor(high, unit)) & ("CDO" not in dataset.ncattrs())
        first = np.where(wide, low, low + (high - low) // 2)
        last = np.where(wide, high - edge * np.timedelta64(1, "m"), first)
    elif _resampled(stamps, step, length):
        raise InputError(
            path,
            "its times are further apart than CERES's and have no bounds, so each may be a mean "
            "over an unknown period",
            AS_SUPPLIED,
        )
    end = last.astype(f"M8[{unit}]") + np.ones((), f"m8[{unit}]")
    return _floor(first, unit), end.astype("M8[m]")


def _floor(times: np.ndarray, unit: str) -> np.ndarray:
    return times.astype(f"M8[{unit}]").astype("M8[m]")


def _resampled(stamps: np.ndarray, step: str, length: np.timedelta64) -> bool:
    if stamps.size < 2 or np.abs(np.diff(stamps)).min() <= length * 3 // 2:
        return False
    # Months picked from a series keep CERES's mid-month stamps.
    day = (stamps - _floor(stamps, "M")) / np.timedelta64(1, "D")
    return step != "mon" or bool((np.abs(day - 15) > 2).any())


def _decode(path: str, time: netCDF4.Variable, values: np.ndarray) -> np.ndarray:
    """To the nearest five minutes: float32 days resolve only about one."""
    return (
        (decode_times(path, time, values) + np.timedelta64(150, "s"))
        .astype("M8[5m]")
        .astype("M8[m]")
    )
