"""The ledger: what is finished, and from which inputs. Only the lock's holder writes it."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from typing import Any

import pydantic

from lwcube._calendar import ONE_DAY
from lwcube._cube.ledger.records import FORMAT_VERSION, DayRecord, GranuleRecord, State, TileRecord
from lwcube._cube.storage.chunks import TimeStep
from lwcube._cube.storage.pieces import PIECES, StoredPiece
from lwcube._cube.storage.store import ObjectStore
from lwcube._geometry.blocks import Block
from lwcube._support.errors import CubeError

HOME = "_lwcube"
STATE = f"{HOME}/state.json"
DAMAGE = f"{HOME}/damage.json"

# A granule this near midnight may own cells at its seam with a granule of the other day.
_SEAM = timedelta(seconds=30)

TileRecords = dict[str, TileRecord]

_adapter = functools.cache(pydantic.TypeAdapter)


def record_key(kind: str, day: date) -> str:
    """`kind` is ``granules`` or a period."""
    return f"{HOME}/ledger/{kind}/{day}.json"


def piece_key(record: GranuleRecord, block: Block | str) -> str:
    return f"{PIECES}/{record.start.date()}/{record.folder}/{block}"


def read_state(objects: ObjectStore) -> State | None:
    document = _read_json(objects, STATE)
    if isinstance(document, dict) and document.get("format", 0) > FORMAT_VERSION:
        raise CubeError(
            f"{objects.location} has cube format {document['format']}, and this lwcube reads up "
            f"to {FORMAT_VERSION}. Upgrade lwcube."
        )
    return None if document is None else _parse(objects, STATE, State, document)


def _read_json(objects: ObjectStore, key: str) -> Any:
    data = objects.get(key)
    try:
        return None if data is None else json.loads(data)
    except ValueError as error:
        raise _damaged(objects, key) from error


def _parse(objects: ObjectStore, key: str, kind: Any, document: Any) -> Any:
    try:
        return _adapter(kind).validate_python(document)
    except pydantic.ValidationError as error:
        raise _damaged(objects, key) from error


class DamagedRecordError(CubeError):
    """A ledger file that cannot be parsed."""


def _damaged(objects: ObjectStore, key: str) -> DamagedRecordError:
    remedy = "build a new cube" if key == STATE else "run `lwcube verify`, then build again"
    return DamagedRecordError(
        f"{objects.location}/{key}: this ledger file is damaged. Restore it, or {remedy}."
    )


class Ledger:
    """Reads and writes a cube's records. `guard` is called before each write, and may refuse it."""

    def __init__(
        self, objects: ObjectStore, state: State, guard: Callable[[], None] = lambda: None
    ) -> None:
        self.objects = objects
        self.state = state
        self._guard = guard
        # Work moves through the days in order, and each day looks at its neighbours.
        self._recent_day = functools.lru_cache(maxsize=4)(self.whole_day)

    @classmethod
    def open(cls, objects: ObjectStore) -> Ledger:
        state = read_state(objects)
        if state is None:
            raise CubeError(
                f"{objects.location} is not an lwcube cube: it has no {STATE}. "
                "Give the path that `lwcube build` had as --out."
            )
        return cls(objects, state)

    def save_state(self) -> None:
        self._write(STATE, State, self.state)

    def day(self, day: date) -> DayRecord:
        return self._read(record_key("granules", day), DayRecord) or DayRecord()

    def whole_day(self, day: date) -> DayRecord:
        """As `day`, but refuses a record that has lost granules: the means would lose them too."""
        record, summary = self.day(day), self.state.days.get(day)
        if summary and len(record.granules) < summary.granules:
            raise CubeError(
                f"{self.objects.location}/{record_key('granules', day)} was lost. Restore it, or "
                f"build again with all {summary.granules} granule(s) of {day} among the inputs."
            )
        return record

    def save_day(self, day: date, record: DayRecord) -> None:
        record.granules = dict(sorted(record.granules.items()))
        self._write(record_key("granules", day), DayRecord, record)
        self._recent_day.cache_clear()

    def recorded(self, kind: str) -> list[date]:
        names = self.objects.children(f"{HOME}/ledger/{kind}")
        return [date.fromisoformat(name[:10]) for name in names if name[10:] == ".json"]

    def tiles(self, period: str, start: date) -> TileRecords:
        return self._read(record_key(period, start), TileRecords) or {}

    def save_tiles(self, period: str, start: date, tiles: TileRecords) -> None:
        if tiles:
            self._write(record_key(period, start), TileRecords, dict(sorted(tiles.items())))
        else:
            self.objects.delete([record_key(period, start)])

    def damage(self) -> list[str]:
        """The keys that the last verification found damaged."""
        return self._read(DAMAGE, list[str]) or []

    def save_damage(self, keys: list[str]) -> None:
        self._write(DAMAGE, list[str], keys)

    def time_step(self, period: str, start: date) -> TimeStep:
        first_day = self.state.first_day or start
        return TimeStep(self.objects, self.state.spec, first_day, period, start)

    def granules_around(self, day: date) -> dict[str, GranuleRecord]:
        """The granules with scans on `day`, or at a seam with one that has."""
        begin = datetime.combine(day, time())
        return {
            name: granule
            for other in (day - ONE_DAY, day, day + ONE_DAY)
            for name, granule in self._recent_day(other).granules.items()
            if granule.pieces
            and granule.last_scan >= begin - _SEAM
            and granule.first_scan < begin + ONE_DAY + _SEAM
        }

    def pieces(
        self, day: date, blocks: Iterable[Block] | None = None
    ) -> dict[Block, list[StoredPiece]]:
        """The pieces that decide `day`'s values, for those of `blocks` that were seen that day."""
        wanted = None if blocks is None else set(map(str, blocks))
        by_block: dict[Block, list[StoredPiece]] = {}
        seen = set()
        for name, g in self.granules_around(day).items():
            for text in g.pieces if wanted is None else wanted.intersection(g.pieces):
                block, key, crc = Block.parse(text), piece_key(g, text), g.pieces[text]
                piece = StoredPiece(g.instrument, g.start, g.last_scan, name, block, key, crc)
                by_block.setdefault(block, []).append(piece)
                if g.first_scan.date() <= day <= g.last_scan.date():
                    seen.add(block)
        return {block: sorted(by_block[block]) for block in sorted(seen)}

    def _read(self, key: str, kind: Any) -> Any:
        document = _read_json(self.objects, key)
        return None if document is None else _parse(self.objects, key, kind, document)

    def _write(self, key: str, kind: Any, value: Any) -> None:
        self._guard()
        # Through the json module, which also takes file names that are not valid UTF-8.
        document = _adapter(kind).dump_python(value)
        if kind is State:
            document["days"] = {str(day): summary for day, summary in document["days"].items()}
        text = json.dumps(document, separators=(",", ":"), default=lambda v: v.isoformat())
        self.objects.put({key: text.encode()})
