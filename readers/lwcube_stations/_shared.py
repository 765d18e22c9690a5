"""What more than one format needs."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import Layout, Table, column_key, usual_step

ZERO_CELSIUS = 273.15


def chosen_column(table: Table, layout: Layout, role: str) -> str | None:
    """The column that the user named for a role, if this table has it."""
    name = layout.columns.get(role, "").strip()
    if not name:
        return None
    return name if name in table.names else table.find(column_key(name))


def override(table: Table, layout: Layout, role: str) -> str | None:
    """The same in a network's file, which has a usual column to fall back on."""
    column = chosen_column(table, layout, role)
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
