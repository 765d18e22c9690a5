"""Sorts files into granules and gridded inputs."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from lwcube._inputs.remote import local_copies
from lwcube._support import archives
from lwcube._support.errors import InputError
from lwcube._support.listing import Listing
from lwcube._support.passed_over import ARRAYS, passed_over_notice
from lwcube.plugin import GriddedFile, Instrument, SwathFile
from lwcube.plugin._registry import installed

# Never opened to see what they are: archives keep such a file beside every granule.
_NOT_DATA = (
    *(".xml", ".met", ".md5", ".sha256", ".json", ".txt", ".csv", ".tsv", ".md", ".log", ".yaml"),
    *(".jpg", ".jpeg", ".png", ".pdf", ".dmrpp", ".py", ".sh", ".ipynb"),
)

# Endings that hide a granule, with the cause and the remedy.
_WRAPPED = {
    **dict.fromkeys(
        (".bz2", ".xz", ".zst", ".z", ".7z", ".rar"),
        ("it is compressed otherwise than by zip or gzip", "Unpack it."),
    ),
    **dict.fromkeys(archives.ENDINGS, ("it is an archive inside an archive", "Unpack it.")),
    **dict.fromkeys(
        (".part", ".partial", ".crdownload", ".tmp"),
        ("it is an unfinished download", "Download it again."),
    ),
}
_GRIB = (".grib", ".grib2", ".grb", ".grb2")
_OTHER_FORMS = (*_WRAPPED, *_GRIB)
_LARGE_MEMBER = 200_000_000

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
    passed_over: list[str] = field(default_factory=list)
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

    def _preference(self, file: SwathFile) -> tuple[str, int, bool, str]:
        # Of two copies of one file, the shorter is the interrupted download.
        size, loose = self.listing.size_and_stamp(file.path)[0], not archives.split(file.path)[1]
        return file.version, size, loose, file.path

    def holds(self, reader: str, file: SwathFile | GriddedFile) -> bool:
        """Whether this file's product and time are here, under whatever path."""
        if isinstance(file, GriddedFile):
            return any(replace(held, path=file.path) == file for held in self.gridded)
        key = GranuleKey(file.start, file.instrument, reader)
        return file.product in self.granules.get(key, ())

    def notices(self) -> list[str]:
        """What became of the files that are not used."""
        notices = []
        if self.superseded:
            notices.append(
                f"{self.superseded} file(s) were duplicates or older versions of those used."
            )
        if self.passed_over:
            notices.append(passed_over_notice(self.passed_over, ARRAYS, "that no reader knows"))
        for path in sorted({file.path for file in self.gridded if archives.split(file.path)[1]}):
            if self.listing.size_and_stamp(path)[0] > _LARGE_MEMBER:
                notices.append(
                    f"{path} is unpacked for every granule. Unpack it once to save time."
                )
        return notices

    def describe(self) -> str:
        products = Counter(product for files in self.granules.values() for product in files)
        products.update(file.product for file in self.gridded)
        parts = [f"{count} {product}" for product, count in sorted(products.items())]
        if self.passed_over:
            suspects = ", ".join(list(filter(ARRAYS.search, self.passed_over))[:3])
            such_as = f" (such as {suspects})" * bool(suspects)
            parts.append(f"{len(self.passed_over)} file(s) that no reader knows{such_as}")
        return ", ".join(parts) or "no usable files"


def take_inventory(listing: Listing, inspect: Callable[[str], Identified]) -> Inventory:
    """Identify each file, in or out of an archive, by name or else by `inspect`, which opens it."""
    inventory = Inventory(listing)
    unknown: list[str] = []

    def take_members(archive: str) -> bool:
        """Whether anything came of them. If not, the archive is one file, as a document is."""
        before, members = len(unknown), listing.members(archive)
        for member in members:
            take(member, packed=True)
        if len(unknown) - before < len(members):
            return True
        unknown[before:] = (member for member in members if _ending(member) in _OTHER_FORMS)
        return False

    def take(path: str, packed: bool = False) -> None:
        try:
            name, found = _by_name(path)
            if not found and not packed and _is_worth_unpacking(path) and take_members(path):
                return
            if not found and _is_worth_opening(path, packed):
                name, found = inspect(path)
        except InputError as error:
            inventory.problems.append(error)
            return
        for item in found:
            inventory.add(name, item)
        if not found:
            unknown.append(path)

    for path in listing:
        take(path)
    # Only now is it known which of them are also there as they should be.
    for path in dict.fromkeys(unknown):
        if problem := _fault(inventory, path):
            inventory.problems.append(problem)
        elif not os.path.islink(path) or os.path.exists(path) or ARRAYS.search(path):
            inventory.passed_over.append(path)
    inventory.problems = [*listing.problems, *inventory.problems]
    return inventory


def _by_name(path: str) -> Identified:
    for name, reader in installed().readers.items():
        if found := reader.identify(path):
            return name, found
    return "", ()


def _ending(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _is_worth_unpacking(path: str) -> bool:
    if path.lower().removesuffix(".gz").endswith(_NOT_DATA):
        return False
    unfinished_or_other = _ending(path) in _WRAPPED and _ending(path) not in archives.ENDINGS
    return not unfinished_or_other and archives.is_archive(path)


def _is_worth_opening(path: str, packed: bool) -> bool:
    """A member must be unpacked to be opened, so only one with a likely name is."""
    if _ending(path) in _WRAPPED or path.lower().endswith(_NOT_DATA):
        return False
    return not packed or bool(ARRAYS.search(path))


def _fault(inventory: Inventory, path: str) -> InputError | None:
    """Why an unknown file matters: it is wanted but cannot be read, or it was given by name."""
    inner, ending = os.path.splitext(path)
    reader, hidden = _by_name(inner)
    if hidden and all(inventory.holds(reader, file) for file in hidden):
        return None  # such as the .xml beside a granule, which a shell's * names too
    given, ending = path in inventory.listing.named, ending.lower()
    is_opened_archive = ending in archives.ENDINGS and not archives.split(path)[1]
    if ending in _WRAPPED and (hidden or given) and not is_opened_archive:
        return InputError(path, *_WRAPPED[ending])
    # GRIB among granules is reanalysis, and cloudy skies are far off without any.
    if ending in _GRIB and (given or not inventory.gridded):
        return InputError(path, "it is GRIB, which no reader takes", "Download it as netCDF.")
    if given:
        return InputError(path, "no reader knows this file", "`lwcube plugins` lists the readers.")
    return None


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
