"""Reads a table however it was saved: any separator, decimal mark, letter case or title rows."""

from __future__ import annotations

import csv
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from itertools import islice

import numpy as np

from lwcube._support.errors import InputError
from lwcube._support.text import decode_blocks
from lwcube.stations import _rows
from lwcube.stations._format import StationFile
from lwcube.stations._numbers import BadCell, is_blank, parse_numbers
from lwcube.stations._rows import MAX_TITLE_ROWS, column_key
from lwcube.stations._times import join_parts, parse_times

MAX_ROWS = 6_000_000
"""Eleven years of minutes."""

_BATCH_CELLS = 200_000
_BETWEEN_CELLS = "\0"
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\u00ad]")
_BLANK_RUNS = re.compile(r"[^\S ]\s*| \s+")
_DEGREES = re.compile(r"(site|station|location)?(lon|lat|lng)")
_WEST_OR_SOUTH = re.compile(r"(°|o|deg(rees?)?+)?[\s._]*(w|west|s|south)", re.IGNORECASE)
_HEIGHT = re.compile(r"(site|station|location)?(elev|alt)")
_METRES = {"ft": 0.3048, "feet": 0.3048, "km": 1000}


class Table:
    """The columns of a delimited or blank-separated file, below the first row that `is_header`.

    `is_header` is given the `column_key` of each cell of a row. Only columns whose key passes
    `keep` are held, which matters for files of hundreds of columns. In a series, a row with no
    number has no time either, and is left out with a warning; with `words`, it is a row like any
    other. `title` is the text above the header.
    """

    def __init__(
        self,
        file: StationFile,
        is_header: Callable[[Collection[str]], bool],
        keep: Callable[[str], bool] = lambda key: True,
        *,
        words: bool = False,
        max_rows: int = MAX_ROWS,
    ) -> None:
        self.source = file.source
        if file.data.count(b"\n") > MAX_ROWS + MAX_TITLE_ROWS:
            raise self._too_long(max_rows)
        header = _rows.find_header(file.head.split("\n"), is_header)
        if header is None:
            cause = f"no row among the first {MAX_TITLE_ROWS} names the columns that are needed"
            raise InputError(self.source, cause, "Check the header row.")
        self._separator, self._last_line = header.separator, ""
        self.lines: list[int] = []
        lines = self._remembering(_rows.lines_of(decode_blocks(file.data, self.source)))
        try:
            *title, names = islice(lines, header.line)
            self.title = "".join(title)
            cells = next(_rows.rows_of([names], self._separator))[1]
            self.names = [cell.strip().lstrip("#").strip() for cell in cells]
            self._keys = list(map(column_key, self.names))
            above = [row for _, row in _rows.rows_of(title[-1:], self._separator)]
            self._headings = [row for row in above if self._is_units_above(row)]
            rows = self._data_rows(_rows.rows_of(lines, self._separator, header.line), words)
            self._load(rows, [index for index, key in enumerate(self._keys) if keep(key)], max_rows)
        except csv.Error as error:
            raise InputError(
                self.source, f"is not a valid table ({error})", "Look for an unclosed quote."
            ) from None
        if not self.lines:
            raise InputError(self.source, "has a header but no data", "Check the download.")
        units = max(self._headings, key=_rows.count_units, default=[])
        self._units = dict(zip(self.names, units, strict=False)) if _rows.count_units(units) else {}

    @staticmethod
    def has_header(file: StationFile, is_header: Callable[[Collection[str]], bool]) -> bool:
        return _rows.find_header(file.head.split("\n"), is_header) is not None

    def _is_units_above(self, row: list[str]) -> bool:
        return len(row) == len(self.names) and _rows.is_units(row) and not row[0].startswith("#")

    def _too_long(self, limit: int) -> InputError:
        return InputError(self.source, f"has more than the limit of {limit:,} rows", "Split it.")

    def _remembering(self, lines: Iterator[str]) -> Iterator[str]:
        for self._last_line in lines:
            yield self._last_line

    def _load(self, rows: Iterator[list[str]], kept: list[int], max_rows: int) -> None:
        """A column's cells are held joined, in a tenth of the memory that they would take apart."""
        self._columns: dict[int, list[str]] = {index: [] for index in kept}
        while batch := list(islice(rows, 1 + _BATCH_CELLS // len(self.names))):
            if len(self.lines) > max_rows:
                raise self._too_long(max_rows)
            for index, blocks in self._columns.items():
                blocks.append(_BETWEEN_CELLS.join([row[index] for row in batch]))
                if blocks[-1].count(_BETWEEN_CELLS) >= len(batch):
                    raise InputError(self.source, "holds zero bytes", "Copy or save it again.")

    def _data_rows(self, rows: Iterator[tuple[int, list[str]]], words: bool) -> Iterator[list[str]]:
        width = len(self.names)
        left_out = []
        for number, row in rows:
            numeric = _rows.has_number(row)
            if not numeric and (all(map(is_blank, row)) or self._repeats_heading(row, words)):
                continue
            if not self.lines and (self._is_units(row, words) or not (numeric or words)):
                self._headings.append(row)
            elif _rows.is_comment(row, width):
                left_out += [number] * (numeric and len(row) == width and any(row[1:]))
            elif _rows.is_total(row) if numeric else not words or _rows.is_note(row):
                left_out.append(number)
            elif len(row) < width and not self._last_line.endswith("\n"):
                warnings.warn(
                    f"{self.source}: left out line {number}, which is cut short.", stacklevel=2
                )
            else:
                self._check_width(number, row)
                self.lines.append(number)
                yield row if len(row) == width else row + [""] * (width - len(row))
        if left_out:
            lines = ", ".join(map(str, left_out[:5])) + ", ..." * (len(left_out) > 5)
            what = f"{len(left_out):,} line(s) as totals, notes or comments"
            warnings.warn(f"{self.source}: left out {what}: {lines}.", stacklevel=2)

    def _is_units(self, row: list[str], words: bool) -> bool:
        """The first of a row of words is a name, which may look like a unit, as W Mast does."""
        return _rows.is_units(["", *row[1:]] if words else row)

    def _repeats_heading(self, row: list[str], words: bool) -> bool:
        """As where files were joined. A heading with other units than the first is refused."""
        if list(map(column_key, row)) == self._keys:
            changed = list(map(_rows.bracketed, row)) != list(map(_rows.bracketed, self.names))
        elif row in self._headings:
            return True
        elif not (changed := bool(self.lines) and not words and _rows.is_units(row)):
            return False
        if changed and self.lines:
            cause = f"it states other units after line {self.lines[-1]}"
            raise InputError(self.source, cause, "Split it there.")
        return True

    def _check_width(self, number: int, row: list[str]) -> None:
        width = len(self.names)
        if "".join(row[width:]).strip() or (len(row) < width and self._separator is None):
            raise InputError(
                self.source,
                f"line {number} has {len(row)} cells but the header has {width}",
                "Mend the line. A decimal comma needs quotes, or another separator.",
            )

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *keys: str) -> str | None:
        """The name of the column with the first of `keys` that any column has."""
        for key in keys:
            names = [name for name, own in zip(self.names, self._keys, strict=True) if own == key]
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
        """The units in a row next to the header or else in brackets after the name, if any."""
        in_row = _rows.plain(self._units.get(name, "")).strip(" #()[]-")
        return in_row or _rows.bracketed(name)

    def text(self, name: str) -> list[str]:
        """A column's cells, with every kind and run of blanks as one space."""
        return self._cells(self.names.index(name))

    def _cells(self, index: int) -> list[str]:
        cells: list[str] = []
        for block in self._columns[index]:
            tidy = _BLANK_RUNS.sub(" ", block if block.isascii() else _INVISIBLE.sub("", block))
            cells += map(str.strip, tidy.split(_BETWEEN_CELLS))
        return cells

    def numbers(self, name: str) -> np.ndarray:
        """A column as float64, NaN for blanks, words such as ``NA``, and codes such as -9999.

        Degrees under a heading such as ``lon (°W)`` are turned to degrees east or north, and an
        elevation in feet to metres.
        """
        try:
            values = parse_numbers(self.text(name), map(self._cells, self._columns))
        except BadCell as bad:
            raise self.error(bad.row, name, bad.cause, bad.remedy) from None
        key, units = column_key(name), self.units(name)
        if _DEGREES.match(key) and _WEST_OR_SOUTH.fullmatch(units) and (values > 0).any():
            return -values
        return values * _METRES.get(units.lower(), 1) if _HEIGHT.match(key) else values

    def times(self, *names: str) -> tuple[np.ndarray, bool]:
        """Times as datetime64, and whether they state their zone and so are now in UTC.

        `names` is one column, a date and a time of day, or a year, month, day and optionally
        an hour and a minute. Bare dates have the unit ``D``, and bare months ``M``.
        """
        try:
            if len(names) > 2:
                return parse_times(join_parts([self.numbers(name) for name in names]))
            columns = list(map(self.text, names))
            joined = [" ".join(c) for c in zip(*columns, strict=True)] if names[1:] else columns[0]
            index = self.names.index(names[0])
            below = [cell for row in self._headings for cell in row[index : index + 1]]
            return parse_times(joined, " | ".join([names[0], *below]))
        except BadCell as bad:
            raise self.error(bad.row, names[0], bad.cause, bad.remedy) from None

    def error(self, row: int, name: str, cause: str, remedy: str) -> InputError:
        """An error that points to one cell."""
        return InputError(self.source, f"line {self.lines[row]}, column {name!r}: {cause}", remedy)
