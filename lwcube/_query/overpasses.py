"""The instantaneous values, as arrays with one step for each overpass."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from lwcube._cube.reading import Cube, Overpass
from lwcube._cube.spec import FLAGS
from lwcube._cube.storage.pieces import StoredPiece, group_overpasses
from lwcube._geometry.blocks import Block, Window
from lwcube._query.lazy import Part

SCAN_TIME = "scan_time"

# Within half an orbit no place is seen twice, so a step never needs two values for a cell.
_LONGEST = timedelta(minutes=45)


class Step(NamedTuple):
    start: datetime
    instrument: str
    day: date
    pieces: dict[Block, list[StoredPiece]]


def find_steps(cube: Cube, days: Iterable[date], window: Window) -> list[Step]:
    """The overpasses that touch the window's blocks, cut at midnight and at half an orbit."""
    steps: list[Step] = []
    for day in days:
        midnight = datetime.combine(day, time())
        by_block = cube.ledger.pieces(day, Window(*map(int, window)).blocks())
        for stretch in group_overpasses([piece for here in by_block.values() for piece in here]):
            step = None
            for visit in _visits(stretch):
                start, block = max(visit[0].start, midnight), visit[0].block
                if step is None or start - step.start > _LONGEST or block in step.pieces:
                    steps.append(step := Step(start, visit[0].instrument, day, {}))
                step.pieces[block] = visit
    return sorted(steps, key=lambda step: (step.start, step.instrument))


def _visits(pieces: Iterable[StoredPiece]) -> list[list[StoredPiece]]:
    """The pieces of each pass over each block, in order of time."""
    by_block: dict[Block, list[StoredPiece]] = {}
    for piece in pieces:
        by_block.setdefault(piece.block, []).append(piece)
    return sorted(visit for here in by_block.values() for visit in group_overpasses(here))


class StoredOverpasses:
    def __init__(self, cube: Cube, steps: Sequence[Step]) -> None:
        self._cube, self._steps = cube, steps
        self._cache_for_cells = functools.lru_cache(maxsize=8192)(self._overpass)
        self._cache_for_areas = functools.lru_cache(maxsize=8)(self._overpass)

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, (self._cube.ledger.objects, self._steps)

    def read(self, name: str, parts: Sequence[Part]) -> Iterator[np.ndarray | None]:
        for step, row, column, rows, columns in parts:
            block = Block(row, column)
            if block not in self._steps[step].pieces:
                yield None
                continue
            top, _, left, _ = block.window
            window = Window(
                top + rows.start, top + rows.stop, left + columns.start, left + columns.stop
            )
            # A piece holds every variable, so the next variable is usually served from memory.
            cache = self._cache_for_cells if window.shape == (1, 1) else self._cache_for_areas
            overpass = cache(step, block, window)
            yield {SCAN_TIME: overpass.time, FLAGS: overpass.flags, **overpass.values}[name]

    def _overpass(self, index: int, block: Block, window: Window) -> Overpass:
        step = self._steps[index]
        return self._cube.overpass(step.day, window, step.pieces[block])


def _reopen(objects: Any, steps: Sequence[Step]) -> StoredOverpasses:
    return StoredOverpasses(Cube.open(objects.location, objects.storage_options), steps)
