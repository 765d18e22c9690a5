"""What more than one format needs."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import Layout, Site, Table, column_key, usual_step

ZERO_CELSIUS = 273.15


def named(names: Sequence[str], wanted: str | None) -> str | None:
    """The column that the user means by `wanted`, if there is one."""
    if wanted is None or wanted.strip() in names:
        return wanted and wanted.strip()
    return next((name for name in names if column_key(name) == column_key(wanted)), None)


def column_for(table: Table, layout: Layout, role: str, keys: Sequence[str]) -> str | None:
    """The column that the user named for a role, or else the only one with any of `keys`."""
    if chosen := named(table.names, layout.columns.get(role)):
        return chosen
    names = [name for name in table.names if column_key(name) in keys]
    if len(names) > 1:
        raise InputError(
            table.source,
            f"{role} could be the column {' or '.join(map(repr, names))}",
            f"Choose with --column {role}=NAME, or remove one.",
        )
    return names[0] if names else None


def groups(ids: Sequence[str]) -> dict[str, np.ndarray]:
    """The rows of each id."""
    numbers: dict[str, int] = {}
    codes = np.fromiter((numbers.setdefault(id, len(numbers)) for id in ids), int, len(ids))
    rows = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    return dict(zip(numbers, rows, strict=True))


def site_at(
    source: str, site: Site, fixes: Mapping[str, np.ndarray], *, drifts: bool = False
) -> Site:
    """The site at the median of its rows' lat, lon and elevation, which must agree."""
    middle: dict[str, Any] = {}
    for fact, column in fixes.items():
        if (known := column[~np.isnan(column)]).size:
            moves = np.ptp(known) > 0
            middle[fact] = float(np.median(known) if moves else known[0])
            strays = moves and fact != "elevation" and np.ptp(np.percentile(known, [5, 95])) > 0.1
            if strays and not drifts:
                remedy = "Name the column of sites with --column site=NAME."
                raise InputError(source, "its rows are from more than one place", remedy)
    return replace(site, **middle)


def override(table: Table, layout: Layout, role: str) -> str | None:
    """The user's column in a network's file, which has a usual one to fall back on."""
    column = named(table.names, layout.columns.get(role))
    if role in layout.columns and not column:
        warnings.warn(
            f"{table.source} has no column {layout.columns[role]!r}, so {role} comes from the "
            "network's usual one.",
            stacklevel=2,
        )
    return column


def words(line: str) -> list[str]:
    """The fields of a blank-separated line, even after a trip through a spreadsheet."""
    line = line.replace('"', " ").replace("−", "-")
    if "." in line or (re.fullmatch(r"\S*", line.strip()) and ";" not in line):
        return re.sub("[,;|]", " ", line).split()
    return re.sub("[;|]", " ", line).replace(",", ".").split()


def number_rows(source: str, rows: Sequence[tuple[int, Sequence[str]]], width: int) -> np.ndarray:
    """The first `width` fields of each numbered row. A last row that is cut short is left out."""
    if rows and len(rows[-1][1]) < width:
        warnings.warn(f"{source}: left out line {rows[-1][0]}, which is cut short.", stacklevel=2)
        rows = rows[:-1]
    numbers = np.empty((len(rows), width))
    for index, (line, fields) in enumerate(rows):
        try:
            if len(fields) != len(rows[0][1]) or len(fields) < width:
                raise ValueError(f"it has {len(fields)} fields")
            numbers[index] = fields[:width]
        except ValueError as error:
            cause = f"line {line} is not a row of {width} numbers ({error})"
            raise InputError(source, cause, "Mend the line, or download the file again.") from None
    return numbers


def minutes_step(times: np.ndarray) -> np.timedelta64:
    """The interval of a radiometer archive, which is a few minutes at most, whatever the gaps."""
    step = usual_step(times)
    return step if step is not None and step <= np.timedelta64(5, "m") else np.timedelta64(1, "m")


def ends_of(periods: np.ndarray) -> np.ndarray:
    """The end of each bare day or month, which is the start of the next."""
    return periods + np.ones((), periods.dtype.name.replace("datetime", "timedelta"))
