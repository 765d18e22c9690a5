"""Two columns of numbers under a header of any length, as spectra are published."""

import os
import re
import warnings
from collections import Counter

import numpy as np

from lwcube._support.errors import InputError
from lwcube._support.text import read_text

_MAX_BYTES = 8_000_000
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_FAILED_CELL = re.compile(r"#[\w/]+[!?]|#N/A|\bNaN?\b", re.IGNORECASE)  # as spreadsheets write one
# A cell, for each way of parting them. Blanks come first, so that in "8,5 0,9" they win the tie.
_CELLS = [re.compile(r"\S+"), *(re.compile(rf'"[^"]*"|[^{mark}]+') for mark in ";\t|,")]


def _numbers(line: str, cell: re.Pattern[str]) -> dict[int, str]:
    """The cells that are numbers, by column."""
    texts = cell.findall(line[:1000].partition("#")[0].replace("−", "-"))
    cells = enumerate(text.strip().strip("\"'").strip() for text in texts)
    return {column: text.replace(",", ".") for column, text in cells if _NUMBER.fullmatch(text)}


def _layout(lines: list[str]) -> tuple[re.Pattern[str], tuple[int, ...]]:
    """How cells are parted and which columns hold numbers, by the vote of a sample of lines."""
    sample = lines[:: 1 + len(lines) // 200]
    found = [(cell, tuple(_numbers(line, cell))) for cell in _CELLS for line in sample]
    votes = Counter(layout for layout in found if len(layout[1]) > 1)
    return max(votes, key=votes.__getitem__, default=(_CELLS[0], (0, 1)))


def read_two_columns(path: str | os.PathLike[str], remedy: str) -> tuple[str, np.ndarray]:
    """The text above the numbers, and the numbers as (rows, 2). Columns of text are passed over."""
    with warnings.catch_warnings(action="ignore"):  # a guessed code page cannot alter a number
        lines = read_text(path, max_bytes=_MAX_BYTES).split("\n")
    cell, columns = _layout([line for line in lines if line.strip()])
    if len(columns) > 2:
        raise InputError(path, f"it has {len(columns)} columns of numbers", remedy)
    header, rows = [], []
    for number, line in enumerate(lines, 1):
        numbers = _numbers(line, cell)
        if tuple(numbers) == columns:
            rows.append(list(numbers.values()))
        elif not rows and not (columns[0] in numbers and _FAILED_CELL.search(line)):
            header.append(line)
        elif numbers:
            raise InputError(path, f"line {number} is not two numbers: {line[:60]!r}", remedy)
    if len(rows) < 3:
        raise InputError(path, "it has fewer than three rows of two numbers", remedy)
    return "\n".join(header), np.array(rows, float)
