"""Stage 2 for one job: a tile's day, the 1° grid's day, or either's longer period."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from lwcube._aggregate.coarsen import coarsen_tile
from lwcube._aggregate.daily import TimedPiece, daily_means
from lwcube._aggregate.daily_step import stepped_means
from lwcube._aggregate.longer import PeriodMean
from lwcube._aggregate.one_degree import upscale
from lwcube._aggregate.whole_periods import complete_period
from lwcube._build.jobs import MeanJob
from lwcube._build.means.course import Courses
from lwcube._calendar import days_of
from lwcube._cube.storage.chunks import CHUNK_SHAPES, GLOBE, Chunk
from lwcube._cube.storage.pieces import read_overpasses, seconds_into
from lwcube._geometry.blocks import Tile
from lwcube.grids import GRIDS

Chunks = dict[Chunk, dict[str, np.ndarray]]


def compute(job: MeanJob, course: Courses | None = None) -> Chunks:
    """`course` is the day's weather, without which an algorithm's daily step is left out."""
    if job.step.period != "daily":
        return _longer_period(job)
    if job.tile == GLOBE:
        return {Chunk(GLOBE, 0, 0): upscale(job.setup.spec, _tiles(job))}
    return _tile_day(job, course)


def _tile_day(job: MeanJob, course: Courses | None) -> Chunks:
    spec, method, day = job.setup.spec, job.setup.method, job.step.start
    step = method.algorithm.daily_step(method.options)
    blocks = {}
    for block, stored in job.inputs.pieces.items():
        pieces = [
            TimedPiece(piece, seconds_into(day, source.start))
            for overpass in read_overpasses(job.setup.objects, stored, day)
            for source, piece in overpass
        ]
        blocks[block] = daily_means(spec, block, day, pieces)
        if step and course is not None:
            blocks[block] |= stepped_means(spec, step, course[block], [p.piece for p in pieces])
    chunks = {Chunk("5km", *Tile.parse(job.tile)): coarsen_tile(spec, blocks)}
    if spec.grid == "1km":
        chunks |= {Chunk("1km", *block): arrays for block, arrays in blocks.items()}
    return chunks


def _tiles(job: MeanJob) -> Iterator[tuple[Tile, Mapping[str, np.ndarray]]]:
    for step, checksums in job.inputs.chunks:
        if chunks := list(step.read(checksums)):
            place = chunks[0][0]
            yield Tile(place.row, place.column), {name: values for _, name, values in chunks}


def _longer_period(job: MeanJob) -> Chunks:
    means: dict[Chunk, PeriodMean] = {}
    for step, checksums in job.inputs.chunks:
        # A longer period counts days, so the days' own counts need not be read.
        needed = {name: crc for name, crc in checksums.items() if "_count/" not in name}
        for chunk, name, values in step.read(needed):
            if chunk not in means:
                means[chunk] = PeriodMean(job.setup.spec.arrays(chunk.grid))
            means[chunk].add(name, values)
    days = days_of(job.step.period, job.step.start)
    return {
        chunk: complete_period(job.setup.spec, chunk.grid, _latitudes(chunk), days, mean.result())
        for chunk, mean in means.items()
    }


def _latitudes(chunk: Chunk) -> np.ndarray:
    height = CHUNK_SHAPES[chunk.grid][0]
    rows = 180 if chunk.grid == GLOBE else GRIDS[chunk.grid].shape[0]
    return 90 - (chunk.row * height + np.arange(height) + 0.5) * 180 / rows
