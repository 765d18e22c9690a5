"""Time series in netCDF: ARM, OzFlux, PROMICE, and any that follows the CF conventions."""

from __future__ import annotations

import os
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np

from lwcube.formats import netcdf
from lwcube.plugin import InputError
from lwcube.stations import Layout, Record, Site, StationFile, StationFormat
from lwcube_stations import _columns
from lwcube_stations._netcdf_rows import Rows, attribute, axes, find
from lwcube_stations._promice import CURRENT_COLUMNS
from lwcube_stations._shared import groups, named, site_at
from lwcube_stations._time_columns import intervals
from lwcube_stations._units import FLUXES, converted

if TYPE_CHECKING:
    from netCDF4 import Dataset, Variable

_STANDARD_NAMES = {
    "surface_upwelling_longwave_flux": "lwup",
    "surface_downwelling_longwave_flux": "lwdn",
    "surface_net_downward_longwave_flux": "lwnet",
    "surface_downwelling_shortwave_flux": "swdn",
    "surface_upwelling_shortwave_flux": "swup",
    "surface_net_downward_radiative_flux": "rn",
    "air_temperature": "air_temperature",
    "relative_humidity": "relative_humidity",
    "surface_air_pressure": "surface_pressure",
}
_PLACE = {
    "lat": (("lat", "latitude"), "latitude"),
    "lon": (("lon", "longitude"), "longitude"),
    "elevation": (("alt", "altitude", "elevation"), "altitude"),
}
_GOOD = re.compile(r"(quality_)?good(_data)?|ok|pass(ed)?|valid|measured|no_error", re.IGNORECASE)


@dataclass(frozen=True)
class _Network:
    """What a network's files do not say of themselves. `sign` is what only they hold."""

    sign: re.Pattern[str]
    names: Mapping[str, tuple[str, ...]]
    marks: str
    ids: tuple[str, ...]
    good: tuple[int, ...] = (0,)
    local: bool = False


_NETWORKS = (
    _Network(  # ARM
        re.compile(r"base_time"),
        {
            "lwup": ("up_long_hemisp",),
            "lwdn": ("down_long_hemisp_shaded", "down_long_hemisp", "down_long_hemisp1"),
            "swdn": ("BestEstimate_down_short_hemisp", "down_short_hemisp"),
            "swup": ("up_short_hemisp",),
        },
        marks="end",
        ids=("site_id", "facility_id"),
    ),
    _Network(  # OzFlux, whose flag 10 is a calibration, and whose 20, 30, ... are gap filling
        re.compile(r"F(sd|su|ld|lu|n)_QCFlag"),
        {
            "lwup": ("Flu",),
            "lwdn": ("Fld",),
            "swdn": ("Fsd",),
            "swup": ("Fsu",),
            "rn": ("Fn",),
            "air_temperature": ("Ta",),
            "relative_humidity": ("RH",),
            "surface_pressure": ("ps",),
        },
        marks="end",
        ids=("site_name",),
        good=(0, 10),
        local=True,
    ),
    _Network(re.compile("t_u"), CURRENT_COLUMNS, marks="start", ids=("station_id",)),  # PROMICE
)


class NetcdfSeries(StationFormat):
    """Positions are the file's, for one station or many.

    - ARM: times are UTC, by their bounds or else ending their intervals. Values are kept if their
      `qc_` is 0 and they are in their valid range. That drops shortwave below -1 at night, and so
      `rn`.
    - OzFlux: times are the standard time of its `time_zone`, and end their intervals. Flags 0 and
      10 are kept, so no gap filling.
    - PROMICE: as for `promice`.
    - Any other CF time series: times are UTC, unless their units state a zone. Intervals follow the
      bounds, else `--timestamps`, else the times are their middles, with a warning. Variables are
      found by a plain table's names or by standard name, and flagged values are dropped.
    """

    name = "netcdf"
    summary = "ARM, OzFlux, PROMICE and CF time series in netCDF"
    fallback = True

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        if not file.data.startswith((b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")):
            return False
        with _opened(file) as dataset:
            if find(dataset, ("time", "valid_time"), "time") is None or _is_grid(dataset):
                return False
            with warnings.catch_warnings(action="ignore"):  # `read` gives them
                return bool(_variables(file.source, dataset, layout).keys() & FLUXES)

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        with _opened(file) as dataset:
            return _records(file.source, dataset, layout)


@contextmanager
def _opened(file: StationFile) -> Iterator[Dataset]:
    with ExitStack() as stack:
        path = file.source
        if not netcdf.is_netcdf(path):  # It was in an archive.
            path = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "member.nc")
            with open(path, "wb") as copy:
                copy.write(file.data)
        try:
            with netcdf.opened(path) as dataset:
                yield dataset
        except InputError as error:
            raise InputError(file.source, error.cause, error.remedy) from error
        except (IndexError, TypeError, ValueError) as error:
            cause = f"is not laid out as a time series ({error})"
            raise InputError(file.source, cause, "Check the file.") from error


def _is_grid(dataset: Dataset) -> bool:
    lat, lon = (find(dataset, *_PLACE[fact]) for fact in ("lat", "lon"))
    if lat is None or lon is None:
        return False
    return axes(lat) != axes(lon) or len(axes(lat)) > 1


def _network(dataset: Dataset) -> _Network | None:
    return next((n for n in _NETWORKS if any(map(n.sign.fullmatch, dataset.variables))), None)


def _variables(source: str, dataset: Dataset, layout: Layout) -> dict[str, str]:
    """By the user's names, else by the network's, else by standard names and a table's names."""
    names = [
        name for name, v in dataset.variables.items() if v.ndim and np.dtype(v.dtype).kind in "fiu"
    ]
    asked = {role: n for role in layout.columns if (n := named(names, layout.columns[role]))}
    network = _network(dataset)
    usual = {
        variable: name
        for variable, choices in (network.names if network else {}).items()
        if (name := next((name for name in choices if name in names), None))
    }
    if usual.keys() & FLUXES and not asked.keys() & FLUXES:
        return usual | {role: name for role, name in asked.items() if role in usual}
    chosen = _columns.choose(source, names, layout)
    if asked.keys() & FLUXES:
        return chosen
    standard: dict[str, list[str]] = {}
    for name in names:
        key = attribute(dataset[name], "standard_name").removesuffix("_in_air")
        is_total = attribute(dataset[name], "units") == "J m**-2"  # ERA5, cut to a station's cell
        if key in _STANDARD_NAMES and _STANDARD_NAMES[key] not in chosen and not is_total:
            standard.setdefault(_STANDARD_NAMES[key], []).append(name)
    for variable, rivals in standard.items():
        if len(rivals) > 1 and variable in FLUXES:
            cause = f"{variable} could be {' or '.join(map(repr, rivals))}"
            raise InputError(source, cause, f"Choose with --column {variable}=NAME.")
    return chosen | {variable: rivals[0] for variable, rivals in standard.items()}


def _records(source: str, dataset: Dataset, layout: Layout) -> list[Record]:
    network, chosen = _network(dataset), _variables(source, dataset, layout)
    time = find(dataset, ("time", "valid_time"), "time")
    assert time is not None
    like = dataset[next(name for variable, name in chosen.items() if variable in FLUXES)]
    rows = Rows(source, dataset, like)
    ids = _ids(source, dataset, rows, like, time)
    values = {}
    for variable, name in chosen.items():
        if variable in FLUXES or rows.fits(dataset[name]):
            column = rows.numbers(dataset[name])
            column[_flagged(source, dataset, rows, variable, name, layout)] = np.nan
            units = attribute(dataset[name], "units")
            values[variable] = converted(source, variable, name, units, column)
    places = {
        fact: rows.numbers(place)
        for fact, names in _PLACE.items()
        if (place := find(dataset, *names)) is not None and rows.fits(place)
    }
    times = rows.times(time)
    marks = network.marks if network else layout.timestamps
    if marks is None and "time" in times:
        layout = replace(layout, timestamps="middle")
        warnings.warn(
            f"{source}: its times have no bounds, so each is taken as the middle of its interval. "
            "If they are not, give --timestamps start or end.",
            stacklevel=2,
        )
    timed = ~np.isnat(next(iter(times.values())))
    stated, found = _stated_site(dataset, network), []
    for id, own in groups(ids).items():
        if (own := own[timed[own]]).size:
            start, end = intervals(source, {k: v[own] for k, v in times.items()}, layout, marks)
            fixes = {fact: column[own] for fact, column in places.items()}
            record = Record(
                source=source,
                site=site_at(source, replace(stated, id=id or None), fixes, drifts=bool(network)),
                start=start,
                end=end,
                utc=not (network and network.local),
                values={variable: column[own] for variable, column in values.items()},
                columns=list(dataset.variables),
                fallback_id=stated.id,
            )
            found.append(record)
    return found


def _ids(source: str, dataset: Dataset, rows: Rows, like: Variable, time: Variable) -> list[str]:
    """Each row's station, which is nameless in a file of one."""
    import netCDF4

    label = next((v for v in dataset.variables.values() if attribute(v, "cf_role")), None)
    lat = find(dataset, *_PLACE["lat"])
    others = [axis for axis in axes(like) if axis not in time.dimensions[-1:]]
    axis = rows.station_axis or next(iter(others), None)
    placed = any(v is not None and axis in v.dimensions for v in (label, lat))
    if len(others) > 1 or (axis and not placed) or not rows.fits(time):
        cause = f"{like.name} varies along {', '.join(like.dimensions)}, not time and stations"
        raise InputError(source, cause, "Save one sensor's series in a file of its own.")
    count = len(dataset.dimensions[axis]) if axis else 1
    names = np.array(
        [f"{os.path.basename(source)} {k + 1}" if count > 1 else "" for k in range(count)]
    )
    if label is not None:
        stored = np.asarray(label[...])
        names = (netCDF4.chartostring(stored) if stored.dtype == "S1" else stored).astype(str)
    return [name.strip() for name in rows.spread(names, [axis] if axis else []).tolist()]


def _flagged(
    source: str, dataset: Dataset, rows: Rows, variable: str, name: str, layout: Layout
) -> np.ndarray:
    """By the flag variable that is named for it, or that its ``ancillary_variables`` lists."""
    network = _network(dataset)
    listed = map(dataset.variables.get, attribute(dataset[name], "ancillary_variables").split())
    flags = [v for v in listed if v is not None and attribute(v, "flag_meanings")]
    if own := _columns.flag_of(source, list(dataset.variables), variable, name, layout):
        flags.append(dataset[own])
    bad = np.zeros(rows.count, bool)
    for flag in flags:
        codes = np.atleast_1d(getattr(flag, "flag_values", []))
        meanings = zip(codes, attribute(flag, "flag_meanings").split(), strict=False)
        good = [code for code, meaning in meanings if _GOOD.fullmatch(meaning)]
        states = rows.numbers(flag)
        bad |= ~np.isnan(states) & ~np.isin(states, good or (network.good if network else (0,)))
    return bad


def _stated_site(dataset: Dataset, network: _Network | None) -> Site:
    """What the global attributes say, where a height may be written as ``90m``."""

    def number(*names: str) -> float | None:
        match = re.fullmatch(r"([-+]?\d+\.?\d*) ?m?", attribute(dataset, *names))
        return float(match[1]) if match else None

    words = [attribute(dataset, name).partition(":")[0] for name in network.ids] if network else []
    return Site(
        id="".join(words) or attribute(dataset, "site_id", "site_name", "station_name") or None,
        lat=number("latitude"),
        lon=number("longitude"),
        elevation=number("altitude", "elevation"),
        utc_offset=_standard_offset(attribute(dataset, "time_zone")) if network else None,
    )


def _standard_offset(zone: str) -> float | None:
    """Hours ahead of UTC without daylight saving, which towers do not keep."""
    try:
        offsets = [ZoneInfo(zone).utcoffset(datetime(2020, month, 1)) for month in (1, 7)]
    except (KeyError, OSError, ValueError):
        return None
    return min(offset.total_seconds() for offset in offsets if offset is not None) / 3600
