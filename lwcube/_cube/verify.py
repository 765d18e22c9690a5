"""Checks every stored object against the ledger."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import Any

from lwcube._calendar import period_number, period_start, start_of
from lwcube._cube.ledger.ledger import (
    DAMAGE,
    HOME,
    DamagedRecordError,
    Ledger,
    piece_key,
    record_key,
)
from lwcube._cube.storage.chunks import array_prefix
from lwcube._cube.storage.store import ObjectStore, checksum
from lwcube._support.errors import CubeError

_BATCH = 64


def verify(
    cube: str | os.PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> list[str]:
    """Every fault in a cube, one sentence each; none if it is whole and finished.

    Reads the whole cube. Damage is noted in the ledger, and the next build checks it again
    and repairs it.
    """
    ledger = Ledger.open(ObjectStore(cube, storage_options))
    state, objects = ledger.state, ledger.objects
    if state.pending or state.first_day is None:
        # Checksums are not final until the build is.
        since = f": {len(state.pending)} day(s) from {state.pending[0]}" if state.pending else ""
        return [f"the last build is unfinished{since}"]

    damage = find_damage(ledger)
    if damage and Ledger.open(objects).state != state:
        return ["a build changed the cube while it was being verified: verify it again"]
    with contextlib.suppress(CubeError):  # a read-only cube can be verified, though not repaired
        if damage:
            ledger.save_damage(sorted(damage))
        elif ledger.damage():
            objects.delete([DAMAGE])
    return [f"{key} {fault}" for key, fault in damage.items()]


def find_damage(ledger: Ledger, among: Collection[str] | None = None) -> dict[str, str]:
    """What is wrong with each faulty object, by key: of the whole cube, or only `among` some."""

    def is_wanted(key: str) -> bool:
        return among is None or key in among

    damage = dict.fromkeys(_missing_records(ledger), "is missing")
    expected = ((key, crc) for key, crc in _expected_objects(ledger, damage) if is_wanted(key))
    while batch := dict(itertools.islice(expected, _BATCH)):
        for (key, crc), data in zip(batch.items(), ledger.objects.get_many(batch), strict=True):
            if data is None or checksum(data) != crc:
                damage[key] = "is missing" if data is None else "is damaged"
    if not any(key.startswith(f"{HOME}/ledger/") for key in damage):
        damage |= dict.fromkeys(_stray_chunks(ledger), "is not in the ledger")
    return {key: fault for key, fault in damage.items() if is_wanted(key)}


def _missing_records(ledger: Ledger) -> Iterator[str]:
    days = ledger.state.days
    needed = {"granules": set(days)}
    for period in ledger.state.spec.periods:
        needed[period] = {
            start_of(period, d) for s in days.values() for d in (s.first_day, s.last_day)
        }
    for kind, starts in needed.items():
        yield from (record_key(kind, day) for day in sorted(starts - set(ledger.recorded(kind))))


def _stray_chunks(ledger: Ledger) -> Iterator[str]:
    """Chunks that no build wrote, which readers would take for data."""
    spec, objects = ledger.state.spec, ledger.objects
    for period in spec.periods:
        first = period_number(period, ledger.state.first_day or date.min)
        folders: dict[int, list[str]] = {}
        for prefix in (
            array_prefix(spec, g, period, a) for g in spec.grids for a in spec.arrays(g)
        ):
            for index in filter(str.isdigit, objects.children(prefix)):
                folders.setdefault(int(index), []).append(f"{prefix}/{index}")
        for number, prefixes in sorted(folders.items()):
            start = period_start(period, first + number)
            known = {key for key, _ in _recorded_objects(ledger, period, start)}
            found = (key for prefix in prefixes for key in objects.keys(prefix))
            yield from (
                key for key in found if key not in known and key.rpartition("/")[2].isdigit()
            )


def _expected_objects(ledger: Ledger, damage: dict[str, str]) -> Iterator[tuple[str, int]]:
    yield from ledger.state.metadata.items()
    for kind in ("granules", *ledger.state.spec.periods):
        for day in ledger.recorded(kind):
            try:
                yield from _recorded_objects(ledger, kind, day)
            except DamagedRecordError:
                damage[record_key(kind, day)] = "is damaged"


def _recorded_objects(ledger: Ledger, kind: str, day: date) -> Iterator[tuple[str, int]]:
    if kind == "granules":
        for granule in ledger.day(day).granules.values():
            if not granule.pruned:
                yield from ((piece_key(granule, b), crc) for b, crc in granule.pieces.items())
    else:
        step = ledger.time_step(kind, day)
        for tile in ledger.tiles(kind, day).values():
            yield from ((step.key(name), crc) for name, crc in tile.objects.items())
