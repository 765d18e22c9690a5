"""Decides, from the inputs and the ledger, which granules need work."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, time

from lwcube._discovery.inventory import GranuleKey, Inventory
from lwcube._discovery.reading import GranuleInputs
from lwcube._discovery.supply import Supply
from lwcube._engine.jobs import GranuleJob, Setup
from lwcube._engine.open_day import OpenDay, identity
from lwcube._engine.request import Method
from lwcube._errors import InputError, LwcubeError
from lwcube._reduce.periods import ONE_DAY
from lwcube._registry import installed
from lwcube._store.records import DayRecord, GranuleRecord, GriddedInput, InputFile
from lwcube.plugin import GriddedFile, Instrument


class Plan:
    """The inputs' granules by day, within the dates asked for and of use to the method."""

    def __init__(
        self, inventory: Inventory, method: Method, start: date | None, end: date | None
    ) -> None:
        self.inventory, self.method = inventory, method
        self.problems = list(inventory.problems)
        self.supplies = self._find_supplies()
        wanted = {name for supply in self.supplies.values() for name in supply.wanted}
        self._gridded = {
            f: r for f, r in inventory.gridded.items() if wanted.intersection(f.fields)
        }
        self._gridded_fields = frozenset(name for file in self._gridded for name in file.fields)
        self._gridded_files: dict[str, InputFile] = {}
        self._lacks: dict[tuple[object, ...], list[str]] = {}

        self.days: dict[date, list[GranuleKey]] = {}
        self.outside_dates = 0
        for key in sorted(self._related_granules()):
            if (start or date.min) <= key.start.date() <= (end or date.max):
                self.days.setdefault(key.start.date(), []).append(key)
            else:
                self.outside_dates += 1

    @property
    def has_gridded(self) -> bool:
        return bool(self._gridded)

    def lacks(self, key: GranuleKey) -> list[str]:
        """The products that a granule is short of, judged by the given files' names alone."""
        products = frozenset(self.inventory.granules[key])
        situation = key.reader, key.instrument, products
        if situation not in self._lacks:
            supply = self.supplies[key.reader, key.instrument]
            choices = supply.shopping_list(supply.unmet(products, self._gridded_fields))
            self._lacks[situation] = [" or ".join(p or fields) for p, fields in choices.items()]
        return self._lacks[situation]

    def missing_products(self) -> dict[str, int]:
        keys = (key for keys in self.days.values() for key in keys)
        return dict(Counter(product for key in keys for product in self.lacks(key)))

    def plugins(self) -> list[str]:
        providers = installed().providers
        readers = {reader for reader, _ in self.supplies} | set(self._gridded.values())
        names = {providers["reader", reader] for reader in readers}
        return ["lwcube", *sorted(names | {providers["algorithm", self.method.name]})]

    def nothing_usable(self, problems: list[InputError], why: str = "") -> LwcubeError:
        """The error that says what was found and what is needed."""
        supplies = (
            self.supplies
            or self._try_supplies(
                {(name, i) for name, r in installed().swath_readers.items() for i in r.instruments}
            )[0]
        )
        lines = [f"Nothing could be built. Found: {self.inventory.describe()}.{why}"]
        for (_, instrument), supply in supplies.items():
            if all(map(supply.sources, supply.required)) or self.supplies:
                needs = supply.explain(supply.required)
                lines.append(f"For {instrument}, {self.method.name} needs {needs}.")
        lines += [str(problem) for problem in problems[:20]]
        if len(problems) > 20:
            lines.append(f"... and {len(problems) - 20} more.")
        return LwcubeError("\n  ".join(lines))

    def open_day(self, day: date, record: DayRecord) -> OpenDay:
        """Add the given gridded inputs that serve `day` to those that earlier builds had."""
        begin = datetime.combine(day, time())
        given = [
            GriddedInput(reader, f.product, f.fields, f.start, f.end, self._gridded_file(f))
            for f, reader in self._gridded.items()
            if f.start < begin + ONE_DAY and f.end > begin
        ]
        names, products = set(map(identity, given)), {entry.product for entry in given}
        paths = {entry.file.path for entry in given}
        earlier = [
            entry
            for entry in record.gridded
            if identity(entry) not in names and entry.file.path not in paths
            # One that has since been deleted gives way to new files of its product.
            if entry.product not in products or self._describe(entry.file.path, "").size >= 0
        ]
        record.gridded = sorted(given + earlier, key=lambda e: (identity(e), e.file.path))
        return OpenDay(record)

    def job(
        self, setup: Setup, key: GranuleKey, day: OpenDay, *, force: bool = False
    ) -> GranuleJob | None:
        """The work for a granule, with the newest of its given and recorded files; None if done."""
        record = day.record.granules.get(str(key))
        files = self._newest_files(key, record)
        gridded = day.gridded_at(key.start)
        copy_of = None
        # One that did without a file which is there may manage to read it now.
        if (
            record
            and not force
            and record.gridded == gridded.digest
            and gridded.paths.isdisjoint(path for path, _, _ in record.unusable)
        ):
            if _same(files, record.files, "version", "size", "stamp"):
                day.moved |= not _same(files, record.files, "path")
                record.files = {p: replace(f, path=files[p].path) for p, f in record.files.items()}
                return None
            if record.pieces and _same(files, record.files, "version", "size"):
                copy_of = record
        paths = {product: file.path for product, file in files.items()}
        inputs = GranuleInputs(
            key, paths, gridded.readers, gridded.fields, self._gridded_fields | gridded.fields
        )
        return GranuleJob(setup, inputs, files, gridded.digest, copy_of)

    def _newest_files(self, key: GranuleKey, record: GranuleRecord | None) -> dict[str, InputFile]:
        given = self.inventory.granules.get(key, {})
        recorded = record.files if record else {}
        products = {*given, *recorded}
        supply = self.supplies.get((key.reader, key.instrument))
        files = {}
        # With no useful product, the others at least say where the granule lies.
        for product in sorted((supply and supply.useful(products)) or products):
            new, old = given.get(product), recorded.get(product)
            if new and not (old and old.version > new.version):
                files[product] = self._describe(new.path, new.version)
            else:
                files[product] = recorded[product]
        return files

    def _describe(self, path: str, version: str) -> InputFile:
        return InputFile(path, version, *self.inventory.listing.size_and_stamp(path))

    def _gridded_file(self, file: GriddedFile) -> InputFile:
        if file.path not in self._gridded_files:
            self._gridded_files[file.path] = self._describe(file.path, file.version)
        return self._gridded_files[file.path]

    def _find_supplies(self) -> dict[tuple[str, Instrument], Supply]:
        supplies, refusals = self._try_supplies(
            {(k.reader, k.instrument) for k in self.inventory.granules}
        )
        for source, error in refusals.items():
            # A bad model file is a fault of the command, whichever sensor met it.
            if not supplies or isinstance(error, InputError):
                raise error
            keys = [
                key for key in self.inventory.granules if (key.reader, key.instrument) == source
            ]
            path = min(file.path for file in self.inventory.granules[keys[0]].values())
            cause = f"none of the {len(keys)} granule(s) of {source[1]} can be used"
            self.problems.append(InputError(path, cause, str(error)))
        return supplies

    def _try_supplies(
        self, sources: set[tuple[str, Instrument]]
    ) -> tuple[dict[tuple[str, Instrument], Supply], dict[tuple[str, Instrument], LwcubeError]]:
        supplies, refusals = {}, {}
        for source in sorted(sources):
            try:
                supplies[source] = self.method.supply_of(*source)
            except LwcubeError as error:
                refusals[source] = error
        return supplies, refusals

    def _related_granules(self) -> list[GranuleKey]:
        """Leave out those with nothing of use, unless whole granules come with such files too."""
        granules = self.inventory.granules
        keys = [key for key in granules if (key.reader, key.instrument) in self.supplies]
        companions = {product for key in keys if not self.lacks(key) for product in granules[key]}
        return [
            key
            for key in keys
            if not self.lacks(key)
            or self.supplies[key.reader, key.instrument].useful(granules[key])
            or companions.issuperset(granules[key])
        ]


def _same(a: Mapping[str, InputFile], b: Mapping[str, InputFile], *facts: str) -> bool:
    pick = operator.attrgetter(*facts)
    return a.keys() == b.keys() and all(pick(a[product]) == pick(b[product]) for product in a)
