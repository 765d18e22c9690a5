"""Any table with a time and a radiation column."""

import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import Layout, Record, Site, StationFile, StationFormat, Table, column_key
from lwcube_stations import _columns
from lwcube_stations._shared import column_for, groups, site_at
from lwcube_stations._time_columns import has_times, intervals, read_stamps
from lwcube_stations._units import FLUXES, converted, flux_units_in, watts

_SITE = ("site", "siteid", "station", "stationid")
_PLACE = {
    "lat": ("lat", "latitude"),
    "lon": ("lon", "long", "longitude"),
    "elevation": ("elevation", "elev"),
}
_STATED = re.compile(
    r"(?<![-\w])(?P<fact>latitude|longitude|elevation|altitude) *(?P<units>\[\w*\]|\(\w*\))? *[:=]"
    r"[\s,;\"]*(?P<number>[-+]?\d+(?:[.,]\d+)?) *°? *(?P<after>[NSEW]|m|ft)? *(?:[*;,\t\"]|$)",
    re.IGNORECASE | re.MULTILINE,
)
_FLAG_WORDS = {
    **dict.fromkeys(("", "good", "ok", "pass", "passed", "valid"), False),
    **dict.fromkeys(("bad", "suspect", "fail", "failed", "invalid", "questionable"), True),
    "missing": True,
}


class PlainTable(StationFormat):
    """The position is from columns, lines such as `# Latitude: 45`, flags or `--sites`.

    - **Names.** Case and punctuation do not matter, and a name may end as in `LW_IN_1_1_1`,
      `LWin_Avg` or `DLR_Cor`. A corrected column comes first, then a bare name, then the first
      sensor; a warning says when one was chosen over another. NEON's and Synoptic's names are
      known, and so are words, as in `Incoming longwave`. Once `--column` names a flux, only the
      named variables are read from that table.
    - **Units** may be in brackets, in the name, in a row next to the header, in a column `units` or
      in the title. A flux in unknown units, or as a total such as MJ m-2, is refused. With none
      stated, a flux is in W m-2, and °C, K, Pa, hPa and kPa are told apart by size. `lon (°W)` and
      `lat (°S)` count west and south, and an elevation may be in feet.
    - **Flags** are in a column such as `rn_flag`, `rn_qc` or `QF rn`, or for the whole row in
      `flag` or `qc`. A value is kept if its flag is 0, empty, `good` or `ok`.
    - **Times** are in `start`, `end` or both, or else in `time`, with `--timestamps`. They may be
      split into a date, or a year with a month and day or a day of the year, and a time of day:
      10:30, 1030, 10.5, or an hour and a minute. Bare dates are whole days, or whole months if all
      are a month's first or last.
    - **The zone** may be in the times, or in their heading, as in `time_utc` or `Time (UTC+8)`.
      Otherwise they need `--utc-offset`.
    """

    name = "csv"
    summary = "Any delimited table or workbook with a time and a radiation column"
    fallback = True

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return Table.has_header(file, lambda keys: is_header(keys, layout))

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        return records(Table(file, lambda keys: is_header(keys, layout)), layout)


def is_header(keys: Collection[str], layout: Layout) -> bool:
    chosen = {column_key(layout.columns[flux]) for flux in FLUXES if flux in layout.columns}
    return has_times(keys, layout) and any(
        key in chosen or _columns.might_be_flux(key) for key in keys
    )


def records(table: Table, layout: Layout, marks: str | None = None) -> list[Record]:
    """A record for each site. `marks` is what the format says that its times mark."""
    values = _values(table, layout)
    stamps = read_stamps(table, layout)
    stated = replace(stated_site(table.title), utc_offset=stamps.utc_offset)
    names = column_for(table, layout, "site", _SITE)
    ids = table.text(names) if names else [""] * len(table)
    if names and not all(ids):
        raise table.error(ids.index(""), names, "is empty", "Name the site in every row.")
    places = {
        fact: table.numbers(name)
        for fact, keys in _PLACE.items()
        if (name := column_for(table, layout, fact, keys))
    }
    found = []
    for id, rows in groups(ids).items():
        times = {role: column[rows] for role, column in stamps.times.items()}
        start, end = intervals(table.source, times, layout, marks)
        fixes = {fact: column[rows] for fact, column in places.items()}
        record = Record(
            source=table.source,
            site=site_at(table.source, replace(stated, id=id or None), fixes),
            start=start,
            end=end,
            utc=stamps.utc,
            values={variable: column[rows] for variable, column in values.items()},
            columns=table.names,
        )
        found.append(record)
    return found


def stated_site(title: str) -> Site:
    """The position in lines such as ``# LATITUDE: 19.9``, unless they give more than one."""
    facts: dict[str, set[float]] = {}
    for match in _STATED.finditer(title.replace("−", "-")):
        number = float(match["number"].replace(",", "."))
        units = (match["after"] or match["units"] or "").strip("[]()").lower()
        number = -abs(number) if units in ("s", "w") else number * (0.3048 if units == "ft" else 1)
        facts.setdefault(match["fact"][:3].lower().replace("alt", "ele"), set()).add(number)
    only = {fact: numbers.pop() for fact, numbers in facts.items() if len(numbers) == 1}
    return Site(lat=only.get("lat"), lon=only.get("lon"), elevation=only.get("ele"))


def _values(table: Table, layout: Layout) -> dict[str, np.ndarray]:
    chosen = _columns.choose(table.source, table.names, layout)
    if not chosen.keys() & FLUXES:
        cause = f"none of its columns is known as a flux: {', '.join(table.names)}"
        raise InputError(table.source, cause, "Name one, as in --column rn=Q.")
    flags = {
        v: _columns.flag_of(table.source, table.names, v, n, layout) for v, n in chosen.items()
    }
    row_flag = table.find(*_columns.ROW_FLAGS) if not all(flags.values()) else None
    bad_rows = _flagged(table, row_flag) if row_flag else np.zeros(len(table), bool)
    if count := np.count_nonzero(bad_rows):
        warnings.warn(
            f"{table.source}: left out {count:,} of {len(table):,} rows, where {row_flag!r} is "
            "not 0.",
            stacklevel=2,
        )
    values = {}
    for variable, name in chosen.items():
        column = table.numbers(name)
        own_flag = flags[variable]
        column[_flagged(table, own_flag) if own_flag else bad_rows] = np.nan
        units = _flux_units(table, name) if variable in FLUXES else table.units(name)
        values[variable] = converted(table.source, variable, name, units, column)
    return values


def _flux_units(table: Table, name: str) -> str:
    """Those with the column's name, or else in a column of units, or else in the title."""
    if units := table.units(name):
        return units
    stated: Sequence[str] = flux_units_in(name)
    if not stated and (column := table.find("unit", "units")):
        stated = sorted(set(table.text(column)) - {""})
    if not stated and (stated := flux_units_in(table.title)) and set(map(watts, stated)) != {1}:
        message = f"{table.source}: {name!r} is taken to be in the {stated[0]} of the file's title."
        warnings.warn(message, stacklevel=2)
    if len(set(map(watts, stated))) > 1:
        cause = f"{name!r} could be in {' or '.join(dict.fromkeys(stated))}"
        raise InputError(table.source, cause, "Give its units in brackets after its name.")
    return stated[0] if stated else ""


def _flagged(table: Table, name: str) -> np.ndarray:
    words = [_FLAG_WORDS.get(cell.lower()) for cell in table.text(name)]
    if None not in words:
        return np.array(words)
    flags = np.nan_to_num(table.numbers(name))
    # FLUXNET's coarser files hold the good fraction here, so that 0 is the worst.
    if (fraction := flags % 1 != 0).any():
        remedy = "Screen the values yourself, and remove the column."
        raise table.error(int(fraction.argmax()), name, "is not a flag with 0 for good", remedy)
    return flags != 0
