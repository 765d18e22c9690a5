"""What passes between `read_stations` and a station format."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from lwcube._support import workbook
from lwcube._support.errors import InputError
from lwcube._support.text import MAX_BYTES, as_utf8, decode, encoding_of, read_bytes, tidy


@dataclass(frozen=True)
class StationFile:
    """A file, or a member of a zip, already unpacked. `source` names it in messages."""

    source: str
    name: str
    data: bytes = field(repr=False)

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        *,
        max_bytes: int = MAX_BYTES,
        encoding: str | None = None,
    ) -> StationFile:
        """A text file or a workbook's first sheet, plain, gzipped or alone in an archive."""
        source, data = os.fspath(path), read_bytes(path, max_bytes=max_bytes)
        if workbook.is_workbook(data):
            data = next(workbook.sheets(data, source), ("", b""))[1]
        if encoding_of(data) is None:
            raise InputError(source, "is not a text file", "Save it as CSV or .xlsx.")
        return cls(source, Path(path).name, as_utf8(data, encoding, source))

    @cached_property
    def head(self) -> str:
        """The first lines, to recognise a format by. Empty unless the file is text."""
        encoding = encoding_of(self.data)
        text = self.data[:131072].decode(encoding, errors="replace") if encoding else ""
        if encoding == "utf-8" and "\ufffd" in text[:-1]:
            text = self.data[:131072].decode("cp1252", errors="replace")
        return tidy(text)

    @property
    def text(self) -> str:
        return decode(self.data, self.source)


@dataclass(frozen=True, kw_only=True)
class Site:
    """What is known of a site. `utc_offset` is the hours that its clock is ahead of UTC."""

    id: str | None = None
    lat: float | None = None
    lon: float | None = None
    elevation: float | None = None
    utc_offset: float | None = None
    land_cover: str | None = None
    climate: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """One file's measurements at one site, as means over the intervals [start, end).

    Times are datetime64, in UTC if `utc` and otherwise on the site's clock. `values` are in the
    units of `VARIABLES`, NaN where missing or flagged. `columns` names all that the file has, for
    messages. `fallback_id` names the site, in place of the file's name, if nothing else does.
    """

    source: str
    site: Site
    start: np.ndarray
    end: np.ndarray
    utc: bool
    values: Mapping[str, np.ndarray]
    columns: Sequence[str] = ()
    fallback_id: str | None = None


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What the user said about files that do not describe themselves: see `read_stations`."""

    timestamps: Literal["start", "middle", "end"] | None = None
    interval: float | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


class StationFormat(ABC):
    """Reads one network's files. Raise `InputError` for a file that cannot be used."""

    name: str
    summary: str = ""
    fallback: bool = False
    """True for a general format, which gets only the files that no other recognises."""

    @abstractmethod
    def recognises(self, file: StationFile, layout: Layout) -> bool:
        """Whether the file is in this format. Judge by `file.head` rather than by its name."""

    @abstractmethod
    def read(self, file: StationFile, layout: Layout) -> Sequence[Record | Site]:
        """The file's measurements, or the sites that a file of metadata describes."""
