"""Sorts files into granules and gridded inputs."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from lwcube._discovery.fetching import local_copies
from lwcube._discovery.listing import Listing
from lwcube._errors import InputError
from lwcube._registry import installed
from lwcube.plugin import GriddedFile, Instrument, SwathFile

# Never opened to see what they are: archives keep such a file beside every granule.
_NOT_DATA = (
    *(".xml", ".met", ".md5", ".sha256", ".json", ".txt", ".csv", ".tsv", ".md", ".log", ".yaml"),
    *(".jpg", ".jpeg", ".png", ".pdf", ".dmrpp", ".py", ".sh", ".ipynb"),
)

# Endings that hide a granule, with the cause and the remedy.
_WRAPPED = {
    **dict.fromkeys((".gz", ".bz2", ".xz", ".zip", ".z"), ("it is compressed", "Unpack it.")),
    **dict.fromkeys(
        (".part", ".partial", ".crdownload", ".tmp"),
        ("it is an unfinished download", "Download it again."),
    ),
}

Identified = tuple[str, Sequence[SwathFile | GriddedFile]]
"""A reader's name, and what it found in a file."""


class GranuleKey(NamedTuple):
    start: datetime
    instrument: Instrument
    reader: str

    def __str__(self) -> str:
        fraction = f".{self.start.microsecond:06}" if self.start.microsecond else ""
        return f"{self.instrument}-{self.start:%Y%m%dT%H%M%S}{fraction}-{self.reader}"


@dataclass
class Inventory:
    listing: Listing
    granules: dict[GranuleKey, dict[str, SwathFile]] = field(default_factory=dict)
    gridded: dict[GriddedFile, str] = field(default_factory=dict)
    """The name of each gridded file's reader."""
    superseded: int = 0
    passed_over: int = 0
    problems: list[InputError] = field(default_factory=list)

    def add(self, reader: str, found: SwathFile | GriddedFile) -> None:
        if isinstance(found, GriddedFile):
            self.gridded[found] = reader
            return
        files = self.granules.setdefault(GranuleKey(found.start, found.instrument, reader), {})
        rival = files.setdefault(found.product, found)
        if rival.path != found.path:
            self.superseded += 1
            files[found.product] = max(rival, found, key=self._preference)

    def _preference(self, file: SwathFile) -> tuple[str, int, str]:
        # Of two copies of one file, the shorter is the interrupted download.
        return file.version, self.listing.size_and_stamp(file.path)[0], file.path

    def check_wrapped(self, path: str) -> None:
        """Name a packed or unfinished granule, unless it is also there as it should be."""
        inner, ending = os.path.splitext(path)
        for name, reader in installed().swath_readers.items():
            for file in reader.identify(inner):
                if file.product not in self.granules.get(
                    GranuleKey(file.start, file.instrument, name), ()
                ):
                    self.problems.append(InputError(path, *_WRAPPED[ending.lower()]))
                    return
        self.passed_over += 1

    def describe(self) -> str:
        products = Counter(product for files in self.granules.values() for product in files)
        products.update(file.product for file in self.gridded)
        parts = [f"{count} {product}" for product, count in sorted(products.items())]
        if self.passed_over:
            parts.append(f"{self.passed_over} file(s) that no reader knows")
        return ", ".join(parts) or "no usable files"


def take_inventory(listing: Listing, inspect: Callable[[str], Identified]) -> Inventory:
    """Identify each file by name, else through `inspect`, which opens it."""
    inventory = Inventory(listing)
    readers = installed().readers.items()
    found: Sequence[SwathFile | GriddedFile]
    wrapped = []
    for path in listing:
        for name, reader in readers:  # noqa: B007
            if found := reader.identify(path):
                break
        else:
            if os.path.splitext(path)[1].lower() in _WRAPPED:
                wrapped.append(path)
                continue
            try:
                name, found = ("", ()) if path.lower().endswith(_NOT_DATA) else inspect(path)
            except InputError as error:
                inventory.problems.append(error)
                continue
        for item in found:
            inventory.add(name, item)
        if not found:
            inventory.passed_over += 1
            # A shell expands a glob into names, so even named files may be unrelated ones.
            if listing.named == {path} and len(listing.locations) == 1:
                remedy = "`lwcube plugins` lists the readers."
                inventory.problems.append(InputError(path, "no reader knows this file", remedy))
    for path in wrapped:
        inventory.check_wrapped(path)
    inventory.problems = [*listing.problems, *inventory.problems]
    return inventory


def inspect_file(path: str, storage_options: Mapping[str, Any]) -> Identified:
    """Ask each reader what the file is. An error stands only if no other reader knows it."""
    with local_copies(storage_options) as local:
        copy = local(path)
        if not os.path.isfile(copy):
            return "", ()
        failures = []
        for name, reader in installed().readers.items():
            try:
                if found := reader.inspect(copy):
                    return name, [replace(item, path=path) for item in found]
            except InputError as error:
                failures.append(error)
            except OSError as error:
                cause = f"it cannot be read ({error.strerror or error})"
                failures.append(InputError(copy, cause, "Check its permissions."))
        if failures:
            raise failures[0]
    return "", ()
