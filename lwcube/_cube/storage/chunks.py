"""Encodes the cube's chunks and finds their keys.

Chunks are encoded here rather than through `zarr.Array`: the ledger needs each one's checksum,
and whole chunks need none of the array layer's indexing and copying.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numcodecs
import numpy as np

from lwcube._calendar import period_number
from lwcube._cube.spec import CubeSpec
from lwcube._cube.storage.store import ObjectStore, checksum
from lwcube._geometry.blocks import BLOCK, TILE, Tile
from lwcube.grids import GRIDS

# Larger Blosc blocks write a little faster, but a point's series inflates one from every chunk.
COMPRESSOR = {"cname": "zstd", "clevel": 1, "shuffle": 1, "blocksize": 2**15}
CHUNK_SHAPES = {
    "1km": (BLOCK, BLOCK),
    "5km": (GRIDS["5km"].cells_per_tile,) * 2,
    "1deg": (180, 360),
}
GLOBE = "1deg"
"""Stands for the 1° grid among the names of tiles, which have 1 km and 5 km chunks."""

SHARD_SIDE = TILE // BLOCK
_ABSENT = np.iinfo(np.uint64).max
_BLOSC = numcodecs.Blosc(**COMPRESSOR)
numcodecs.blosc.use_threads = False  # builds already use every core, and threads reorder bytes


def compress(values: np.ndarray) -> bytes:
    return _BLOSC.encode(np.ascontiguousarray(values))


def _compress_each(arrays: Mapping[str, np.ndarray]) -> Iterator[tuple[str, bytes]]:
    """Counts and coverages are mostly alike, and comparing is cheaper than compressing."""
    done: dict[bytes, tuple[np.ndarray, bytes]] = {}
    for name, values in arrays.items():
        if values.dtype.kind == "u" and not values.max():
            continue
        sample = values.dtype.str.encode() + values.ravel()[::101].tobytes()
        twin, data = done.get(sample, (None, b""))
        if twin is None or not (twin is values or twin.tobytes() == values.tobytes()):
            data = compress(values)
            done[sample] = values, data
        yield name, data


def decompress(data: bytes | memoryview, dtype: str) -> np.ndarray:
    return np.frombuffer(_BLOSC.decode(data), dtype)


def is_sharded(spec: CubeSpec, grid: str) -> bool:
    return spec.zarr_format == 3 and grid == "1km"


def array_prefix(spec: CubeSpec, grid: str, period: str, array: str) -> str:
    """The folder that has one subfolder of chunks for each time step."""
    return f"{grid}/{period}/{array}" + ("/c" if spec.zarr_format == 3 else "")


class Chunk(NamedTuple):
    """A chunk's place on the whole globe, counted in chunks of its grid."""

    grid: str
    row: int
    column: int


@dataclass(frozen=True)
class TimeStep:
    """One period of a cube whose time axis begins on `first_day`.

    The ledger names an object ``grid/array/row/column``, which stays true when the axis grows.
    """

    objects: ObjectStore
    spec: CubeSpec
    first_day: date
    period: str
    start: date

    @property
    def index(self) -> int:
        """Its place on the time axis."""
        return period_number(self.period, self.start) - period_number(self.period, self.first_day)

    def key(self, name: str) -> str:
        grid, array, row, column = name.split("/")
        window = self.spec.region.window
        side = BLOCK if grid == "1km" and not is_sharded(self.spec, grid) else TILE
        top, left = (0, 0) if grid == GLOBE else (window.row0 // side, window.col0 // side)
        prefix = array_prefix(self.spec, grid, self.period, array)
        return f"{prefix}/{self.index}/{int(row) - top}/{int(column) - left}"

    def write(
        self, tile: str, chunks: Mapping[Chunk, Mapping[str, np.ndarray]], *, sweep: bool
    ) -> dict[str, int]:
        """Store a tile's chunks and give their checksums. With `sweep`, delete its others."""
        parts: dict[str, dict[int, bytes]] = {}
        for chunk, arrays in chunks.items():
            for array, data in _compress_each(arrays):
                name, part = self._place(chunk, array)
                parts.setdefault(name, {})[part] = data
        stored = {name: self._join(name, parts[name]) for name in sorted(parts)}
        self.objects.put({self.key(name): data for name, data in stored.items()})
        if sweep:
            self.objects.delete(map(self.key, self._possible_names(tile) - set(stored)))
        return {name: checksum(data) for name, data in stored.items()}

    def read(self, checksums: Mapping[str, int]) -> Iterator[tuple[Chunk, str, np.ndarray]]:
        """Each chunk of the named objects, with its array's name."""
        found = self.objects.get_checked({self.key(name): crc for name, crc in checksums.items()})
        layouts = {grid: self.spec.arrays(grid) for grid in self.spec.grids}
        for name, data in zip(checksums, found, strict=True):
            grid, array, row, column = name.split("/")
            for chunk, part in self._split(Chunk(grid, int(row), int(column)), data):
                values = decompress(part, layouts[grid][array].dtype)
                yield chunk, array, values.reshape(CHUNK_SHAPES[grid])

    def _place(self, chunk: Chunk, array: str) -> tuple[str, int]:
        side = SHARD_SIDE if is_sharded(self.spec, chunk.grid) else 1
        (row, down), (column, across) = divmod(chunk.row, side), divmod(chunk.column, side)
        return f"{chunk.grid}/{array}/{row}/{column}", down * side + across

    def _possible_names(self, tile: str) -> set[str]:
        chunks = [Chunk(GLOBE, 0, 0)]
        if tile != GLOBE:
            place = Tile.parse(tile)
            chunks = [Chunk("5km", *place), *(Chunk("1km", *b) for b in place.window.blocks())]
        return {
            self._place(chunk, array)[0]
            for chunk in chunks
            if chunk.grid in self.spec.grids
            for array in self.spec.arrays(chunk.grid)
        }

    def _join(self, name: str, parts: Mapping[int, bytes]) -> bytes:
        """A plain chunk, or a shard: its chunks, then an index of offsets and lengths."""
        if not is_sharded(self.spec, name.partition("/")[0]):
            return parts[0]
        index = np.full((SHARD_SIDE**2, 2), _ABSENT, "<u8")
        body = b""
        for part in sorted(parts):
            index[part] = len(body), len(parts[part])
            body += parts[part]
        return body + bytes(numcodecs.CRC32C(location="end").encode(index))

    def _split(self, place: Chunk, data: bytes) -> Iterator[tuple[Chunk, bytes]]:
        if not is_sharded(self.spec, place.grid):
            yield place, data
            return
        for block in Tile(place.row, place.column).window.blocks():
            if (part := from_shard(data, *block)) is not None:
                yield Chunk(place.grid, *block), part


def from_shard(shard: bytes, row: int, column: int) -> bytes | None:
    """The chunk at a row and column of chunks, if the shard that spans it has one."""
    place = row % SHARD_SIDE * SHARD_SIDE + column % SHARD_SIDE
    offset, length = struct.unpack_from("<2Q", shard, -4 - 16 * (SHARD_SIDE**2 - place))
    return None if offset == _ABSENT else shard[offset : offset + length]
