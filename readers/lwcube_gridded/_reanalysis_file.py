"""The near-surface fields in one NCEP or ERA5 netCDF file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from lwcube.formats.values import physical_range
from lwcube.plugin import InputError, check_shape
from lwcube_gridded._netcdf import coordinate_values

if TYPE_CHECKING:
    import netCDF4

Averaging = Literal["instant", "daily mean", "monthly mean", "climatology"]

VARIABLES = {
    "ERA5": {"t2m": "air_temperature", "d2m": "dew_point", "skt": "skin_temperature"},
    "NCEP": {"air": "air_temperature", "shum": "specific_humidity", "skt": "skin_temperature"},
}
# CDO's and NCAR's names for ERA5's variables.
_SYNONYMS = {"2t": "t2m", "2d": "d2m", "var_2t": "t2m", "var_2d": "d2m"}
_AXES = {"time": ("time", "valid_time"), "lat": ("lat", "latitude"), "lon": ("lon", "longitude")}
# Scale and offset to the vocabulary's units, by the units' letters.
_TEMPERATURE_UNITS = {
    **dict.fromkeys(("k", "degk", "kelvin", "degreesk"), (1, 0.0)),
    **dict.fromkeys(("c", "degc", "celsius", "degreesc", "degreescelsius"), (1, 273.15)),
}
_HUMIDITY_UNITS = {"": (1, 0), "kgkg": (1, 0), "gkg": (1e-3, 0), "gramskg": (1e-3, 0)}
_MAX_LENGTH = 1_000_000  # A century of hours.
_DAY = np.timedelta64(1, "D")
AS_SUPPLIED = "Use the netCDF file as NOAA PSL or the Copernicus Climate Data Store supplies it."


@dataclass(frozen=True, eq=False)
class Series:
    """One variable of one file, with its coordinates."""

    path: str
    product: str
    field: str
    variable: str
    dimensions: tuple[str, str, str]  # time, latitude, longitude
    times: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    averaging: Averaging

    def plane(self, dataset: netCDF4.Dataset, index: int) -> np.ndarray:
        """One time step as (lat, lon), in the vocabulary's units with NaN for missing."""
        variable = dataset[self.variable]
        # NCEP's packed files give valid_range unpacked, which the library would apply wrongly.
        variable.set_auto_maskandscale(False)
        time, *space = self.dimensions
        kept = [name for name in variable.dimensions if name != time]
        stored = variable[tuple(index if n == time else slice(None) for n in variable.dimensions)]
        stored = np.moveaxis(stored, [kept.index(name) for name in space], [-2, -1])
        scale, offset = _conversion(self.path, self.field, variable)
        values = stored * np.float32(getattr(variable, "scale_factor", 1) * scale)
        values += np.float32(getattr(variable, "add_offset", 0) * scale + offset)
        low, high = physical_range(self.field)
        missing = (values < low) | (values > high)
        for name in {"_FillValue", "missing_value"} & set(variable.ncattrs()):
            missing |= np.isin(stored, variable.getncattr(name))
        values[missing] = np.nan
        # Recent ERA5 splits its times between a final and a provisional layer.
        return np.fmax.reduce(values.reshape(-1, *values.shape[-2:]), dtype=np.float32)


def find_series(
    path: str, dataset: netCDF4.Dataset, product: str | None = None
) -> Iterator[Series]:
    """`product` is what the file's name says; otherwise its attributes decide."""
    for name, variable in dataset.variables.items():
        short = _SYNONYMS.get(name.lower(), name.lower())
        if not any(short in variables for variables in VARIABLES.values()):
            continue
        about = " ".join(
            str(text) for item in (dataset, variable) for text in item.__dict__.values()
        )
        source = product or ("NCEP" if "NCEP" in about or "NMC" in about else "ERA5")
        dimensions = _dimensions(dataset, variable)
        if short not in VARIABLES[source] or dimensions is None:
            continue
        field = VARIABLES[source][short]
        _conversion(path, field, variable)
        time, lat, lon = (dataset[dimension] for dimension in dimensions)
        check_shape(path, name, (lat.size, lon.size, 2))
        times = _times(path, time)
        grid = _coordinate(path, lat), _coordinate(path, lon)
        if np.unique(grid[0]).size < 2 or np.unique(grid[1] % 360).size < 2:
            raise InputError(path, f"{name} has one latitude or longitude", "Supply an area.")
        averaging = _averaging(variable, time, times)
        yield Series(path, source, field, name, dimensions, times, *grid, averaging)


def _dimensions(
    dataset: netCDF4.Dataset, variable: netCDF4.Variable
) -> tuple[str, str, str] | None:
    """Its time, latitude and longitude; None unless it is one field near the surface."""
    time, lat, lon = (
        next((n for n in variable.dimensions if n.lower() in names and n in dataset.variables), "")
        for names in _AXES.values()
    )
    if not (time and lat and lon) or "pressure" in str(getattr(variable, "level_desc", "")).lower():
        return None
    for name, length in zip(variable.dimensions, variable.shape, strict=True):
        aloft = getattr(dataset.variables.get(name), "units", "") in ("millibar", "hPa", "Pa")
        if name not in (time, lat, lon) and (aloft or length > (2 if name == "expver" else 1)):
            return None
    return time, lat, lon


def _conversion(path: str, field: str, variable: netCDF4.Variable) -> tuple[float, float]:
    units = str(getattr(variable, "units", "none"))
    known = _HUMIDITY_UNITS if field == "specific_humidity" else _TEMPERATURE_UNITS
    if conversion := known.get(re.sub("[^a-z]", "", units.lower())):
        return conversion
    raise InputError(path, f"{variable.name} has the unknown units {units!r}", AS_SUPPLIED)


def _coordinate(path: str, variable: netCDF4.Variable) -> np.ndarray:
    if variable.ndim != 1 or not 0 < variable.size <= _MAX_LENGTH:
        raise InputError(path, f"{variable.name} has the shape {variable.shape}", AS_SUPPLIED)
    return coordinate_values(path, variable)


def _times(path: str, variable: netCDF4.Variable) -> np.ndarray:
    """Older NCEP files count from the year 1, in a calendar that is Julian until 1582."""
    import netCDF4

    values = _coordinate(path, variable)
    try:
        calendar = getattr(variable, "calendar", "standard")
        if calendar.lower() not in ("standard", "gregorian", "proleptic_gregorian"):
            raise ValueError(f"the calendar is {calendar}")
        first, second = np.asarray(
            netCDF4.num2date(values[0] + np.arange(2), variable.units, calendar)
        )
        start = np.datetime64(first.isoformat(), "s")
    except (AttributeError, OverflowError, ValueError) as error:
        raise InputError(path, f"its times are unreadable ({error})", AS_SUPPLIED) from error
    seconds = np.rint((values - values[0]) * (second - first).total_seconds())
    if np.abs(seconds).max() > 300 * 366 * 86400 or first.year > 2200:
        raise InputError(path, "its times run over centuries", AS_SUPPLIED)
    return start + seconds.astype("timedelta64[s]")


def _averaging(variable: netCDF4.Variable, time: netCDF4.Variable, times: np.ndarray) -> Averaging:
    title = str(getattr(variable, "long_name", "")).lower()
    if "climatology" in time.ncattrs() or "long term mean" in title:
        return "climatology"
    step = np.diff(np.sort(times)).min() if times.size > 1 else None
    firsts = (times == times.astype("datetime64[M]")).all()
    if "monthly" in title or (step is not None and firsts):
        return "monthly mean"
    return "daily mean" if "mean" in title and (step is None or step >= _DAY) else "instant"
