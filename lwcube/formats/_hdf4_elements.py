"""Reads HDF4 arrays straight from the file's data descriptors.

Two reasons not to leave it to the HDF4 library: ISA-L inflates much faster than zlib, and the
library stops short of a stream's checksum, so it can return damaged data as if it were sound.
The layouts are those of the HDF4 specification's chapters on basic and special elements.
"""

from __future__ import annotations

import math
import os
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

import numpy as np
from isal import igzip_lib

# Tags. A special element has its tag's bit 14 set, and a header in place of its data.
_UNUSED, _LINKED_BLOCK, _COMPRESSED_DATA, _CHUNK = 1, 20, 40, 61
_ARRAY_DATA, _ARRAY_GROUP, _TABLE_HEADER, _TABLE_DATA = 702, 720, 1962, 1963
_SPECIAL = 0x4000
# Kinds of special element, and the one coder that is read here.
_LINKED, _COMPRESSED, _CHUNKED = 1, 3, 5
_DEFLATE = 4

_PIECE = 1 << 18  # Bytes handled at once, so that they stay in the cache.


class DamagedError(ValueError):
    """The file contradicts itself."""


class UnusualError(Exception):
    """A layout that is left to the HDF4 library."""


class Elements:
    """The elements of an open HDF4 file, each known by a tag and a reference number."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._size = os.fstat(stream.fileno()).st_size
        self._extents = {
            (tag, ref): (offset, length)
            for tag, ref, offset, length in self._descriptors()
            if tag != _UNUSED and offset >= 0 and length >= 0
        }
        self._require(max(map(sum, self._extents.values()), default=0))

    def array(
        self, group: int, dtype: np.dtype, shape: tuple[int, ...], planes: Sequence[int] | None
    ) -> np.ndarray:
        """The array of a data group, or `planes` of its first axis, in native byte order."""
        members = dict(struct.iter_unpack(">HH", self._whole(_ARRAY_GROUP, group)))
        if _ARRAY_DATA not in members:
            raise UnusualError
        ref, stored = members[_ARRAY_DATA], dtype.newbyteorder(">")
        result = np.empty(shape if planes is None else (len(planes), *shape[1:]), dtype)
        if self._kind(_ARRAY_DATA, ref) == _CHUNKED:
            self._read_chunks(ref, stored, shape, planes, result)
            return result
        in_one_run = planes is not None and (np.diff(planes) == 1).all()
        firsts = (0,) if planes is None else planes[:1] if in_one_run else planes
        starts = [plane * math.prod(shape[1:]) for plane in firsts]
        pieces = self._pieces(_ARRAY_DATA, ref, math.prod(shape) * dtype.itemsize)
        _scatter(pieces, stored, list(zip(starts, result.reshape(len(starts), -1), strict=True)))
        return result

    def _descriptors(self) -> Iterator[tuple[int, ...]]:
        block, seen = 4, set()
        while block:
            if block in seen:
                raise DamagedError("its descriptor blocks form a loop")
            seen.add(block)
            count, following = struct.unpack(">HI", self._bytes(block, 6))
            yield from struct.iter_unpack(">HHii", self._bytes(block + 6, 12 * count))
            block = following

    def _require(self, size: int) -> None:
        if size > self._size:
            raise EOFError(f"it has {self._size:,} bytes of at least {size:,}")

    def _bytes(self, offset: int, length: int) -> bytes:
        self._require(offset + length)
        self._stream.seek(offset)
        return self._stream.read(length)

    def _header(self, tag: int, ref: int) -> bytes:
        return self._bytes(*self._extents[tag | _SPECIAL, ref])

    def _kind(self, tag: int, ref: int) -> int | None:
        if (tag | _SPECIAL, ref) not in self._extents:
            return None
        return int.from_bytes(self._header(tag, ref)[:2], "big")

    def _whole(self, tag: int, ref: int) -> bytes:
        return b"".join(self._raw(self._spans(tag, ref)))

    def _spans(self, tag: int, ref: int) -> list[tuple[int, int]]:
        """Where the bytes of a contiguous or linked-block element lie."""
        if (tag, ref) in self._extents:
            return [self._extents[tag, ref]]
        if self._kind(tag, ref) != _LINKED:
            raise UnusualError
        remaining, _, _, table = struct.unpack_from(">IIIH", self._header(tag, ref), 2)
        spans, seen = [], set()
        while remaining:
            if table in seen or (_LINKED_BLOCK, table) not in self._extents:
                raise DamagedError("its chain of blocks is broken")
            seen.add(table)
            table, *blocks = np.frombuffer(self._whole(_LINKED_BLOCK, table), ">u2").tolist()
            for block in blocks:
                if not remaining:
                    break
                if (_LINKED_BLOCK, block) not in self._extents:
                    raise UnusualError  # A hole that was never written.
                offset, length = self._extents[_LINKED_BLOCK, block]
                spans.append((offset, min(length, remaining)))
                remaining -= spans[-1][1]
        return spans

    def _raw(self, spans: Iterable[tuple[int, int]]) -> Iterator[bytes]:
        for offset, length in spans:
            for done in range(0, length, _PIECE):
                yield self._bytes(offset + done, min(_PIECE, length - done))

    def _pieces(self, tag: int, ref: int, size: int) -> Iterator[bytes]:
        """The `size` bytes of an element, inflated if need be."""
        if self._kind(tag, ref) != _COMPRESSED:
            spans = self._spans(tag, ref)
            if sum(length for _, length in spans) != size:
                raise UnusualError
            return self._raw(spans)
        length, data, _, coder = struct.unpack_from(">IHHH", self._header(tag, ref), 4)
        if coder != _DEFLATE or length == 0:
            raise UnusualError
        if length > size:
            raise DamagedError(f"it holds {length:,} bytes where its shape needs {size:,}")
        pieces = _inflate(self._raw(self._spans(_COMPRESSED_DATA, data)), length)
        if length < size:
            for _ in pieces:  # The library pads what was partly written; check that much.
                pass
            raise UnusualError
        return pieces

    def _read_chunks(
        self,
        ref: int,
        stored: np.dtype,
        shape: tuple[int, ...],
        planes: Sequence[int] | None,
        result: np.ndarray,
    ) -> None:
        header = self._header(_ARRAY_DATA, ref)
        table, rank = struct.unpack_from(">H4xI", header, 25)
        axes = np.frombuffer(header, ">u4", 3 * rank, 35).reshape(rank, 3)
        whole, chunk = tuple(axes[:, 1].tolist()), tuple(axes[:, 2].tolist())
        if whole != shape or not 0 < math.prod(chunk) <= 8 * math.prod(shape):
            raise UnusualError
        counts = [-(-size // step) for size, step in zip(shape, chunk, strict=True)]
        chunks = self._chunk_table(table, counts)
        if len(chunks) < math.prod(counts):
            result[...] = np.frombuffer(header, stored, 1, 39 + 12 * rank)[0]
        wanted = np.arange(shape[0]) if planes is None else np.asarray(planes)
        for origin, chunk_ref in chunks.items():
            (targets,) = np.nonzero(wanted // chunk[0] == origin[0])
            if not targets.size:
                continue
            data = b"".join(self._pieces(_CHUNK, chunk_ref, math.prod(chunk) * stored.itemsize))
            place = [slice(i * n, (i + 1) * n) for i, n in zip(origin, chunk, strict=True)][1:]
            inside = [slice(size - at.start) for size, at in zip(shape[1:], place, strict=True)]
            values = np.frombuffer(data, stored).reshape(chunk)[:, *inside]
            result[:, *place][targets] = values[wanted[targets] % chunk[0]]

    def _chunk_table(self, table: int, counts: list[int]) -> dict[tuple[int, ...], int]:
        """The reference number of each written chunk, by its place among the chunks."""
        record = struct.Struct(f">{len(counts)}IHH")
        interlace, rows, width = struct.unpack_from(">HIH", self._whole(_TABLE_HEADER, table))
        if interlace or width != record.size or not rows:
            raise UnusualError
        records = record.iter_unpack(self._whole(_TABLE_DATA, table)[: rows * width])
        chunks = {row[:-2]: row[-1] for row in records if row[-2] == _CHUNK}
        if len(set(chunks.values())) != rows or (np.array(list(chunks)) >= counts).any():
            raise DamagedError("its table of chunks is inconsistent")
        return chunks


def _inflate(compressed: Iterable[bytes], size: int) -> Iterator[bytes]:
    """A zlib stream of `size` bytes, piece by piece. Its checksum is tested after the last."""
    inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_ZLIB)
    try:
        for data in compressed:
            while not inflater.eof and size >= 0 and (piece := inflater.decompress(data, _PIECE)):
                data = b""
                size -= len(piece)
                yield piece
    except igzip_lib.IsalError as error:  # type: ignore[misc]
        raise DamagedError(f"its compressed data are corrupt: {error}") from error
    if size or not inflater.eof:
        raise DamagedError("its compressed data have the wrong length")


def _scatter(
    pieces: Iterable[bytes], stored: np.dtype, targets: list[tuple[int, np.ndarray]]
) -> None:
    """Fill each flat target with the values that begin at its index in the stream."""
    position, carried = 0, b""
    for piece in pieces:
        data = carried + piece
        values = np.frombuffer(data, stored, len(data) // stored.itemsize)
        carried = data[values.nbytes :]
        for start, target in targets:
            low, high = max(start, position), min(start + target.size, position + values.size)
            if low < high:
                target[low - start : high - start] = values[low - position : high - position]
        position += values.size
