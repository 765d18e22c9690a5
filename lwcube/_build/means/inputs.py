"""What each tile of each period is made from, and so whether it is up to date.

A tile's record holds a digest of its inputs. It is made again when that is no longer the digest of
what is there, so new, late and replaced granules need no special case. The 1° grid counts as one
more tile, `GLOBE`.
"""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date

from lwcube._build.jobs import MeanInputs, StoredChunks
from lwcube._build.planning.day import digest_of, identity
from lwcube._calendar import ONE_DAY
from lwcube._cube.ledger.ledger import Ledger, TileRecords
from lwcube._cube.ledger.records import GranuleRecord, GriddedInput, TileRecord, digest
from lwcube._cube.storage.chunks import GLOBE
from lwcube._cube.storage.pieces import StoredPiece
from lwcube._geometry.blocks import Block

InputsByTile = dict[str, MeanInputs]

NOTHING = digest([])
_AND = "+"  # between the digests of a tile's pieces and of its gridded inputs


def days_to_check(ledger: Ledger) -> list[date]:
    """The pending days, and the neighbours that their granules may reach across midnight."""
    state = ledger.state
    first, last = state.first_day or date.max, state.last_day or date.min
    days = {day + offset * ONE_DAY for day in state.pending for offset in (-1, 0, 1)}
    return sorted(day for day in days if first <= day <= last)


def from_pieces(ledger: Ledger, day: date, records: TileRecords) -> InputsByTile:
    """The inputs of a day's tiles. A recorded tile that no piece reaches any more has none."""
    by_tile: dict[str, dict[Block, list[StoredPiece]]] = {t: {} for t in records if t != GLOBE}
    for block, pieces in ledger.pieces(day).items():
        by_tile.setdefault(str(block.tile), {})[block] = pieces
    gridded = _for_daily_step(ledger, day)
    weather = digest_of(gridded)
    inputs = {}
    for tile, blocks in sorted(by_tile.items()):
        source = digest([(p.key, p.checksum) for pieces in blocks.values() for p in pieces])
        if blocks and ledger.state.spec.daily_inputs:
            source += _AND + weather
        inputs[tile] = MeanInputs(source, blocks, gridded=gridded)
    return inputs


def _for_daily_step(ledger: Ledger, day: date) -> tuple[GriddedInput, ...]:
    """The day's gridded inputs, or its neighbours' if only their granules reach it."""
    if not (fields := set(ledger.state.spec.daily_inputs)):
        return ()
    days = [day] if day in ledger.state.days else [day - ONE_DAY, day + ONE_DAY]
    entries = {identity(e): e for other in days for e in ledger.day(other).gridded}
    return tuple(entry for entry in entries.values() if not fields.isdisjoint(entry.fields))


def without_weather(source: str) -> str:
    """The source of a tile whose daily step could not run. Such a tile is always stale."""
    return source.partition(_AND)[0]


def from_tiles(ledger: Ledger, day: date, records: TileRecords) -> InputsByTile:
    """The inputs of a day's 1° grid: the 5 km chunks of its tiles, once all are finished."""
    tiles = {tile: record for tile, record in records.items() if tile != GLOBE}
    if not _are_finished(tiles):
        return {}
    step = ledger.time_step("daily", day)
    chunks = tuple(
        StoredChunks(step, {n: crc for n, crc in record.objects.items() if n.startswith("5km/")})
        for record in tiles.values()
    )
    return {GLOBE: MeanInputs(_digest_of_sources(tiles), chunks=chunks)}


def from_days(
    ledger: Ledger, days: Mapping[date, TileRecords], records: TileRecords
) -> InputsByTile:
    """The inputs of those tiles of a longer period whose `days` are all finished."""
    inputs = {}
    for tile in sorted(set(records).union(*days.values())):
        by_day = {day: tiles[tile] for day, tiles in days.items() if tile in tiles}
        if _are_finished(by_day):
            chunks = tuple(
                StoredChunks(ledger.time_step("daily", day), record.objects)
                for day, record in by_day.items()
            )
            inputs[tile] = MeanInputs(_digest_of_sources(by_day), chunks=chunks)
    return inputs


def stale(records: TileRecords, inputs: InputsByTile) -> InputsByTile:
    """Those of `inputs` that are not what their tiles were made from."""
    made_from = {tile: record.source for tile, record in records.items()}
    return {tile: now for tile, now in inputs.items() if made_from.get(tile, NOTHING) != now.digest}


def granules_without_pieces(ledger: Ledger, day: date) -> dict[str, GranuleRecord]:
    return {n: g for n, g in ledger.granules_around(day).items() if g.pruned or g.pieces_lost}


def blockers(ledger: Ledger, day: date) -> dict[str, GranuleRecord]:
    """The granules whose pieces are gone, and are needed to bring `day` up to date."""
    if not (gone := granules_without_pieces(ledger, day)):
        return {}
    records = ledger.tiles("daily", day)
    # New gridded inputs alone do not hold a pruned day back: it keeps its values.
    made_from = {tile: without_weather(record.source or "") for tile, record in records.items()}
    tiles = [
        now
        for tile, now in from_pieces(ledger, day, records).items()
        if made_from.get(tile, NOTHING) != without_weather(now.digest)
    ]
    return {name: gone[name] for tile in tiles for name in tile.granules.intersection(gone)}


def _are_finished(records: Mapping[str, TileRecord] | Mapping[date, TileRecord]) -> bool:
    return all(record.source is not None for record in records.values())


def _digest_of_sources(records: Mapping[str, TileRecord] | Mapping[date, TileRecord]) -> str:
    return digest([(name, record.source) for name, record in records.items()])
