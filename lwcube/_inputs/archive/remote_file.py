"""A file of the archive, and how to know a true copy of it."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from lwcube._cube.ledger.records import FETCHED, InputFile
from lwcube.formats.nasa_names import file_name


@dataclass(frozen=True, slots=True)
class RemoteFile:
    """`size` is in bytes, and rounded unless it is `exact`. `checksum` is like ``md5:d41d8c``."""

    url: str
    size: int
    exact: bool = False
    checksum: str = ""

    @classmethod
    def recorded_as(cls, file: InputFile) -> RemoteFile:
        _, precision, checksum = file.stamp.split(" ")
        return cls(file.path, file.size, precision == "exact", checksum)

    def record(self, version: str) -> InputFile:
        """The ledger's entry, which is enough to download and check the file again."""
        precision = "exact" if self.exact else "rounded"
        return InputFile(self.url, version, self.size, f"{FETCHED}{precision} {self.checksum}")

    @property
    def name(self) -> str:
        return file_name(self.url)

    def place(self, product: str, day: date | None = None) -> Path:
        """Where it goes in a folder of downloads. Only a granule's files have a `day`."""
        return Path(product, str(day or ""), self.name)

    def has_size(self, size: int) -> bool:
        if self.exact or not self.size:
            return size == self.size if self.exact else size > 0
        # Some records count a megabyte as a million bytes, and some round to a tenth of one.
        slack = min(self.size / 100, 60_000)
        return any(abs(size - self.size * unit) <= slack for unit in (1, 1e6 / 2**20))

    def seems_at(self, path: Path) -> bool:
        return path.is_file() and self.has_size(path.stat().st_size)

    def is_at(self, path: Path) -> bool:
        """By the checksum where there is one, which means reading the file."""
        if not (self.checksum and path.is_file()):
            return self.seems_at(path)
        with path.open("rb") as stream:
            return self.has_digest(hashlib.file_digest(stream, self.new_digest))

    def new_digest(self) -> Any:
        return hashlib.new(self.checksum.partition(":")[0], usedforsecurity=False)

    def has_digest(self, digest: Any) -> bool:
        return digest.hexdigest() == self.checksum.partition(":")[2]
