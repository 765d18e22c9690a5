"""Decides, from the inputs and the ledger, which granules need work."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time

from lwcube._build.jobs import GranuleJob, Setup
from lwcube._build.planning.day import OpenDay, digest_of, identity
from lwcube._calendar import ONE_DAY
from lwcube._cube.ledger.records import DayRecord, GranuleRecord, GriddedInput, InputFile
from lwcube._inputs.archive.remote_file import RemoteFile
from lwcube._inputs.archive.selection import Selection
from lwcube._inputs.inventory import GranuleKey, Inventory
from lwcube._inputs.reading import GranuleInputs
from lwcube._inputs.requirements import Requirements
from lwcube._settings.method import Method
from lwcube._support.errors import InputError, LwcubeError
from lwcube.formats.nasa_names import file_name
from lwcube.plugin import GriddedFile, Instrument
from lwcube.plugin._registry import installed


class Plan:
    """The inputs' granules by day, within the dates asked for and of use to the method.

    Those of the inventory's files that are in the `selection` are still in the archive.
    """

    def __init__(
        self,
        inventory: Inventory,
        method: Method,
        start: date | None,
        end: date | None,
        selection: Selection | None = None,
    ) -> None:
        self.inventory, self.method = inventory, method
        self.first, self.last = start or date.min, end or date.max
        self.may_fetch = selection is not None
        self.fetched = dict(selection.files) if selection else {}
        self._days_served = selection.days if selection else {}
        self.problems = list(inventory.problems)
        self.requirements = self._find_requirements()
        wanted = {
            name for requirements in self.requirements.values() for name in requirements.wanted
        }
        wanted |= method.daily_fields  # also where no granule is given
        self._gridded = {
            f: r for f, r in inventory.gridded.items() if wanted.intersection(f.fields)
        }
        self._gridded_fields = frozenset(name for file in self._gridded for name in file.fields)
        # A day that the user's files miss is an oversight, but the archive may just be late.
        self._promised_fields = frozenset(
            name for file in self._gridded if file.path not in self.fetched for name in file.fields
        )
        self._gridded_files: dict[str, InputFile] = {}
        self._lacks: dict[tuple[object, ...], list[str]] = {}

        self.days: dict[date, list[GranuleKey]] = {}
        self.outside_dates = 0
        for key in sorted(self._related_granules()):
            if self.first <= key.start.date() <= self.last:
                self.days.setdefault(key.start.date(), []).append(key)
            else:
                self.outside_dates += 1

    @property
    def has_gridded(self) -> bool:
        return bool(self._gridded)

    def revisit(self, days: Iterable[date]) -> None:
        """Add those of a cube's days whose means may read the given gridded inputs."""
        fields = self.method.daily_fields
        files = [file for file in self._gridded if not fields.isdisjoint(file.fields)]
        for day in days if files else ():
            if self.first <= day <= self.last and any(self._serves(f, day) for f in files):
                self.days.setdefault(day, [])
        self.days = dict(sorted(self.days.items()))

    def lacks(self, key: GranuleKey) -> list[str]:
        """The products that a granule is short of, judged by the given files' names alone."""
        products = frozenset(self.inventory.granules[key])
        situation = key.reader, key.instrument, products
        if situation not in self._lacks:
            requirements = self.requirements[key.reader, key.instrument]
            choices = requirements.product_choices(
                requirements.unmet(products, self._gridded_fields)
            )
            self._lacks[situation] = [" or ".join(p or fields) for p, fields in choices.items()]
        return self._lacks[situation]

    def missing_products(self) -> dict[str, int]:
        keys = (key for keys in self.days.values() for key in keys)
        return dict(Counter(product for key in keys for product in self.lacks(key)))

    def plugins(self) -> list[str]:
        providers = installed().providers
        readers = {reader for reader, _ in self.requirements} | set(self._gridded.values())
        names = {providers["reader", reader] for reader in readers}
        return ["lwcube", *sorted(names | {providers["algorithm", self.method.name]})]

    def nothing_usable(self, problems: list[InputError], why: str = "") -> LwcubeError:
        """The error that says what was found and what is needed."""
        by_source = (
            self.requirements
            or self._try_requirements(
                {(name, i) for name, r in installed().swath_readers.items() for i in r.instruments}
            )[0]
        )
        lines = [f"Nothing could be built. Found: {self.inventory.describe()}.{why}"]
        for (_, instrument), requirements in by_source.items():
            if all(map(requirements.sources, requirements.required)) or self.requirements:
                needs = requirements.explain(requirements.required)
                lines.append(f"For {instrument}, {self.method.name} needs {needs}.")
        lines += [str(problem) for problem in problems[:20]]
        if len(problems) > 20:
            lines.append(f"... and {len(problems) - 20} more.")
        return LwcubeError("\n  ".join(lines))

    def open_day(self, day: date, record: DayRecord) -> OpenDay:
        """Add the given gridded inputs that serve `day` to those that earlier builds had."""
        given = [
            GriddedInput(reader, f.product, f.fields, f.start, f.end, self._gridded_file(f))
            for f, reader in self._gridded.items()
            if self._serves(f, day)
        ]
        names, products = set(map(identity, given)), {entry.product for entry in given}
        paths = {entry.file.path for entry in given}
        earlier = [
            entry
            for entry in record.gridded
            if identity(entry) not in names and entry.file.path not in paths
            # One that has since been deleted gives way to new files of its product.
            if entry.product not in products or self._is_still_there(entry.file)
        ]
        before = self._read_by_means(record)
        record.gridded = sorted(given + earlier, key=lambda e: (identity(e), e.file.path))
        for file in (entry.file for entry in earlier if entry.file.is_fetched):
            self.fetched.setdefault(file.path, RemoteFile.recorded_as(file))
        return OpenDay(record, stale_means=before != self._read_by_means(record))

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
            and record.revision == self.method.algorithm.revision
            and record.gridded == gridded.digest
            and gridded.paths.isdisjoint(path for path, _, _ in record.unusable)
        ):
            old = record.files
            if files.keys() == old.keys() and all(_is_same(files[p], old[p]) for p in files):
                day.moved |= any(files[p].path != old[p].path for p in files)
                record.files = files
                return None
            if record.pieces and versions_and_sizes(files) == versions_and_sizes(record.files):
                copy_of = record
        paths = {product: file.path for product, file in files.items()}
        inputs = GranuleInputs(
            key, paths, gridded.readers, gridded.fields, self._promised_fields | gridded.fields
        )
        return GranuleJob(setup, inputs, files, gridded.digest, copy_of)

    def fetched_for(self, job: GranuleJob) -> list[tuple[RemoteFile, str, date | None]]:
        """The archive's files that a job may read, each with its product. Its own have its day."""
        own = [
            (RemoteFile.recorded_as(f), p, job.day) for p, f in job.files.items() if f.is_fetched
        ]
        shared = (file for file in job.inputs.gridded if file.path in self.fetched)
        return [*own, *((self.fetched[file.path], file.product, None) for file in shared)]

    def _serves(self, file: GriddedFile, day: date) -> bool:
        if file.path in self._days_served:
            return day in self._days_served[file.path]
        begin = datetime.combine(day, time())
        return file.start < begin + ONE_DAY and file.end > begin

    def _is_still_there(self, file: InputFile) -> bool:
        return not file.is_fetched and self._describe(file.path, "").size >= 0

    def _read_by_means(self, record: DayRecord) -> str:
        fields = self.method.daily_fields
        return digest_of(entry for entry in record.gridded if not fields.isdisjoint(entry.fields))

    def _newest_files(self, key: GranuleKey, record: GranuleRecord | None) -> dict[str, InputFile]:
        given = self.inventory.granules.get(key, {})
        recorded = record.files if record else {}
        products = {*given, *recorded}
        requirements = self.requirements.get((key.reader, key.instrument))
        files = {}
        # With no useful product, the others at least say where the granule lies.
        for product in sorted((requirements and requirements.useful(products)) or products):
            new, old = given.get(product), recorded.get(product)
            if new and not (old and old.version > new.version):
                files[product] = self._describe(new.path, new.version)
            else:
                files[product] = recorded[product]
        return files

    def _describe(self, path: str, version: str) -> InputFile:
        if path in self.fetched:
            return self.fetched[path].record(version)
        return InputFile(path, version, *self.inventory.listing.size_and_stamp(path))

    def _gridded_file(self, file: GriddedFile) -> InputFile:
        if file.path not in self._gridded_files:
            self._gridded_files[file.path] = self._describe(file.path, file.version)
        return self._gridded_files[file.path]

    def _find_requirements(self) -> dict[tuple[str, Instrument], Requirements]:
        by_source, refusals = self._try_requirements(
            {(k.reader, k.instrument) for k in self.inventory.granules}
        )
        for source, error in refusals.items():
            # A bad model file is a fault of the command, whichever sensor met it.
            if not by_source or isinstance(error, InputError):
                raise error
            keys = [
                key for key in self.inventory.granules if (key.reader, key.instrument) == source
            ]
            path = min(file.path for file in self.inventory.granules[keys[0]].values())
            cause = f"none of the {len(keys)} granule(s) of {source[1]} can be used"
            self.problems.append(InputError(path, cause, str(error)))
        return by_source

    def _try_requirements(
        self, sources: set[tuple[str, Instrument]]
    ) -> tuple[
        dict[tuple[str, Instrument], Requirements], dict[tuple[str, Instrument], LwcubeError]
    ]:
        by_source, refusals = {}, {}
        for source in sorted(sources):
            try:
                by_source[source] = self.method.requirements_of(*source)
            except LwcubeError as error:
                refusals[source] = error
        return by_source, refusals

    def _related_granules(self) -> list[GranuleKey]:
        """Leave out those with nothing of use, unless whole granules come with such files too."""
        granules = self.inventory.granules
        keys = [key for key in granules if (key.reader, key.instrument) in self.requirements]
        companions = {product for key in keys if not self.lacks(key) for product in granules[key]}
        return [
            key
            for key in keys
            if not self.lacks(key)
            or self.requirements[key.reader, key.instrument].useful(granules[key])
            or companions.issuperset(granules[key])
        ]


def versions_and_sizes(files: Mapping[str, InputFile]) -> dict[str, tuple[str, int]]:
    return {product: (file.version, file.size) for product, file in files.items()}


def _is_same(new: InputFile, old: InputFile) -> bool:
    if new.version != old.version:
        return False
    if new.is_fetched == old.is_fetched:
        return (new.size, new.stamp) == (old.size, old.stamp)
    # The archive's file and a copy on disk have no stamp in common.
    remote, local = (new, old) if new.is_fetched else (old, new)
    alike = file_name(remote.path) == file_name(local.path)
    return alike and RemoteFile.recorded_as(remote).has_size(local.size)
