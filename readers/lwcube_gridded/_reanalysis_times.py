"""When a reanalysis variable's values hold, and what they average."""

from __future__ import annotations

import os
import re
from datetime import datetime
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from lwcube.formats.netcdf import coordinate_values, decode_times
from lwcube.plugin import InputError

if TYPE_CHECKING:
    import netCDF4

Averaging = Literal["instant", "daily mean", "monthly mean", "climatology", "constant"]

AS_SUPPLIED = "Use the netCDF file as NOAA PSL, GES DISC or the Climate Data Store supplies it."
_HOURLY_OR_MEAN = "Supply hourly values, or else daily or monthly means."
_DAY = np.timedelta64(1, "D")
# Where files name their statistic: the Climate Data Store's history and file name, CF's
# cell_methods, and CDO's operators.
_STATISTIC = re.compile(
    r"(?:\bhow=|daily[-_]|time: ?|[ -](?:day|mon))(mean|avg|min|max|sum|std|median|range)"
    r"(?:imum)?(?![a-z])"
)


class Timing(NamedTuple):
    """`zone` is how far ahead of UTC the days of a daily mean are."""

    times: np.ndarray
    averaging: Averaging
    zone: np.timedelta64


def timing(
    path: str, dataset: netCDF4.Dataset, variable: netCDF4.Variable, time: netCDF4.Variable
) -> Timing:
    """Raises `InputError` for a statistic that cannot stand for the value at an overpass."""
    values = coordinate_values(path, time)
    is_date = time.name.lower() == "date" and "since" not in str(getattr(time, "units", ""))
    times = _dates(path, values) if is_date else decode_times(path, time, values)
    history = str(getattr(dataset, "history", "")).lower()
    averaging = _averaging(path, history, variable, time, times)
    if averaging == "instant" and (is_date or "time_shift" in time.ncattrs()):
        cause = f"it does not say what the daily values of {variable.name} are"
        raise InputError(path, cause, _HOURLY_OR_MEAN)
    return Timing(times, averaging, _zone(path, time))


def _dates(path: str, values: np.ndarray) -> np.ndarray:
    """The Climate Data Store has written months as numbers like 19840101."""
    try:
        days = [datetime.strptime(f"{day:.0f}", "%Y%m%d") for day in values]
    except ValueError as error:
        raise InputError(path, f"its dates are unreadable ({error})", AS_SUPPLIED) from error
    return np.array(days, "datetime64[s]")


def _zone(path: str, time: netCDF4.Variable) -> np.timedelta64:
    """Written like ``-1 days +19:00:00``."""
    shift = str(getattr(time, "time_shift", "0 days 00:00:00"))
    if not (found := re.fullmatch(r"(-?\d) days?,? \+?(\d\d?):(\d\d):\d\d", shift)):
        raise InputError(path, f"its time_shift {shift!r} is unreadable", AS_SUPPLIED)
    days, hours, minutes = map(int, found.groups())
    return np.timedelta64((days * 24 + hours) * 60 + minutes, "m")


def _averaging(
    path: str, history: str, variable: netCDF4.Variable, time: netCDF4.Variable, times: np.ndarray
) -> Averaging:
    title = str(getattr(variable, "long_name", "")).lower().replace("mean sea level", "")
    if "climatology" in time.ncattrs() or "long term mean" in title:
        return "climatology"
    step = np.diff(np.unique(times)).min() if np.ptp(times) else None
    is_sparse = step is None or step >= _DAY
    statistics = _statistics(path, history, variable)
    if is_sparse and (others := sorted(statistics - {"mean", "avg"})):
        cause = f"{variable.name} is each period's {others[0]}, and not its mean"
        raise InputError(path, cause, _HOURLY_OR_MEAN)

    days = times.astype("datetime64[D]")
    on_firsts = (days == times.astype("datetime64[M]")).all()
    is_grib_mean = str(getattr(variable, "GRIB_stepType", "")).startswith("avg")
    # Means of whole days are stamped at 00:00, or beside accumulations at 06:00.
    hours = set(((times - days) // np.timedelta64(1, "h")).tolist())
    if '"mnth"' in history or (on_firsts and is_grib_mean and hours - {0, 6}):
        cause = f"{variable.name} is a monthly mean for each hour of the day"
        raise InputError(path, cause, _HOURLY_OR_MEAN)
    is_moda = '"moda"' in history or "stream-moda" in os.path.basename(path).lower()
    is_stated = is_moda or is_grib_mean or (step is not None and hours == {0})
    if "monthly" in title or "monmean" in history or (on_firsts and is_stated):
        return "monthly mean"
    # NCEP-2 calls its means "Daily Forecast of ...", and NCEP-1 its instants "4xDaily ...".
    is_mean = statistics or is_grib_mean or "mean" in title or title.startswith("daily")
    return "daily mean" if is_mean and is_sparse else "instant"


def _statistics(path: str, history: str, variable: netCDF4.Variable) -> set[str]:
    """The statistics that the file names or, if it is silent, that its name does."""
    methods = str(getattr(variable, "cell_methods", "")).lower()
    stated = _STATISTIC.findall(f"{history} {methods}")
    return set(stated or _STATISTIC.findall(os.path.basename(path).lower()))
