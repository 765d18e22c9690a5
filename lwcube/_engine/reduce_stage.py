"""Stage 2 across the cluster: brings the pending days, and their periods, up to date.

Each unit's record holds a digest of what it was made from. A unit is recomputed when that digest
is no longer the digest of what is there, so new, late and replaced granules need no special case.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from typing import Any

from lwcube._engine.jobs import UnitJob
from lwcube._engine.session import Session
from lwcube._engine.tasks import reduce_unit
from lwcube._gridding.blocks import Block
from lwcube._reduce.periods import ONE_DAY, days_of, start_of
from lwcube._store.chunks import GLOBE
from lwcube._store.ledger import Ledger, Units, record_key
from lwcube._store.objects import DamagedObjectError
from lwcube._store.pieces import StoredPiece
from lwcube._store.records import GranuleRecord, UnitRecord, digest

Wanted = dict[str, tuple[str, dict[str, Any]]]
"""For each unit: the digest of its inputs, and those inputs as arguments of a `UnitJob`."""

NOTHING = digest([])


def days_to_check(ledger: Ledger) -> list[date]:
    """The pending days, and the neighbours that their granules may reach across midnight."""
    state = ledger.state
    days = {day + offset * ONE_DAY for day in state.pending for offset in (-1, 0, 1)}
    return sorted(
        d for d in days if (state.first_day or date.max) <= d <= (state.last_day or date.min)
    )


def tile_inputs(ledger: Ledger, day: date, units: Units) -> Wanted:
    by_tile: dict[str, dict[Block, list[StoredPiece]]] = {
        unit: {} for unit in units if unit != GLOBE
    }
    for block, pieces in ledger.pieces(day).items():
        by_tile.setdefault(str(block.tile), {})[block] = pieces
    return {
        tile: (
            digest([(p.key, p.checksum) for ps in blocks.values() for p in ps]),
            {"pieces": blocks},
        )
        for tile, blocks in sorted(by_tile.items())
    }


def stale(units: Units, wanted: Wanted) -> Wanted:
    return {u: w for u, w in wanted.items() if (units[u].source if u in units else NOTHING) != w[0]}


def granules_of(tile: tuple[str, dict[str, Any]]) -> set[str]:
    return {piece.granule for pieces in tile[1]["pieces"].values() for piece in pieces}


def granules_without_pieces(ledger: Ledger, day: date) -> dict[str, GranuleRecord]:
    return {n: g for n, g in ledger.granules_around(day).items() if g.pruned or g.pieces_lost}


def blockers(ledger: Ledger, day: date) -> dict[str, GranuleRecord]:
    """The granules whose pieces are gone, and are needed to bring `day` up to date."""
    gone = granules_without_pieces(ledger, day)
    units = ledger.units("daily", day) if gone else {}
    tiles = stale(units, tile_inputs(ledger, day, units)).values() if gone else ()
    return {name: gone[name] for tile in tiles for name in granules_of(tile).intersection(gone)}


class ReduceStage:
    def __init__(self, session: Session) -> None:
        self._session, self._ledger = session, session.ledger
        self.damaged: set[str] = set()

    def run(self) -> None:
        """Units that meet a damaged object stay unfinished, and its key is left in `damaged`."""
        days = days_to_check(self._ledger)
        daily = [("daily", day) for day in days]
        longer = sorted(
            {(p, start_of(p, d)) for p in self._ledger.state.spec.periods[1:] for d in days}
        )
        self._update("Daily tiles", daily, self._tile_inputs)
        self._update("Daily 1°", daily, self._globe_inputs)
        self._update("Longer periods", longer, self._period_inputs)

    def _tile_inputs(self, _: str, day: date, units: Units) -> Wanted:
        """A tile that lacks pieces stays as it is."""
        gone = granules_without_pieces(self._ledger, day)
        tiles = tile_inputs(self._ledger, day, units)
        return {
            tile: inputs for tile, inputs in tiles.items() if granules_of(inputs).isdisjoint(gone)
        }

    def _globe_inputs(self, _: str, day: date, units: Units) -> Wanted:
        tiles = {unit: record for unit, record in units.items() if unit != GLOBE}
        step = self._ledger.time_step("daily", day)
        coarse = [
            {n: crc for n, crc in r.objects.items() if n.startswith("5km/")} for r in tiles.values()
        ]
        inputs = _from_parts(tiles, [(step, objects) for objects in coarse])
        return {GLOBE: inputs} if inputs else {}

    def _period_inputs(self, period: str, start: date, units: Units) -> Wanted:
        days = {day: self._ledger.units("daily", day) for day in days_of(period, start)}
        summaries = self._ledger.state.days
        seen = {summaries[day].first_day for day in days if day in summaries}
        if lost := [day for day in days if day in seen and not days[day]]:
            self.damaged.update(record_key("daily", day) for day in lost)
            return {}
        wanted = {}
        for unit in sorted(set(units).union(*days.values())):
            records = {day: day_units[unit] for day, day_units in days.items() if unit in day_units}
            parts = [
                (self._ledger.time_step("daily", day), r.objects) for day, r in records.items()
            ]
            if inputs := _from_parts(records, parts):
                wanted[unit] = inputs
        return wanted

    def _update(
        self,
        title: str,
        steps: Iterable[tuple[str, date]],
        inputs_of: Callable[[str, date, Units], Wanted],
    ) -> None:
        ledger, open_steps = self._ledger, dict[tuple[str, date], Units]()
        left: Counter[tuple[str, date]] = Counter()

        def stale_units(step: tuple[str, date]) -> tuple[Units, Wanted]:
            units = ledger.units(*step)
            return units, stale(units, inputs_of(*step, units))

        def jobs() -> Iterator[UnitJob]:
            for step in filter(sizes.get, sizes):
                units, wanted = stale_units(step)
                had_chunks = set(units)
                # Marked unfinished first, so that a rerun knows where stray chunks may lie.
                units |= {unit: UnitRecord() for unit in wanted}
                ledger.save_units(*step, units)
                open_steps[step], left[step] = units, len(wanted)
                for unit, (source, inputs) in wanted.items():
                    time_step = ledger.time_step(*step)
                    yield UnitJob(
                        self._session.setup, time_step, unit, source, unit in had_chunks, **inputs
                    )

        sizes = {step: len(stale_units(step)[1]) for step in steps}
        with self._session.progress.stage(title, sum(sizes.values())) as advance:
            for job, outcome in self._session.pool.run(reduce_unit, jobs()):
                step = job.step.period, job.step.start
                if isinstance(outcome, DamagedObjectError):
                    self.damaged.add(outcome.args[0])
                elif job.source == NOTHING:
                    del open_steps[step][job.unit]
                else:
                    open_steps[step][job.unit] = UnitRecord(job.source, outcome)
                left[step] -= 1
                if not left[step]:
                    ledger.save_units(*step, open_steps.pop(step))
                advance()


def _from_parts(
    records: Mapping[Any, UnitRecord], parts: list[Any]
) -> tuple[str, dict[str, Any]] | None:
    """None while one of the parts is itself unfinished."""
    if any(record.source is None for record in records.values()):
        return None
    return digest([(name, record.source) for name, record in records.items()]), {
        "parts": tuple(parts)
    }
