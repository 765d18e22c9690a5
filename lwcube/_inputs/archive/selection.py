"""Which of the archive's files a build will read."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lwcube._calendar import ONE_DAY
from lwcube._geometry.region import Region
from lwcube._inputs.archive.catalogue import Catalogue, Entry
from lwcube._inputs.archive.products import Products, reader_of
from lwcube._inputs.archive.remote_file import RemoteFile
from lwcube._inputs.archive.service import Service
from lwcube._inputs.inventory import GranuleKey
from lwcube.plugin import GriddedFile, GriddedReader, Swath, SwathFile, SwathReader

# A land-cover map appears some years late, and serves until the next one does.
_LATE = timedelta(days=4 * 365)
_SEARCHES_AT_ONCE = 4


@dataclass
class Selection:
    """The files for some days. `days` has those for which each gridded file is the one to use."""

    first: date
    last: date
    files: dict[str, RemoteFile] = field(default_factory=dict)
    granules: dict[GranuleKey, dict[str, SwathFile]] = field(default_factory=dict)
    gridded: dict[GriddedFile, str] = field(default_factory=dict)
    days: dict[str, set[date]] = field(default_factory=dict)

    def places(self) -> dict[Path, RemoteFile]:
        """Each file by its place in a folder of downloads, which starts with the product."""
        places = {self.files[f.path].place(f.product): self.files[f.path] for f in self.gridded}
        for key, files in self.granules.items():
            for product, found in files.items():
                file = self.files[found.path]
                places[file.place(product, key.start.date())] = file
        return places


class _Candidate(NamedTuple):
    """Of two for one granule and product, the greater `rank` is taken."""

    rank: tuple[Any, ...]
    found: Any
    file: RemoteFile
    night: bool

    @property
    def is_standard(self) -> bool:
        return self.rank[0]


class Selector:
    """With `buildable_only`, it leaves out granules whose day lacks a needed gridded product."""

    def __init__(
        self,
        service: Service,
        region: Region,
        wanted: Sequence[Products],
        *,
        daytime: bool = False,
        buildable_only: bool = False,
    ) -> None:
        self.catalogue = Catalogue(service, region.boxes)
        self._wanted, self._daytime, self._buildable_only = wanted, daytime, buildable_only
        self._points = region.points()
        self._counts: Counter[str] = Counter()
        self._seen: set[str] = set()

    def notices(self) -> list[str]:
        """What was lacking or left out, in all the days selected so far."""
        notices = [text.format(count) for text, count in self._counts.items()]
        for products in self._wanted:
            if absent := [p for p in products.required + products.further if p not in self._seen]:
                notices.insert(
                    0, f"The catalogue has no {', '.join(absent)} for that time and place."
                )
            notices += [
                f"NASA does not have {text}. Get it elsewhere." for text in products.elsewhere
            ]
        return list(dict.fromkeys(notices))

    def select(self, first: date, last: date) -> Selection:
        selection = Selection(first, last)
        wanted = {p: each for each in self._wanted for p in each.required + each.further}
        readers = {p: reader_of(each.requirements, p) for p, each in wanted.items()}
        with ThreadPoolExecutor(_SEARCHES_AT_ONCE) as pool:
            searches = pool.map(lambda p: self._search(readers[p], p, first, last), readers)
            entries = dict(zip(readers, searches, strict=True))
        candidates = {p: list(self._candidates(readers[p], p, entries[p])) for p in readers}
        served = {
            product: self._add_gridded(selection, wanted[product], product, candidates[product])
            for product, reader in readers.items()
            if isinstance(reader, GriddedReader)
        }
        for products in self._wanted:
            self._add_granules(selection, products, candidates, served)
        return selection

    def _search(
        self, reader: SwathReader | GriddedReader, product: str, first: date, last: date
    ) -> list[Entry]:
        if isinstance(reader, SwathReader):
            return self.catalogue.search(product, first, last)
        # Reanalysis is interpolated across midnight.
        if entries := self.catalogue.search(product, first - ONE_DAY, last + ONE_DAY):
            return entries
        latest = self.catalogue.latest(product, first - _LATE, last)
        files = [found for e in latest for file in e.files for found in reader.identify(file.url)]
        still_serves = any(file.end.date() > first for file in files)
        return self.catalogue.search(product, first - _LATE, last) if still_serves else []

    def _candidates(
        self, reader: SwathReader | GriddedReader, product: str, entries: list[Entry]
    ) -> Iterator[_Candidate]:
        versions = [_plain(version) for version in reader.archive_versions.get(product, ())]
        for entry in entries:
            version = _plain(entry.version)
            if versions and version not in versions:
                continue
            named = [(f, file) for file in entry.files for f in reader.identify(file.url)]
            if not (named := [(f, file) for f, file in named if f.product == product]):
                self._counts[
                    f"Left out {{:,}} record(s) of {product} with no file that is known."
                ] += 1
            for found, file in named:
                standard = "NRT" not in f"{entry.version} {file.name}".upper()
                preference = -versions.index(version) if versions else 0
                rank = standard, preference, found.version, file.url
                yield _Candidate(rank, found, file, entry.night)
        if entries and versions and {_plain(e.version) for e in entries}.isdisjoint(versions):
            listed = ", ".join(sorted({entry.version for entry in entries}))
            text = f"Left out {{:,}} {product} of version {listed}, which its reader does not know."
            self._counts[text] += len(entries)

    def _add_granules(
        self,
        selection: Selection,
        products: Products,
        candidates: dict[str, list[_Candidate]],
        served: dict[str, set[date]],
    ) -> None:
        reader, instrument = products.requirements.reader, products.requirements.instrument
        granules: dict[datetime, dict[str, _Candidate]] = {}
        for product in (p for p in products.required + products.further if p not in served):
            for candidate in sorted(candidates[product], key=lambda candidate: candidate.rank):
                start = candidate.found.start
                on_time = selection.first <= start.date() <= selection.last
                if on_time and candidate.found.instrument == instrument:
                    granules.setdefault(start, {})[product] = candidate
                    self._seen.add(product)
        for start, held in sorted(granules.items()):
            if self._daytime and all(candidate.night for candidate in held.values()):
                continue
            there = {*held} | {
                p for p, days in served.items() if start.date() in days or not self._buildable_only
            }
            if absent := " and ".join(p for p in products.required if p not in there):
                self._counts[
                    f"Left out {{:,}} granule(s) for which the catalogue has no {absent}."
                ] += 1
                continue
            key = GranuleKey(start, instrument, reader.name)
            selection.granules[key] = {product: c.found for product, c in held.items()}
            selection.files |= {c.file.url: c.file for c in held.values()}
            if not all(candidate.is_standard for candidate in held.values()):
                self._counts[
                    "{:,} granule(s) have only near-real-time files yet, which are less accurate. "
                    "A later run replaces them."
                ] += 1

    def _add_gridded(
        self, selection: Selection, products: Products, product: str, candidates: list[_Candidate]
    ) -> set[date]:
        """Gives the days that the product or its stand-ins serve."""
        first, last = selection.first, selection.last
        days = {first + offset * ONE_DAY for offset in range((last - first).days + 1)}
        served: set[date] = set()
        for name in (product, *products.stand_ins[product]):
            reader = reader_of(products.requirements, name)
            if isinstance(reader, GriddedReader) and days - served:
                if name != product:
                    entries = self._search(reader, name, first, last)
                    candidates = list(self._candidates(reader, name, entries))
                served |= self._serve(selection, reader, candidates, days - served)
        if served:
            self._seen.add(product)
        return served

    def _serve(
        self,
        selection: Selection,
        reader: GriddedReader,
        candidates: list[_Candidate],
        days: set[date],
    ) -> set[date]:
        """Add the files that the reader would open for a swath over the whole region, day by day.

        A day takes no others, so that its inputs do not depend on the days searched with it.
        Gives the days that are served from start to end.
        """
        by_name = {c.file.name: c for c in sorted(candidates, key=lambda c: c.rank)}
        files = {c.found: c.file for c in by_name.values()}
        served = set()
        for day in sorted(days) if files else ():
            chosen = []
            for clock in (time.min, time(12), time(23, 59)):
                moment = datetime.combine(day, clock)
                serving = [file for file in files if file.start <= moment < file.end]
                chosen.append(reader.select(serving, self._swath_at(moment)))
            if all(chosen):
                served.add(day)
                for found in itertools.chain(*chosen):
                    selection.files[found.path] = files[found]
                    selection.gridded[found] = reader.name
                    selection.days.setdefault(found.path, set()).add(day)
        return served

    def _swath_at(self, moment: datetime) -> Swath:
        lon, lat = (values.astype(np.float32)[:, None] for values in self._points)
        instrument = self._wanted[0].requirements.instrument
        times = np.full(len(lat), moment, "M8[s]")
        return Swath(instrument=instrument, lon=lon, lat=lat, time=times, rows_per_scan=1)


def _plain(version: str) -> str:
    """The archives write one version as 6.1, 061 or 6.1NRT."""
    return version.upper().removesuffix("NRT").replace(".", "").lstrip("0")
