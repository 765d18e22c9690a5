"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

_BLANKS = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "nd",
    "missing",
    "-",
    "--",
    "–",
    "—",
    ".",
}
_MISSING_CODES = (-99999, -9999.99, -9999.9, -9999, -7999, -6999, -999.99, -999.9, -999, 9999)
_SPELLING = str.maketrans(
    {"−": "-", "–": "-", **dict.fromkeys(" \u00a0\u202f\u2009'’=\"")}
    | dict(zip("０１２３４５６７８９．－", "0123456789.-", strict=True))
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_DECIMAL = {
    mark: re.compile(rf"[-+]?(\d+[.,](?=\d{{3}}))?\d*\{mark}\d+([eE][-+]?\d+)?") for mark in ".,"
}


class BadCell(Exception):
    def __init__(self, row: int, cause: str, remedy: str) -> None:
        self.row, self.cause, self.remedy = row, cause, remedy


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in _BLANKS


def parse_numbers(cells: Sequence[str], context: Iterable[Sequence[str]] = ()) -> np.ndarray:
    """`context` is the rest of the table, which can show whether ``1,234`` has a decimal comma."""
    mark = _decimal_mark([cells])
    if mark is None and any("." in cell or "," in cell for cell in cells):
        mark = _decimal_mark(context)
    try:
        filled = [cell or "nan" for cell in cells]
        values = np.array(filled, float) if mark != "," else _parse_loosely(cells, mark)
    except ValueError:
        values = _parse_loosely(cells, mark)
    values[np.isin(values, _MISSING_CODES) | np.isinf(values)] = np.nan
    return values


def _parse_loosely(cells: Sequence[str], mark: str | None) -> np.ndarray:
    tidy = ["nan" if cell.lower() in _BLANKS else cell.translate(_SPELLING) for cell in cells]
    values = np.empty(len(cells))
    for row, cell in enumerate(tidy):
        try:
            values[row] = float(_with_point(cell, mark))
        except ValueError:
            if _GROUPED[","].fullmatch(cell):
                cause = f"the comma in {cells[row]!r} could mark decimals or thousands"
                raise BadCell(row, cause, "Save the file with decimal points.") from None
            remedy = "Mend it, or leave the cell empty."
            raise BadCell(row, f"{cells[row][:40]!r} is not a number", remedy) from None
    return values


def _decimal_mark(columns: Iterable[Sequence[str]]) -> str | None:
    for column in columns:
        for cell in (cell.translate(_SPELLING) for cell in column if "." in cell or "," in cell):
            for mark in ",.":
                if _DECIMAL[mark].fullmatch(cell) and not _GROUPED[mark].fullmatch(cell):
                    return mark
    return None


def _with_point(cell: str, mark: str | None) -> str:
    if mark is None:
        return cell
    whole, point, decimals = cell.partition(mark)
    thousands = "," if mark == "." else "."
    if _GROUPED[thousands].fullmatch(whole):
        whole = whole.replace(thousands, "")
    return f"{whole}.{decimals}" if point else whole
