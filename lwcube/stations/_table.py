"""Reads a table however it was saved: any separator, decimal mark, letter case or title rows."""

from __future__ import annotations

import csv
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice

import numpy as np

from lwcube._errors import InputError
from lwcube.stations._format import StationFile
from lwcube.stations._numbers import BadCell, parse_numbers
from lwcube.stations._times import parse_times

MAX_TITLE_ROWS = 200

_SEPARATORS = (",", ";", "\t", "|", None)
_UNITS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_WEST_OR_SOUTH = re.compile(
    r"(lon|lat|lng)\w*\s*[(\[]\s*(°|º|deg(rees?)?+)?[\s._]*(w|west|s|south)\s*[)\]]", re.IGNORECASE
)
_SPREADSHEET_ERROR = re.compile(r"#[\w/]+[!?]|#N/?[AV]|###+")
_NUMERIC = re.compile(r"\s*['=\"]*[-+−]?[.,]?\d")


def column_key(name: str) -> str:
    """A name without case, punctuation or bracketed units: ``LW_IN (W/m2)`` is ``lwin``."""
    return re.sub(r"[\W_]+", "", _UNITS.sub("", name)).casefold()


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _rows(text: str, separator: str | None) -> Iterator[tuple[int, list[str]]]:
    if separator is None:
        yield from enumerate((line.split() for line in _lines(text)), 1)
    else:
        reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
        yield from ((reader.line_num, row) for row in reader)


def _find_header(
    text: str, is_header: Callable[[Collection[str]], bool]
) -> tuple[int, list[str], str | None] | None:
    """The header's line number, its cells and the separator."""
    found: list[tuple[int, list[str], str | None]] = []
    for separator in _SEPARATORS:
        if found and separator is None:
            break
        for number, line in enumerate(islice(_lines(text), MAX_TITLE_ROWS), 1):
            cells = next(_rows(line[:100_000], separator))[1]
            if len(cells) > 1 and is_header({column_key(cell) for cell in cells}):
                found.append((number, cells, separator))
                break
    return max(found, key=lambda header: len(header[1]), default=None)


class Table:
    """The columns of a delimited or blank-separated file, below the first row that `is_header`.

    `is_header` is given the `column_key` of each cell of a row. Only columns whose key passes
    `keep` are held, which matters for files of hundreds of columns.
    """

    def __init__(
        self,
        file: StationFile,
        is_header: Callable[[Collection[str]], bool],
        keep: Callable[[str], bool] = lambda key: True,
    ) -> None:
        self.source = file.source
        text = file.text
        header = _find_header(text, is_header)
        if header is None:
            cause = f"no row among the first {MAX_TITLE_ROWS} names the columns that are needed"
            raise InputError(self.source, cause, "Check the header row.")
        line, cells, self._separator = header
        self.names = [cell.strip().lstrip("#").strip() for cell in cells]
        kept = [index for index, name in enumerate(self.names) if keep(column_key(name))]
        self.lines: list[int] = []
        rows = []
        try:
            for number, row in self._data_rows(text, line):
                self.lines.append(number)
                rows.append([row[index] for index in kept])
        except csv.Error as error:
            raise InputError(
                self.source, f"is not a valid table ({error})", "Look for an unclosed quote."
            ) from None
        if not rows:
            raise InputError(self.source, "has a header but no data", "Check the download.")
        self._columns = dict(zip(kept, zip(*rows, strict=True), strict=True))

    @staticmethod
    def has_header(file: StationFile, is_header: Callable[[Collection[str]], bool]) -> bool:
        return _find_header(file.head, is_header) is not None

    def _data_rows(self, text: str, header_line: int) -> Iterator[tuple[int, list[str]]]:
        width = len(self.names)
        unfinished_line = text.count("\n") + 1
        for number, row in _rows(text, self._separator):
            # Blank rows, comments, units, notes and repeated headers have no cell that is a number.
            if number <= header_line or not any(map(_NUMERIC.match, row)):
                continue
            if row[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(row[0]):
                continue
            if len(row) < width and number == unfinished_line:
                warnings.warn(
                    f"{self.source}: left out line {number}, which is cut short.", stacklevel=2
                )
                continue
            if "".join(row[width:]).strip() or (len(row) < width and self._separator is None):
                raise InputError(
                    self.source,
                    f"line {number} has {len(row)} cells but the header has {width}",
                    "Mend the line. A decimal comma needs quotes, or another separator.",
                )
            yield number, row + [""] * (width - len(row))

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *keys: str) -> str | None:
        """The name of the column with the first of `keys` that any column has."""
        for key in keys:
            names = [name for name in self.names if column_key(name) == key]
            if len(names) > 1:
                raise InputError(
                    self.source,
                    f"the columns {' and '.join(map(repr, names))} mean the same",
                    "Remove or rename one.",
                )
            if names:
                return names[0]
        return None

    def units(self, name: str) -> str:
        """The units in brackets after a column's name, if any."""
        match = _UNITS.search(name)
        return match[1].strip() if match else ""

    def text(self, name: str) -> list[str]:
        return [cell.strip() for cell in self._columns[self.names.index(name)]]

    def numbers(self, name: str) -> np.ndarray:
        """A column as float64, NaN for blanks, words such as ``NA``, and codes such as -9999.

        Degrees under a heading such as ``lon (°W)`` are turned to degrees east or north.
        """
        try:
            values = parse_numbers(self.text(name), self._columns.values())
        except BadCell as bad:
            raise self.error(bad.row, name, bad.cause, bad.remedy) from None
        return -values if _WEST_OR_SOUTH.fullmatch(name) and (values > 0).any() else values

    def times(self, *names: str) -> tuple[np.ndarray, bool]:
        """Times as datetime64, and whether they state their zone and so are now in UTC.

        `names` is one column, a date and a time of day, or a year, month, day and optionally
        an hour and a minute. Bare dates have the unit ``D``, and bare months ``M``.
        """
        try:
            if len(names) > 2:
                return parse_times(self._joined_parts(names))
            return parse_times([" ".join(c) for c in zip(*map(self.text, names), strict=True)])
        except BadCell as bad:
            raise self.error(bad.row, names[0], bad.cause, bad.remedy) from None

    def _joined_parts(self, names: Sequence[str]) -> list[str]:
        pattern = "{:04g}-{:02g}-{:02g}" + ["", " {:02g}:00", " {:02g}:{:02g}"][len(names) - 3]
        columns = (self.numbers(name).tolist() for name in names)
        return [pattern.format(*parts) for parts in zip(*columns, strict=True)]

    def error(self, row: int, name: str, cause: str, remedy: str) -> InputError:
        """An error that points to one cell."""
        return InputError(self.source, f"line {self.lines[row]}, column {name!r}: {cause}", remedy)
