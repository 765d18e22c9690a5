"""Stage 2 for one unit: a tile's day, the 1° grid's day, or either's longer period."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from lwcube._engine.jobs import UnitJob
from lwcube._gridding.blocks import Tile
from lwcube._reduce.coarsen import coarsen_tile
from lwcube._reduce.daily import daily_means
from lwcube._reduce.longer import PeriodMean
from lwcube._reduce.one_degree import upscale
from lwcube._store.chunks import GLOBE, Chunk
from lwcube._store.pieces import read_overpasses, seconds_into

Chunks = dict[Chunk, dict[str, np.ndarray]]


def compute(job: UnitJob) -> Chunks:
    if job.step.period != "daily":
        return _longer_period(job)
    if job.unit == GLOBE:
        return {Chunk(GLOBE, 0, 0): upscale(job.setup.spec, _tiles(job))}
    return _tile_day(job)


def _tile_day(job: UnitJob) -> Chunks:
    spec, day = job.setup.spec, job.step.start
    blocks = {}
    for block, stored in (job.pieces or {}).items():
        pieces = [
            (piece, seconds_into(day, source.start))
            for overpass in read_overpasses(job.setup.objects, stored, day)
            for source, piece in overpass
        ]
        blocks[block] = daily_means(spec, block, day, pieces)
    chunks = {Chunk("5km", *Tile.parse(job.unit)): coarsen_tile(spec, blocks)}
    if spec.grid == "1km":
        chunks |= {Chunk("1km", *block): arrays for block, arrays in blocks.items()}
    return chunks


def _tiles(job: UnitJob) -> Iterator[tuple[Tile, Mapping[str, np.ndarray]]]:
    for step, objects in job.parts:
        if chunks := list(step.read(objects)):
            place = chunks[0][0]
            yield Tile(place.row, place.column), {name: values for _, name, values in chunks}


def _longer_period(job: UnitJob) -> Chunks:
    means: dict[Chunk, PeriodMean] = {}
    for step, objects in job.parts:
        # A longer period counts days, so the days' own counts need not be read.
        needed = {name: crc for name, crc in objects.items() if "_count/" not in name}
        for chunk, name, values in step.read(needed):
            if chunk not in means:
                means[chunk] = PeriodMean(job.setup.spec.arrays(chunk.grid))
            means[chunk].add(name, values)
    return {chunk: mean.result() for chunk, mean in means.items()}
