"""Checks every stored object against the ledger."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from lwcube._errors import CubeError
from lwcube._reduce.periods import start_of
from lwcube._store.ledger import DAMAGE, Ledger, piece_key, record_key
from lwcube._store.objects import Objects, checksum

_BATCH = 64


def verify(
    cube: str | os.PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> list[str]:
    """Every fault in a cube, one sentence each; none if it is whole and finished.

    Reads the whole cube. Damage is noted in the ledger, and the next build repairs it.
    """
    ledger = Ledger.open(Objects(cube, storage_options))
    state, objects = ledger.state, ledger.objects
    if state.pending or state.first_day is None:
        # Checksums are not final until the build is.
        since = f": {len(state.pending)} day(s) from {state.pending[0]}" if state.pending else ""
        return [f"the last build is unfinished{since}"]

    faults: list[str] = []
    damage = dict.fromkeys(_missing_records(ledger), "is missing")
    expected = _expected_objects(ledger, faults)
    while batch := dict(itertools.islice(expected, _BATCH)):
        for (key, crc), data in zip(batch.items(), objects.get_many(batch), strict=True):
            if data is None or checksum(data) != crc:
                damage[key] = "is missing" if data is None else "is damaged"
    with contextlib.suppress(CubeError):  # a read-only cube can be verified, though not repaired
        if damage:
            ledger.save_damage(sorted(damage))
        elif ledger.damage():
            objects.delete([DAMAGE])
    return faults + [f"{key} {fault}" for key, fault in damage.items()]


def _missing_records(ledger: Ledger) -> Iterator[str]:
    days = ledger.state.days
    needed = {"granules": set(days)}
    for period in ledger.state.spec.periods:
        needed[period] = {
            start_of(period, d) for s in days.values() for d in (s.first_day, s.last_day)
        }
    for kind, starts in needed.items():
        yield from (record_key(kind, day) for day in sorted(starts - set(ledger.recorded(kind))))


def _expected_objects(ledger: Ledger, faults: list[str]) -> Iterator[tuple[str, int]]:
    yield from ledger.state.metadata.items()
    for kind in ("granules", *ledger.state.spec.periods):
        for day in ledger.recorded(kind):
            try:
                yield from _recorded_objects(ledger, kind, day)
            except CubeError as error:
                faults.append(str(error))


def _recorded_objects(ledger: Ledger, kind: str, day: date) -> Iterator[tuple[str, int]]:
    if kind == "granules":
        for granule in ledger.day(day).granules.values():
            if not granule.pruned:
                yield from ((piece_key(granule, b), crc) for b, crc in granule.pieces.items())
    else:
        step = ledger.time_step(kind, day)
        for unit in ledger.units(kind, day).values():
            yield from ((step.key(name), crc) for name, crc in unit.objects.items())
