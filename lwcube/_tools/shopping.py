"""Which of the archive's files a build will read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import PurePath

import numpy as np

from lwcube._discovery.supply import Supply
from lwcube._engine.request import Method
from lwcube._errors import LwcubeError, unknown_name
from lwcube._registry import installed
from lwcube._tools.earthdata import RemoteFile
from lwcube.plugin import GriddedReader, Instrument, Swath

Search = Callable[[str, Sequence[float] | None, date, date], list[RemoteFile]]

# A land-cover map appears some years late, and serves until the next one does.
_LATE = timedelta(days=4 * 365)


@dataclass
class ShoppingList:
    """The files to get, by their place under the output folder, which starts with the product."""

    search: Search
    bbox: Sequence[float] | None
    first: date
    last: date
    files: dict[PurePath, RemoteFile] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def add(self, supply: Supply, *, optional: bool, daytime: bool) -> None:
        own = supply.reader.products(supply.instrument)
        required, further = choose_products(supply, optional)
        self._add_granules(supply, [p for p in required + further if p in own], required, daytime)
        for product in required + further:
            if product not in own and not any(path.parts[0] == product for path in self.files):
                self._add_gridded(supply, product)

    def _add_granules(
        self, supply: Supply, products: list[str], required: list[str], daytime: bool
    ) -> None:
        granules: dict[datetime, dict[str, tuple[str, RemoteFile]]] = {}
        for product in products:
            for file in self.search(product, self.bbox, self.first, self.last):
                for found in supply.reader.identify(file.name):
                    wanted = (found.product, found.instrument) == (product, supply.instrument)
                    if wanted and self.first <= found.start.date() <= self.last:
                        held = granules.setdefault(found.start, {})
                        if product not in held or found.version > held[product][0]:
                            held[product] = found.version, file
        needed = [product for product in products if product in required]
        lacking: dict[str, int] = {}
        for start, held in sorted(granules.items()):
            if daytime and all(file.night for _, file in held.values()):
                continue
            if absent := " and ".join(product for product in needed if product not in held):
                lacking[absent] = lacking.get(absent, 0) + 1
                continue
            for product, (_, file) in held.items():
                self.files[PurePath(product, f"{start:%Y-%m-%d}", file.name)] = file
        if not granules:
            self._note(f"The catalogue has no {', '.join(products)} for that time and place.")
        for absent, count in lacking.items():
            self._note(f"Left out {count} granule(s) for which the catalogue has no {absent}.")

    def _add_gridded(self, supply: Supply, product: str) -> None:
        reader = next(r for r in installed().gridded_readers.values() if product in r.products)
        for first in (self.first, self.first - _LATE):
            remote = {file.name: file for file in self.search(product, self.bbox, first, self.last)}
            if names := set(self._selected(reader, remote, supply)):
                self.files |= {PurePath(product, name): remote[name] for name in sorted(names)}
                return
        self._note(f"The catalogue has no {product} for that time and place. Get it elsewhere.")

    def _selected(
        self, reader: GriddedReader, names: Iterable[str], supply: Supply
    ) -> Iterator[str]:
        """The files that the reader would open for a swath over the whole area, on any day."""
        files = [found for name in names for found in reader.identify(name)]
        west, south, east, north = self.bbox or (-180, -90, 180, 90)
        lon, lat = np.meshgrid(
            (np.linspace(west, east + 360 * (east < west), 721) + 180) % 360 - 180,
            np.linspace(south, north, 181),
        )
        for day in range((self.last - self.first).days + 1 if files else 0):
            for clock in (time.min, time(23, 59)):
                moment = datetime.combine(self.first + timedelta(day), clock)
                swath = Swath(
                    instrument=supply.instrument,
                    lon=lon.astype(np.float32),
                    lat=lat.astype(np.float32),
                    time=np.full(len(lat), moment, "M8[s]"),
                    rows_per_scan=1,
                )
                serving = [file for file in files if file.start <= moment < file.end]
                yield from (file.path for file in reader.select(serving, swath))

    def _note(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)


def choose_products(supply: Supply, optional: bool) -> tuple[list[str], list[str]]:
    """The fewest products that the algorithm needs, with geolocation; and those that it can use."""
    choices = supply.shopping_list(supply.required)
    if () in choices:
        raise LwcubeError(
            f"No installed reader supplies {', '.join(choices[()])} for {supply.instrument}."
        )
    geolocation = list(supply.reader.always_reads(supply.instrument))
    required = list(dict.fromkeys(geolocation + [choice[0] for choice in choices]))
    unmet: list[tuple[str, ...]] = [
        (name,)
        for name in supply.needs.optional
        if set(supply.sources((name,))).isdisjoint(required)
    ]
    further = [choice[0] for choice in supply.shopping_list(unmet) if choice] if optional else []
    return required, list(dict.fromkeys(further))


def supplies(method: Method, instruments: Iterable[str]) -> list[Supply]:
    """For each instrument, the first reader that has it: for VIIRS, that of NASA's files."""
    known: dict[str, tuple[str, Instrument]] = {}
    for reader in reversed(installed().swath_readers.values()):
        known |= {str(instrument): (reader.name, instrument) for instrument in reader.instruments}
    names = list(dict.fromkeys(name.strip().lower() for name in instruments))
    for name in names:
        if name not in known:
            raise unknown_name("instrument", name, known)
    return [method.supply_of(*known[name]) for name in names]
