"""Two columns of numbers under a header of any length, as spectra are published."""

import os
import re
import warnings

import numpy as np

from lwcube._errors import InputError
from lwcube._text import read_text

_MAX_BYTES = 8_000_000
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.ASCII | re.IGNORECASE)


def _cells(line: str) -> list[str]:
    line = line.partition("#")[0].replace("−", "-").strip()
    quoted = re.findall(r'"([^"]*)"', line)
    cells = quoted if len(quoted) > 1 else re.split(r"[;|\s]+|,(?=\s)|(?<=\s),", line)
    cells = [cell for cell in (cell.strip("\"', ") for cell in cells) if cell]
    if len(cells) == 1:
        return [cell.strip("\"'") for cell in cells[0].split(",") if cell]
    # Something else parts the cells, so a comma inside one is a decimal mark.
    return [cell.replace(",", ".") for cell in cells]


def read_two_columns(path: str | os.PathLike[str], layout: str) -> tuple[str, np.ndarray]:
    """The text above the numbers, and the numbers as (rows, 2). `layout` is any error's remedy."""
    with warnings.catch_warnings(action="ignore"):  # a guessed code page cannot alter a number
        text = read_text(path, max_bytes=_MAX_BYTES)
    header: list[str] = []
    rows: list[list[str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        cells = _cells(line[:1000])
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        if len(cells) == 2 and all(numeric):
            rows.append(cells)
        elif len(cells) > 2 and all(numeric):
            raise InputError(path, f"line {number} has {len(cells)} columns", layout)
        elif not rows:
            header.append(line)
        elif any(numeric[:2]):
            raise InputError(path, f"line {number} is not two numbers: {line[:60]!r}", layout)
    if len(rows) < 3:
        raise InputError(path, "it has fewer than three rows of two numbers", layout)
    return "\n".join(header), np.array(rows, float)
