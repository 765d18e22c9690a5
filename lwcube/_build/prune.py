"""Deletes overpass pieces that the daily means no longer need."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date

from lwcube._build.means.inputs import days_to_check
from lwcube._build.repair import remove_unused_pieces
from lwcube._calendar import ONE_DAY
from lwcube._cube.ledger.ledger import Ledger
from lwcube._cube.ledger.lock import locked
from lwcube._cube.storage.store import ObjectStore
from lwcube._support.errors import CubeError


def prune_pieces(objects: ObjectStore, before: date | None) -> int:
    Ledger.open(objects)  # before locking, which would write into a folder that is no cube
    with locked(objects) as guard:
        ledger = Ledger(objects, Ledger.open(objects).state, guard)
        state = ledger.state
        if not state.days or state.move or ledger.damage():
            raise CubeError(
                f"{objects.location} is unfinished or damaged, and its pieces are still needed. "
                "Build again first."
            )
        return _prune_days(ledger, date.min, before or max(state.days))


class Pruner:
    """Prunes the days that a build covers, as it goes, and leaves the cube's other days alone.

    The cube's last day is spared, until a later build has added to it.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._next = max(ledger.state.days, default=date.max)
        self._last = date.min

    def after(self, days: Collection[date]) -> None:
        """The last of `days` waits, since the next granule may share a seam with it."""
        if days:
            self._next, self._last = min(self._next, *days), max(days)
            self._prune_before(self._last)

    def finish(self) -> None:
        self._prune_before(self._last + ONE_DAY)

    def _prune_before(self, day: date) -> None:
        before = min(day, max(self._ledger.state.days, default=date.min))
        if self._next < before:
            _prune_days(self._ledger, self._next, before)
            # The day before may have been held back by a granule at midnight.
            self._next = max(self._next, before - ONE_DAY)


def _prune_days(ledger: Ledger, first: date, before: date) -> int:
    """Prune from `first` up to `before`. The caller holds the lock."""
    # The next day's first granule shares a seam with the last day, whose tiles are then redone.
    kept = {
        name for day in (before, *days_to_check(ledger)) for name in ledger.granules_around(day)
    }
    pruned = 0
    for day in (day for day in ledger.state.days if first <= day < before):
        record = ledger.whole_day(day)
        fresh = [
            granule
            for name, granule in record.granules.items()
            if granule.pieces and not granule.pruned and name not in kept
        ]
        for granule in fresh:
            granule.pruned, granule.pieces_lost = True, False
        if fresh:
            ledger.save_day(day, record)
        remove_unused_pieces(ledger, [day])
        pruned += len(fresh)
    return pruned
