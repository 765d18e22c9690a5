"""Reads as little of a granule as gives a region's cells the values of a global build.

The outline suggests the scans to read, and their own positions then say which pixels are needed.
Wherever the rest of the granule could have changed the outcome, all of it is read.

Telling junk geolocation takes the whole swath. So that is if the outline has a gap or a jump, or if
the scans read have a missing time, a rejected pixel, or a spacing near the limits.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lwcube._build.jobs import GranuleJob
from lwcube._gridding.footprints import Footprints, measure_footprints, measure_some_scans
from lwcube._gridding.reach import pixels_near, widen
from lwcube._support.errors import InputError
from lwcube.plugin import Swath

# A row's time must be this near its granule's start, in seconds.
_ROW_TIMES = (-3600, 6 * 3600)
# The next granule's first scans overlap at most this many of a granule's last.
_SEAM_SCANS = 3
# A pixel's reach depends on the positions this many rows away.
_FOOTPRINT_ROWS = 2
# Reading more of the scans than this saves too little to risk reading them twice.
_LARGEST_SHARE = 0.8


@dataclass(frozen=True)
class Excerpt:
    """All of a granule, or some of its scans and columns side by side.

    For each row, `seconds` are counted from the granule's start, and `on_seam` says whether a
    neighbouring granule may overlap it. `span` is the first and last second of the whole granule.
    """

    swath: Swath
    footprints: Footprints
    seconds: np.ndarray
    on_seam: np.ndarray
    span: tuple[int, int]
    is_whole: bool


@dataclass(frozen=True)
class ExcerptReader:
    job: GranuleJob
    local: Callable[[str], str]

    def whole(self) -> Excerpt:
        swath = self._read(None)
        footprints = measure_footprints(swath)
        if not footprints.placed.any():
            cause = "its granule has no usable geolocation"
            raise self.job.inputs.error(cause, "Download its files again.")
        seconds, rows = self._filled_seconds(swath), np.arange(swath.shape[0])
        on_seam = _on_seam(rows, len(rows), swath.rows_per_scan)
        return Excerpt(swath, footprints, seconds, on_seam, _span(seconds), is_whole=True)

    def for_region(self, outline: Swath, near: np.ndarray | None) -> Excerpt:
        """`near` is True for each scan that the outline puts near the region, if it can tell."""
        method = self.job.setup.method
        margin = method.algorithm.margin(method.options)
        if near is not None and margin is not None and self.job.inputs.is_pointwise:
            # Ten rows to a scan is a guess, which the scans themselves put to the test.
            chosen = widen(near, 1 + math.ceil(margin / 10))
            with contextlib.suppress(InputError):  # the whole granule decides what is at fault
                if chosen.mean() <= _LARGEST_SHARE and (
                    excerpt := self._from_scans(outline, chosen, margin)
                ):
                    return excerpt
        excerpt = self.whole()
        return _narrowed(excerpt, *self._near(excerpt.footprints), margin)

    def _from_scans(self, outline: Swath, chosen: np.ndarray, margin: int) -> Excerpt | None:
        swath = self._read(np.flatnonzero(chosen))
        is_read = chosen.repeat(swath.rows_per_scan)
        if is_read.sum() != swath.shape[0]:  # The last scan is short.
            return None
        seconds = self._seconds(swath)
        span = np.concatenate([seconds, self._seconds(outline)])
        if np.isnan(span).any() or (footprints := measure_some_scans(swath)) is None:
            return None
        rows, columns = self._near(footprints)
        needed = is_read.copy()
        needed[is_read] = rows
        if not is_read[widen(needed, max(margin, _FOOTPRINT_ROWS))].all():
            return None
        on_seam = _on_seam(np.flatnonzero(is_read), len(is_read), swath.rows_per_scan)
        excerpt = Excerpt(swath, footprints, np.floor(seconds), on_seam, _span(span), False)
        return _narrowed(excerpt, rows, columns, margin)

    def _read(self, scans: np.ndarray | None) -> Swath:
        setup, inputs = self.job.setup, self.job.inputs
        requirements = setup.method.requirements(inputs.key)
        return inputs.read(requirements, self.local, setup.spec.region, scans)

    def _near(self, footprints: Footprints) -> tuple[np.ndarray, np.ndarray]:
        return pixels_near(footprints, self.job.setup.spec.region)

    def _seconds(self, swath: Swath) -> np.ndarray:
        """From the granule's start to each row; NaN where that is unknown or absurd."""
        start = np.datetime64(self.job.inputs.key.start, "s")
        seconds = (swath.time - start) / np.timedelta64(1, "s")
        return np.where((seconds >= _ROW_TIMES[0]) & (seconds <= _ROW_TIMES[1]), seconds, np.nan)

    def _filled_seconds(self, swath: Swath) -> np.ndarray:
        """Whole seconds. Gaps take their neighbours' times."""
        seconds = self._seconds(swath)
        if len(known := np.flatnonzero(np.isfinite(seconds))):
            return np.floor(np.interp(np.arange(len(seconds)), known, seconds[known]))
        if np.isnat(swath.time).all():
            return np.zeros(len(seconds))
        inputs = self.job.inputs
        raise InputError(
            min(inputs.paths.values()),
            f"its scans are from {np.nanmin(swath.time)}, but its name says {inputs.key.start}",
            "Give the granule's files their original names.",
        )


def _narrowed(
    excerpt: Excerpt, rows: np.ndarray, columns: np.ndarray, margin: int | None
) -> Excerpt:
    """Only `rows` and `columns` keep their reach. With a `margin`, pixels beyond it are cut out."""
    swath, footprints = excerpt.swath, excerpt.footprints
    footprints.reach[~rows] = 0
    footprints.reach[:, ~columns] = 0
    if margin is None or not rows.any():
        return excerpt
    cell = math.lcm(*map(swath.cell_size, swath.fields.values()))
    # A pixel on the swath's rim is shaped by its neighbours.
    rows = widen(rows, max(margin, 1), math.lcm(cell, swath.rows_per_scan))
    columns = widen(columns, max(margin, 1), cell)
    if len(columns) % cell and columns[-1]:
        # The last cell is ragged, and the size of a field's cells is told from its width.
        columns[max(len(columns) // cell - 2 * cell - 1, 0) * cell :] = True
    if rows.mean() * columns.mean() > _LARGEST_SHARE:
        return excerpt
    rows, columns = np.flatnonzero(rows), np.flatnonzero(columns)
    return replace(
        excerpt,
        swath=swath.take(rows, columns),
        footprints=footprints.take(rows, columns),
        seconds=excerpt.seconds[rows],
        on_seam=excerpt.on_seam[rows],
        is_whole=False,
    )


def _on_seam(rows: np.ndarray, rows_in_granule: int, rows_per_scan: int) -> np.ndarray:
    return np.minimum(rows, rows_in_granule - 1 - rows) < _SEAM_SCANS * rows_per_scan


def _span(seconds: np.ndarray) -> tuple[int, int]:
    return math.floor(seconds.min()), math.floor(seconds.max())
