"""CSV that spreadsheets open safely: text stays text, and numbers stay numbers."""

import os
from typing import TextIO

import pandas as pd

from lwcube._support.output_files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    ):
        return f"'{cell}"
    return cell


def write_csv(table: pd.DataFrame, target: str | os.PathLike[str] | TextIO) -> None:
    """Write the columns, not the index, with times in ISO 8601 UTC and missing values empty.

    A path is replaced atomically. It gets a byte-order mark if it holds more than ASCII, which
    Excel would otherwise read in the local code page.
    """
    columns = {
        as_text(name): column if column.dtype.kind in "biufM" else column.map(as_text)
        for name, column in table.items()
    }
    text = pd.DataFrame(columns).to_csv(
        index=False, date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\r\n"
    )
    if isinstance(target, str | os.PathLike):
        with replacing(target) as draft:
            draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))
    else:
        target.write(text)
