"""Turns the sheets of an Excel workbook into CSV, so that one reader serves both."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta

from lwcube._support.archives import ZIP, zip_members
from lwcube._support.errors import InputError

MAX_UNPACKED_BYTES = 500_000_000


def is_workbook(data: bytes) -> bool:
    # The names of a zip's members are listed at its end.
    return data.startswith(ZIP) and b"xl/workbook.xml" in data[-1_000_000:]


def sheets(data: bytes, source: str) -> Iterator[tuple[str, bytes]]:
    """The name and text of each visible sheet that is not empty. Its lines are the sheet's rows."""
    import openpyxl

    try:
        entries = zip_members(zipfile.ZipFile(io.BytesIO(data)))
        if sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # Some programs state them wrongly.
                text = io.StringIO()
                # A last, empty cell keeps a row of one name from looking like a note.
                csv.writer(text).writerows([*map(_as_text, row), ""] for row in sheet.values)
                if text.getvalue().strip('",\r\n'):
                    yield sheet.title, text.getvalue().encode()
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        cause = f"is not a readable workbook ({error})"
        raise InputError(source, cause, "Download it again, or save the sheet as CSV.") from None


def _as_text(cell: object) -> str:
    """Times are held as fractions of a day, so they are rounded to the second."""
    if isinstance(cell, time):
        return _as_text(datetime.combine(datetime.min, cell))[11:] or "00:00:00"
    if isinstance(cell, datetime):
        rounded = (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        return rounded.removesuffix(" 00:00:00")
    return "" if cell is None else " ".join(str(cell).split())
