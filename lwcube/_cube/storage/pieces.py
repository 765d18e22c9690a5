"""Stores pieces, and reads them back as a day's overpasses."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numcodecs
import numpy as np

from lwcube._cube.piece import Piece, resolve_seams
from lwcube._cube.storage.store import ObjectStore
from lwcube._geometry.blocks import BLOCK_CELLS, Block

PIECES = "_lwcube/pieces"

# Granules of one instrument this close in time are one overpass. Orbits are 99 minutes apart.
_SAME_OVERPASS = timedelta(minutes=20)
_BLOSC = numcodecs.Blosc("lz4", clevel=5, shuffle=1)
_PLAIN = ("covered", "seam_cells", "seam_distance")


class StoredPiece(NamedTuple):
    """Where a piece is, and what is needed to place it in time."""

    instrument: str
    start: datetime
    end: datetime
    granule: str
    block: Block
    key: str
    checksum: int


def encode_piece(piece: Piece) -> bytes:
    """A JSON line that lists each array's name, type and stored length, then the arrays.

    A wide pixel wins several cells in a row, so `runs` marks the cells that differ from the one
    before, and only theirs are stored, bit-packed. Such an array's entry has a fourth item: the
    two earlier arrays whose difference was taken off it, if any.
    """
    from lwcube._cube.storage import bit_packing  # numba is slow to load

    valued = np.zeros(BLOCK_CELLS, bool)
    valued[piece.cells.astype(np.intp)] = True  # NumPy is slow with narrower indices
    by_cell = {"seconds": piece.seconds, "flags": piece.flags}
    by_cell |= {f"values/{name}": values for name, values in piece.values.items()}
    starts, by_run = bit_packing.without_repeats(list(by_cell.values()))
    masks = {"cells": np.packbits(valued), "runs": np.packbits(starts)}

    header: list[list[object]] = []
    parts = []
    for name, values in ({name: getattr(piece, name) for name in _PLAIN} | masks).items():
        parts.append(_BLOSC.encode(values) if values.size else b"")
        header.append([name, values.dtype.str, len(parts[-1])])
    names = list(by_cell)
    for name, values, terms in zip(names, by_run, _differences(by_run), strict=True):
        rest = values - by_run[terms[0]] + by_run[terms[1]] if terms else values
        parts.append(bit_packing.pack(rest, steps=not terms))
        header.append([name, by_cell[name].dtype.str, len(parts[-1]), [names[k] for k in terms]])
    return b"".join([json.dumps(header).encode(), b"\n", *parts])


def _differences(layers: Sequence[np.ndarray]) -> list[list[int]]:
    """For each layer, two earlier ones of which it is the difference, as a net flux is; or none."""
    sample = np.array([values[:: len(values) // 32 + 1] for values in layers], np.int32)
    misfit = np.abs(sample[:, None, None] - sample[:, None] + sample)
    fits = 2 * (misfit <= 1).sum(axis=-1) > sample.shape[1]
    return [np.argwhere(fits[k, :k, :k])[:1].ravel().tolist() for k in range(len(layers))]


def decode_piece(data: bytes) -> Piece:
    """Pieces of earlier releases have no `runs`: Blosc compresses every array."""
    position = data.index(b"\n") + 1
    arrays, packed = {}, []
    for name, dtype, length, *terms in json.loads(data[:position]):
        part = memoryview(data)[position : position + length]
        position += length
        if terms:
            packed.append((name, dtype, part, terms[0]))
        else:
            arrays[name] = np.frombuffer(_BLOSC.decode(part) if length else b"", dtype)
    cells = np.flatnonzero(np.unpackbits(arrays.pop("cells")).view(bool)).astype(np.int32)
    if packed:
        arrays |= _unpack_runs(packed, np.unpackbits(arrays.pop("runs"), count=len(cells)))
    return Piece(
        **{name: arrays.pop(name) for name in (*_PLAIN, "seconds", "flags")},
        cells=cells,
        values={name.removeprefix("values/"): values for name, values in arrays.items()},
    )


def _unpack_runs(
    packed: Sequence[tuple[str, str, memoryview, list[str]]], starts: np.ndarray
) -> dict[str, np.ndarray]:
    from lwcube._cube.storage import bit_packing

    by_run: dict[str, np.ndarray] = {}
    runs = int(np.count_nonzero(starts))
    for name, _, part, terms in packed:
        by_run[name] = bit_packing.unpack(part, runs, steps=not terms)
        if terms:
            by_run[name] += by_run[terms[0]] - by_run[terms[1]]
    by_cell = bit_packing.with_repeats(list(by_run.values()), starts)
    return {name: row.view(dtype) for (name, dtype, *_), row in zip(packed, by_cell, strict=True)}


def seconds_into(day: date, moment: datetime) -> int:
    """Rounded down, as a granule's start is for its pieces' `seconds`."""
    return (moment - datetime.combine(day, time())) // timedelta(seconds=1)


def read_overpasses(
    objects: ObjectStore, stored: Sequence[StoredPiece], day: date
) -> Iterator[list[tuple[StoredPiece, Piece]]]:
    """Each overpass of one block, as pieces that share no cell and hold only `day`'s values."""
    for overpass in group_overpasses(stored):
        found = objects.get_checked({piece.key: piece.checksum for piece in overpass})
        pieces = resolve_seams([decode_piece(data) for data in found])
        starts = [seconds_into(day, source.start) for source in overpass]
        yield [
            (source, piece.where((piece.seconds >= -start) & (piece.seconds < 86400 - start)))
            for source, piece, start in zip(overpass, pieces, starts, strict=True)
        ]


def group_overpasses(stored: Sequence[StoredPiece]) -> list[list[StoredPiece]]:
    overpasses: list[list[StoredPiece]] = []
    for piece in sorted(stored):
        last = overpasses[-1][-1] if overpasses else None
        if last and last.instrument == piece.instrument and piece.start - last.end < _SAME_OVERPASS:
            overpasses[-1].append(piece)
        else:
            overpasses.append([piece])
    return overpasses
