"""A group of daily, 8-day or monthly means, read straight from its chunks.

zarr-python decodes a whole chunk for one cell, and spends as long again on its own machinery.
Decoding only the rows asked for makes a point's series several times quicker.
"""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lwcube._cube.spec import CubeSpec, StoredArray
from lwcube._cube.storage.chunks import (
    CHUNK_SHAPES,
    SHARD_SIDE,
    array_prefix,
    decompress,
    from_shard,
    is_sharded,
)
from lwcube._cube.storage.store import ObjectStore
from lwcube._query.lazy import Part
from lwcube._support.errors import CubeError

# Requests to a remote store overlap. From a disk, small batches stay in the processor's cache.
_REMOTE_BATCH, _LOCAL_BATCH = 64, 4
# Blosc's header: two versions, flags and item size; then the whole, block and stored lengths.
_HEADER = struct.Struct("<4B3i")
_NOT_COMPRESSED = 0x02


@dataclass(frozen=True, eq=False)
class StoredMeans:
    objects: ObjectStore
    spec: CubeSpec
    grid: str
    period: str
    first_step: int
    """Days from 1970 to the start of the time axis, when it was opened."""

    def read(self, name: str, parts: Sequence[Part]) -> Iterator[np.ndarray | None]:
        self._check_axis()
        array = self.spec.arrays(self.grid)[name]
        prefix = array_prefix(self.spec, self.grid, self.period, name)
        side = SHARD_SIDE if is_sharded(self.spec, self.grid) else 1
        length = _LOCAL_BATCH if self.objects.folder else _REMOTE_BATCH
        for start in range(0, len(parts), length):
            batch = parts[start : start + length]
            keys = [f"{prefix}/{p.step}/{p.row // side}/{p.column // side}" for p in batch]
            unique = list(dict.fromkeys(keys))
            found = dict(zip(unique, self.objects.get_many(unique), strict=True))
            for key, part in zip(keys, batch, strict=True):
                try:
                    data = found[key]
                    if data is not None and side > 1:
                        data = from_shard(data, part.row, part.column)
                    yield None if data is None else self._decode(data, array, part)
                except (RuntimeError, ValueError, struct.error) as error:
                    raise CubeError(
                        f"{self.objects.location}/{key} is damaged ({error}). "
                        "Run `lwcube verify` on the cube, then build it again."
                    ) from None

    def _check_axis(self) -> None:
        """Building earlier days renumbers the chunks, which would put values under wrong dates."""
        axis = self.objects.get(f"{array_prefix(self.spec, self.grid, self.period, 'time')}/0")
        with contextlib.suppress(RuntimeError):
            if axis and decompress(axis, "<i4")[0] == self.first_step:
                return
        raise CubeError(
            f"{self.objects.location}: its time axis is not as it was when opened. Open it again. "
            "If that fails too, run `lwcube verify` on it."
        )

    def _decode(self, data: bytes, array: StoredArray, part: Part) -> np.ndarray:
        height, width = CHUNK_SHAPES[self.grid]
        first, stop = part.rows.start * width, part.rows.stop * width
        values = decode_range(data, array.dtype, height * width, first, stop)
        values = values.reshape(-1, width)[:, part.columns]
        if not array.step:
            return values
        return np.where(values == array.fill, np.float32(np.nan), np.float32(values * array.step))


def decode_range(frame: bytes, dtype: str, count: int, first: int, stop: int) -> np.ndarray:
    """Items `first` up to `stop` of a Blosc frame that holds `count`.

    A frame is a table of blocks that are compressed apart. This makes, and decodes, a frame of
    only the blocks wanted.
    """
    size = np.dtype(dtype).itemsize
    *lead, total, block, stored = _HEADER.unpack_from(frame)
    if total != count * size or stored != len(frame) or block <= 0:
        raise ValueError("its header does not fit its length")
    if lead[2] & _NOT_COMPRESSED:
        return decompress(frame, dtype)[first:stop]
    # A short last block is only understood after a whole one.
    low = min(first * size // block, max(total // block - 1, 0))
    high = -(-stop * size // block)
    offsets = struct.unpack_from(f"<{-(-total // block)}i", frame, _HEADER.size)
    wanted = offsets[low:high]
    begin, last = min(wanted), max(wanted)
    body = frame[begin : min((offset for offset in offsets if offset > last), default=stored)]
    front = _HEADER.size + 4 * len(wanted)
    header = _HEADER.pack(*lead, min(high * block, total) - low * block, block, front + len(body))
    table = struct.pack(f"<{len(wanted)}i", *(offset - begin + front for offset in wanted))
    skipped = low * block // size
    return decompress(header + table + body, dtype)[first - skipped : stop - skipped]
