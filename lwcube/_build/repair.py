"""Keeps the ledger's summaries true, acts on damage, and clears away what nothing points to."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from datetime import date

from lwcube._build.context import BuildContext
from lwcube._build.means.inputs import blockers, days_to_check, granules_without_pieces
from lwcube._calendar import days_of, period_number, period_start, start_of
from lwcube._cube.ledger.ledger import HOME, Ledger, piece_key
from lwcube._cube.ledger.records import DaySummary, TileRecord, union_of
from lwcube._cube.storage.chunks import array_prefix
from lwcube._cube.storage.pieces import PIECES
from lwcube._inputs.inventory import GranuleKey
from lwcube.plugin import Instrument

_NOTICES_A_DAY = 10


def summarise_pending_days(ledger: Ledger) -> None:
    days = ledger.state.days
    for day in ledger.state.pending:
        granules = [
            granule for granule in ledger.whole_day(day).granules.values() if granule.pieces
        ]
        days.pop(day, None)
        if granules:
            days[day] = DaySummary(
                granules=len(granules),
                first_day=min(granule.first_scan for granule in granules).date(),
                last_day=max(granule.last_scan for granule in granules).date(),
                instruments=sorted({granule.instrument for granule in granules}),
                revisions=sorted({granule.revision for granule in granules}),
                window=union_of([granule.window for granule in granules]),
                simulated=any(granule.simulated for granule in granules),
                notices=sorted({n for granule in granules for n in granule.notices})[
                    :_NOTICES_A_DAY
                ],
            )
    ledger.state.days = dict(sorted(days.items()))


def mark_for_repair(context: BuildContext, keys: Collection[str]) -> None:
    """Mark whatever owns these objects as needing to be made again."""
    ledger = context.ledger
    lost_pieces: set[date] = set()
    steps: set[tuple[str, date]] = set()
    chunks = set()
    for key in keys:
        parts = key.split("/")
        if key.startswith(PIECES):
            lost_pieces.add(date.fromisoformat(parts[2]))
        elif key.startswith(f"{HOME}/ledger/"):
            ledger.objects.delete([key])
            if parts[2] != "granules":
                steps.add((parts[2], date.fromisoformat(parts[3][:10])))
        elif key not in ledger.state.metadata and ledger.state.first_day:
            number = period_number(parts[1], ledger.state.first_day) + int(parts[-3])
            steps.add((parts[1], period_start(parts[1], number)))
            chunks.add(key)
    in_doubt = lost_pieces.union(*(days_of(*step) for step in steps))
    # Finishing any day rewrites all the metadata, so at least one is marked.
    context.mark_pending(in_doubt or list(ledger.state.days)[-1:])

    for day in lost_pieces:
        record = ledger.day(day)
        for granule in record.granules.values():
            if any(piece_key(granule, block) in keys for block in granule.pieces):
                granule.pieces_lost = True
        ledger.save_day(day, record)
    for step in steps:
        tiles, time_step = ledger.tiles(*step), ledger.time_step(*step)
        for tile, tile_record in tiles.items():
            if any(time_step.key(name) in keys for name in tile_record.objects):
                tiles[tile] = TileRecord()
        ledger.save_tiles(*step, tiles)
    ledger.objects.delete(chunks)  # a stray one has no tile to overwrite it


def remake_means(ledger: Ledger) -> None:
    """Mark as unfinished the means of every day that still has all its pieces."""
    days = [day for day in ledger.recorded("daily") if not granules_without_pieces(ledger, day)]
    for step in {(p, start_of(p, day)) for p in ledger.state.spec.periods for day in days}:
        ledger.save_tiles(*step, {tile: TileRecord() for tile in ledger.tiles(*step)})


def granules_to_restore(ledger: Ledger) -> set[GranuleKey]:
    """Those with damaged pieces, and the pruned ones that a stale tile is made from."""
    return {
        GranuleKey(g.start, Instrument(g.sensor, g.platform), g.reader)
        for day in days_to_check(ledger)
        for g in (
            *blockers(ledger, day).values(),
            *(g for g in ledger.granules_around(day).values() if g.pieces_lost),
        )
    }


def remove_unused_pieces(ledger: Ledger, days: Iterable[date]) -> None:
    for day in days:
        used = {g.folder for g in ledger.day(day).granules.values() if not g.pruned}
        for folder in set(ledger.objects.children(f"{PIECES}/{day}")) - used:
            ledger.objects.delete_tree(f"{PIECES}/{day}/{folder}")


def remove_partial_files(ledger: Ledger, days: Collection[date]) -> None:
    """Delete the temporary files that a killed writer left in a folder, near these days."""
    root, state = ledger.objects.folder, ledger.state
    if root is None:
        return
    patterns = {"*", "*/*", "*/*/*", f"{HOME}/ledger/*/*"} | {f"{PIECES}/{day}/*/*" for day in days}
    for grid in state.spec.grids if state.first_day else ():
        for period in state.spec.periods:
            patterns |= {f"{grid}/{period}/*/*"} | {
                f"{grid}/{period}/{name}/**/*"
                for name in ("time", "time_bnds", "x", "y", "lat", "lon")
            }
            for start in {start_of(period, day) for day in days}:
                index = ledger.time_step(period, start).index
                patterns.add(f"{array_prefix(state.spec, grid, period, '*')}/{index}/*/*")
    for pattern in patterns:
        for path in root.glob(f"{pattern}.partial"):
            path.unlink(missing_ok=True)
