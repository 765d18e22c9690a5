"""Reference files as one product: 1° maps of any whole number of their time steps."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from lwcube._evaluate.cubes import day_range
from lwcube._support.errors import InputError, LwcubeError, UsageError
from lwcube._support.local_files import find_files
from lwcube._support.passed_over import ARRAYS, passed_over_notice
from lwcube.plugin._registry import installed
from lwcube.references import ReferenceFile, ReferenceReader

_NET = {
    "lwnet": {"lwdn": 1, "lwup": -1},
    "rn": {"swdn": 1, "swup": -1, "lwdn": 1, "lwup": -1},
}
_DAY = np.timedelta64(1, "D")
_MONTH = np.timedelta64(1, "M")
_STEPS_A_READ = 24
_AS_SUPPLIED = "Use the product's own 1° maps of hours, days or months."

Report = Callable[[InputError], None]


@dataclass(frozen=True, eq=False)
class _Source:
    """A file, with its cells' places on the global 1° grid (south and west first)."""

    reader: ReferenceReader
    file: ReferenceFile
    rows: np.ndarray
    columns: np.ndarray
    monthly: bool

    def terms(self, flux: str, sky: str) -> Mapping[str, int]:
        """The file's variables that add up to a flux, with their signs; empty if it lacks any."""
        for signs in ({flux: 1}, _NET.get(flux, {})):
            if all((name, sky) in self.file.fluxes for name in signs):
                return {self.file.fluxes[name, sky]: sign for name, sign in signs.items()}
        return {}


class Reference:
    """The usable files among `inputs`. Each of the others goes to `report`."""

    def __init__(self, inputs: Iterable[str | os.PathLike[str]], report: Report) -> None:
        self._report = report
        self._sources: list[_Source] = []
        refused, passed_over = [], []
        for path, named in find_files(inputs).items():
            try:
                self._sources += (found := _inspect(os.fspath(path), named))
                passed_over += [] if found else [os.fspath(path)]
            except InputError as error:
                refused.append(error)
        if passed_over:
            notice = passed_over_notice(passed_over, ARRAYS, "of no reference product")
            warnings.warn(notice, stacklevel=2)
        if not self._sources:
            raise LwcubeError(
                "\n".join(map(str, refused[:10]))
                or "None of these files is a reference product. Give CERES EBAF or SYN1deg netCDF."
            )
        for problem in refused:
            report(problem)
        self.files = [source.file for source in self._sources]
        self._starts = np.array([file.start.min() for file in self.files])
        self._ends = np.array([file.end.max() for file in self.files])
        self._failed: set[_Source] = set()
        kinds = {(source.file.product, _step_name(source)) for source in self._sources}
        if len(kinds) > 1:
            names = " and ".join(f"{step} {product}" for product, step in sorted(kinds))
            raise UsageError(f"These files mix {names}. Compare with one at a time.")
        self.product, self.step = kinds.pop()
        self.editions = sorted({file.edition for file in self.files} - {""})
        self.simulated = any(file.simulated for file in self.files)

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        return self._starts.min(), self._ends.max()

    @property
    def cells(self) -> np.ndarray:
        """True at the cells of the global grid that some file holds."""
        held = np.zeros((180, 360), bool)
        for source in self._sources:
            held[np.ix_(source.rows, source.columns)] = True
        return held

    def formulas(self, flux: str, sky: str) -> list[str]:
        """How the files give a flux, in their own names; empty if none does."""
        sums = (source.terms(flux, sky).items() for source in self._sources)
        texts = (" ".join(f"{'+' if s > 0 else '-'} {name}" for name, s in terms) for terms in sums)
        return sorted({text.removeprefix("+ ") for text in texts} - {""})

    def touches(self, start: np.datetime64, end: np.datetime64) -> bool:
        return bool(self._during(start, end))

    def _during(self, start: np.datetime64, end: np.datetime64) -> list[_Source]:
        near = np.flatnonzero((self._starts < end) & (self._ends > start))
        return [self._sources[k] for k in near if self._sources[k] not in self._failed]

    def mean(self, flux: str, sky: str, start: np.datetime64, end: np.datetime64) -> np.ndarray:
        """The global map from `start` to `end`, NaN wherever any step of that time is missing.

        Files may split the time or the globe. Where they overlap, the first is used.
        """
        total, covered = np.zeros((180, 360)), np.zeros((180, 360))
        taken: dict[np.datetime64, np.ndarray] = {}
        for source in self._during(start, end):
            cells = np.ix_(source.rows, source.columns)
            try:
                for begins, ends, values in _steps(source, source.terms(flux, sky), start, end):
                    used = taken.setdefault(begins, np.zeros((180, 360), bool))
                    new = np.isfinite(values) & ~used[cells]
                    share = (ends - begins) / (end - start)
                    total[cells] += np.where(new, values * share, 0)
                    covered[cells] += new * share
                    used[cells] |= new
            except InputError as error:
                self._failed.add(source)
                self._report(error)
        return np.where(covered > 1 - 1e-6, total, np.nan)


def _steps(
    source: _Source, terms: Mapping[str, int], start: np.datetime64, end: np.datetime64
) -> Iterable[tuple[np.datetime64, np.datetime64, np.ndarray]]:
    file = source.file
    inside = np.flatnonzero((file.start >= start) & (file.end <= end)) if terms else np.empty(0)
    for run in np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1):
        for first in range(0, run.size, _STEPS_A_READ):
            batch = run[first : first + _STEPS_A_READ]
            steps = slice(int(batch[0]), int(batch[-1]) + 1)
            values = np.zeros((batch.size, file.lat.size, file.lon.size))
            for name, sign in terms.items():
                values += sign * source.reader.read(file, name, steps)
            yield from zip(file.start[steps].astype("M8[m]"), file.end[steps], values, strict=True)


def _inspect(path: str, named: bool) -> list[_Source]:
    readers = installed().reference_readers.values()
    for reader in readers:
        if file := reader.inspect(path):
            return [_place(reader, file)]
    if named:
        raise InputError(
            path,
            "is neither a cube nor a reference product",
            f"These are read: {'; '.join(reader.summary or reader.name for reader in readers)}.",
        )
    return []


def _place(reader: ReferenceReader, file: ReferenceFile) -> _Source:
    months = file.start.astype("M8[M]")
    monthly = bool(((file.start == months) & (file.end == months + _MONTH)).all())
    rows, columns = file.lat + 89.5, (file.lon + 179.5) % 360
    faults = []
    if file.cell_size[1] >= 360:
        faults.append("a zonal mean")
    elif not np.allclose(file.cell_size, 1, atol=1e-3):
        faults.append("on a {:g}° × {:g}° grid".format(*file.cell_size))
    elif not all(np.allclose(v, np.rint(v), 0, 1e-3) for v in (rows, columns)) or not (
        np.abs(file.lat).max() < 90
    ):
        faults.append("on a grid that is not centred on half degrees")
    if not monthly and (file.end - file.start).max() > _DAY:
        longest = np.argmax(file.end - file.start)
        faults.append(f"a mean over {day_range(file.start[longest], file.end[longest])}")
    if faults:
        cause = f"is {' and '.join(faults)}, so it cannot be paired with a cube's cells and periods"
        raise InputError(file.path, cause, _AS_SUPPLIED)
    return _Source(
        reader, file, np.rint(rows).astype(int), np.rint(columns).astype(int) % 360, monthly
    )


def _step_name(source: _Source) -> str:
    hours = (source.file.end[0] - source.file.start[0]) / np.timedelta64(1, "h")
    if source.monthly:
        return "monthly"
    return {1: "hourly", 24: "daily"}.get(round(hours), f"{hours:g}-hourly")
