"""Splits text into rows, finds the header, and tells data from comments, units and notes."""

from __future__ import annotations

import csv
import functools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

MAX_TITLE_ROWS = 200
MAX_LINE_LENGTH = 1_000_000

_SEPARATORS = (",", ";", "\t", "|", None)
_BRACKETED = re.compile(r"[(\[【]([^()\[\]]*)[)\]】]\s*$")
_SPREADSHEET_ERROR = re.compile(r"#[\w/]+[!?]|#N/?[AV]|###+")
_NUMERIC = re.compile(r"\s*['=\"]*[-+−]?[.,]?\d")
_COMMENTED = re.compile(r"#([\s#]|$|\d{4}[-/\d]|\d\d?[-/.]\d)")
_UNIT = re.compile(
    r"[(\[]?(%|°.{0,6}|deg.{0,12}|[cfk]|celsius|kelvin|fahrenheit|[hk]?pa|pascals?|mb(ar)?"
    r"|(mm|in) ?hg|k?m|met(er|re)s?|ft|feet|h|hours?|(utc|gmt)([-+][\d:.]+)?|[muμ]v|volts?"
    r"|([km]?[wj]h?|watts?|joules?|cal|ly|langleys?|[uμ]mol)([\W_].{0,20}|c?m.{1,10})?)[)\]]?",
    re.IGNORECASE,
)

IsHeader = Callable[[Collection[str]], bool]


class Header(NamedTuple):
    line: int
    cells: list[str]
    separator: str | None


def plain(text: str) -> str:
    """With full-width brackets, superscripts and signs such as ℃ in their ordinary letters."""
    return unicodedata.normalize("NFKC", text)


def bracketed(name: str) -> str:
    match = _BRACKETED.search(plain(name))
    return match[1].strip() if match else ""


@functools.lru_cache(4096)
def column_key(name: str) -> str:
    """A name without case, punctuation or bracketed units: ``LW_IN (W/m2)`` is ``lwin``."""
    return re.sub(r"[\W_]+", "", _BRACKETED.sub("", plain(name))).casefold()


def lines_of(blocks: Iterable[str]) -> Iterator[str]:
    for block in blocks:
        for match in re.finditer(r"[^\n]*\n|[^\n]+", block):
            if match.end() - match.start() > MAX_LINE_LENGTH:
                raise csv.Error(f"a line is longer than {MAX_LINE_LENGTH:,} characters")
            yield match[0]


def rows_of(
    lines: Iterable[str], separator: str | None, after: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line number, which counts on from `after`."""
    if separator is None:
        yield from enumerate((line.split() for line in lines), after + 1)
    else:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        yield from ((after + reader.line_num, row) for row in reader)


def find_header(lines: Iterable[str], is_header: IsHeader) -> Header | None:
    top = [line[:100_000] for line in islice(lines, MAX_TITLE_ROWS)]
    found: list[Header] = []
    for separator in _SEPARATORS:
        if found and separator is None:
            break
        for number, line in enumerate(top, 1):
            # Otherwise a row with a sentence in one cell could pass for a header.
            if separator is None and re.search("[,;]", re.sub(r"\(.*?\)|\[.*?\]", "", line)):
                continue
            cells = next(rows_of([line], separator))[1]
            if len(cells) > 1 and is_header({column_key(cell) for cell in cells}):
                found.append(Header(number, cells, separator))
                break
    return max(found, key=lambda header: len(header.cells), default=None)


def listed(names: Iterable[str], most: int = 40) -> str:
    shown = [name.strip()[:40] for name in names if name.strip()]
    return ", ".join(shown[:most]) + f" and {len(shown) - most:,} more" * (len(shown) > most)


def columns_found(head: str) -> str:
    """A clause for a refusal, with the cells of the widest row of words."""
    top = [line[:100_000] for line in head.split("\n")[:MAX_TITLE_ROWS]]
    for separators in (_SEPARATORS[:-1], (None,)):
        rows = [next(rows_of([line], mark))[1] for mark in separators for line in top]
        names = max((row for row in rows if not has_number(row)), key=len, default=[])
        if len(names) > 1 and any(map(has_number, rows)):
            return f". Its columns are {listed(names)}"
    return ""


def has_number(row: Iterable[str]) -> bool:
    return any(map(_NUMERIC.match, row))


def is_comment(row: list[str], width: int) -> bool:
    """``#3`` may be the name of a site, so a full row is a comment only as ``# 3`` or a date."""
    if not row[0].startswith("#") or _SPREADSHEET_ERROR.fullmatch(row[0]):
        return False
    return len(row) != width or not any(row[1:]) or bool(_COMMENTED.match(row[0]))


def count_units(row: list[str]) -> int:
    """How many cells are units. None are in a row with a number, unless it is the unit 1."""
    if has_number(cell for cell in row if cell.strip() != "1"):
        return 0
    return sum(bool(_UNIT.fullmatch(plain(cell).strip(" #"))) for cell in row)


def is_units(row: list[str]) -> bool:
    """Whether it is surely a row of units: a lone letter, such as C or M, may name a site."""
    return (
        len(row) > 1
        and count_units([cell for cell in row if not re.fullmatch("[A-Za-z]", cell)]) > 0
    )


def is_total(row: list[str]) -> bool:
    return row[0].strip(" :").lower() in ("total", "totals", "grand total", "average")


def is_note(row: list[str]) -> bool:
    """Whether a row is a remark, rather than a name whose other cells are empty."""
    return len(row) == 1 or (not any(row[1:]) and (":" in row[0] or len(row[0].split()) > 3))
