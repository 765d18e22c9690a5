"""Deletes overpass pieces that the daily means no longer need."""

from __future__ import annotations

from datetime import date

from lwcube._engine.reduce_stage import days_to_check
from lwcube._engine.upkeep import remove_unused_pieces
from lwcube._errors import CubeError
from lwcube._store.ledger import Ledger
from lwcube._store.lock import locked
from lwcube._store.objects import Objects


def prune_pieces(objects: Objects, before: date | None) -> int:
    Ledger.open(objects)  # before locking, which would write into a folder that is no cube
    with locked(objects) as guard:
        ledger = Ledger(objects, Ledger.open(objects).state, guard)
        state = ledger.state
        if not state.days or state.move or ledger.damage():
            raise CubeError(
                f"{objects.location} is unfinished or damaged, and its pieces are still needed. "
                "Build again first."
            )
        # The next day's first granule shares a seam with the last day, whose tiles are then redone.
        before = before or max(state.days)
        kept = {
            name for day in (before, *days_to_check(ledger)) for name in ledger.granules_around(day)
        }
        pruned = 0
        for day in (day for day in state.days if day < before):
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
