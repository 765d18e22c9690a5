"""Stores pieces, and reads them back as a day's overpasses."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numcodecs
import numpy as np

from lwcube._gridding.blocks import BLOCK_CELLS, Block
from lwcube._gridding.piece import Piece, resolve_seams
from lwcube._store.objects import Objects

PIECES = "_lwcube/pieces"

# Granules of one instrument this close in time are one overpass. Orbits are 99 minutes apart.
_SAME_OVERPASS = timedelta(minutes=20)
_BLOSC = numcodecs.Blosc("lz4", clevel=5, shuffle=1)
_PLAIN = ("covered", "seam_cells", "seam_distance", "seconds", "flags")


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
    """A JSON line that lists each array's name, type and stored length, then the arrays."""
    valued = np.zeros(BLOCK_CELLS, bool)
    valued[piece.cells] = True
    arrays = {name: getattr(piece, name) for name in _PLAIN} | {"cells": np.packbits(valued)}
    arrays |= {f"values/{name}": values for name, values in piece.values.items()}
    parts = [_BLOSC.encode(values) if values.size else b"" for values in arrays.values()]
    header = [
        [name, v.dtype.str, len(p)] for (name, v), p in zip(arrays.items(), parts, strict=True)
    ]
    return b"".join([json.dumps(header).encode(), b"\n", *parts])


def decode_piece(data: bytes) -> Piece:
    position = data.index(b"\n") + 1
    arrays = {}
    for name, dtype, length in json.loads(data[:position]):
        part = memoryview(data)[position : position + length]
        arrays[name] = np.frombuffer(_BLOSC.decode(part) if length else b"", dtype)
        position += length
    return Piece(
        **{name: arrays.pop(name) for name in _PLAIN},
        cells=np.flatnonzero(np.unpackbits(arrays.pop("cells")).view(bool)).astype(np.int32),
        values={name.removeprefix("values/"): values for name, values in arrays.items()},
    )


def seconds_into(day: date, moment: datetime) -> int:
    """Rounded down, as a granule's start is for its pieces' `seconds`."""
    return (moment - datetime.combine(day, time())) // timedelta(seconds=1)


def read_overpasses(
    objects: Objects, stored: Sequence[StoredPiece], day: date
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
