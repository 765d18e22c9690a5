"""Reads HDF4 arrays straight from the file's data descriptors.

Two reasons not to leave it to the HDF4 library: libdeflate inflates much faster than zlib, and the
library stops short of a stream's checksum, so it can return damaged data as if it were sound.
The layouts are those of the HDF4 specification's chapters on basic and special elements.
"""

from __future__ import annotations

import itertools
import math
import os
import struct
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import deflate
import numpy as np

# Tags. A special element has its tag's bit 14 set, and a header in place of its data.
_UNUSED, _LINKED_BLOCK, _COMPRESSED_DATA, _CHUNK = 1, 20, 40, 61
_ARRAY_DATA, _ARRAY_GROUP, _TABLE_HEADER, _TABLE_DATA = 702, 720, 1962, 1963
_SPECIAL = 0x4000
# Kinds of special element, and the one coder that is read here.
_LINKED, _COMPRESSED, _CHUNKED = 1, 3, 5
_DEFLATE = 4

_DESCRIPTOR = np.dtype([("tag", ">u2"), ("ref", ">u2"), ("extent", ">i4", (2,))])


class DamagedError(ValueError):
    """The file contradicts itself."""


class UnusualError(Exception):
    """A layout that is left to the HDF4 library."""


class _Extents:
    """The offset and length of each element. A chunked file has 30,000, and few are looked up."""

    def __init__(self, descriptors: bytes) -> None:
        table = np.frombuffer(descriptors, _DESCRIPTOR)
        self._table = table[(table["tag"] != _UNUSED) & (table["extent"] >= 0).all(axis=1)]
        self._by_tag: dict[int, np.ndarray] = {}
        self._offsets, self._lengths = self._table["extent"].T.astype(np.int64)
        self.end = int((self._offsets + self._lengths).max(initial=0))

    def get(self, tag: int, ref: int) -> tuple[int, int] | None:
        if tag not in self._by_tag:
            (found,) = np.nonzero(self._table["tag"] == tag)
            self._by_tag[tag] = np.full(2**16, -1, np.int32)
            self._by_tag[tag][self._table["ref"][found]] = found
        index = self._by_tag[tag].item(ref)
        return None if index < 0 else (self._offsets.item(index), self._lengths.item(index))


class Elements:
    """The elements of an open HDF4 file, each known by a tag and a reference number."""

    def __init__(self, stream: BinaryIO) -> None:
        self._descriptor = stream.fileno()
        self._size = os.fstat(self._descriptor).st_size
        self._extents = _Extents(b"".join(self._descriptor_blocks()))
        self._require(self._extents.end)

    def array(
        self,
        group: int,
        dtype: np.dtype,
        shape: tuple[int, ...],
        planes: Sequence[int] | None,
        rows: np.ndarray | None,
    ) -> np.ndarray:
        """The array of a data group in native byte order, or some of it: see `Hdf4File.read`."""
        members = dict(struct.iter_unpack(">HH", self._whole(_ARRAY_GROUP, group)))
        if _ARRAY_DATA not in members:
            raise UnusualError
        ref, stored = members[_ARRAY_DATA], dtype.newbyteorder(">")
        wanted = [np.arange(size) for size in shape]
        if planes is not None:
            wanted[0] = np.asarray(planes)
        if rows is not None:
            wanted[-2] = rows
        if _kind(self._header(_ARRAY_DATA, ref)) == _CHUNKED:
            return self._from_chunks(ref, stored, shape, wanted)
        data = self._contents(_ARRAY_DATA, ref, math.prod(shape) * dtype.itemsize)
        values: np.ndarray = np.ndarray(shape, stored, data)
        values = values if rows is None else values.take(rows, -2)
        return (values if planes is None else values.take(planes, 0)).astype(dtype)

    def _descriptor_blocks(self) -> Iterator[bytes]:
        block, seen = 4, set()
        while block:
            if block in seen:
                raise DamagedError("its descriptor blocks form a loop")
            seen.add(block)
            count, following = struct.unpack(">HI", self._bytes(block, 6))
            yield self._bytes(block + 6, _DESCRIPTOR.itemsize * count)
            block = following

    def _require(self, size: int) -> None:
        if size > self._size:
            raise EOFError(f"it has {self._size:,} bytes of at least {size:,}")

    def _bytes(self, offset: int, length: int) -> bytes:
        self._require(offset + length)
        return os.pread(self._descriptor, length, offset)

    def _header(self, tag: int, ref: int) -> bytes:
        """A special element's header; empty for a plain one."""
        extent = self._extents.get(tag | _SPECIAL, ref)
        return self._bytes(*extent) if extent else b""

    def _whole(self, tag: int, ref: int) -> bytes:
        return b"".join([self._bytes(*span) for span in self._spans(tag, ref)])

    def _spans(self, tag: int, ref: int) -> list[tuple[int, int]]:
        """Where the bytes of a contiguous or linked-block element lie."""
        if extent := self._extents.get(tag, ref):
            return [extent]
        if _kind(self._header(tag, ref)) != _LINKED:
            raise UnusualError
        remaining, _, _, table = struct.unpack_from(">IIIH", self._header(tag, ref), 2)
        spans, seen = [], set()
        while remaining:
            if table in seen or not self._extents.get(_LINKED_BLOCK, table):
                raise DamagedError("its chain of blocks is broken")
            seen.add(table)
            table, *blocks = np.frombuffer(self._whole(_LINKED_BLOCK, table), ">u2").tolist()
            for block in blocks:
                if not remaining:
                    break
                if not (extent := self._extents.get(_LINKED_BLOCK, block)):
                    raise UnusualError  # A hole that was never written.
                offset, length = extent
                spans.append((offset, min(length, remaining)))
                remaining -= spans[-1][1]
        return spans

    def _contents(self, tag: int, ref: int, size: int) -> bytes | bytearray:
        """The `size` bytes of an element, inflated if need be."""
        header = self._header(tag, ref)
        if _kind(header) != _COMPRESSED:
            if sum(length for _, length in self._spans(tag, ref)) != size:
                raise UnusualError
            return self._whole(tag, ref)
        length, data, _, coder = struct.unpack_from(">IHHH", header, 4)
        if coder != _DEFLATE or length == 0:
            raise UnusualError
        if length > size:
            raise DamagedError(f"it holds {length:,} bytes where its shape needs {size:,}")
        try:
            contents = deflate.zlib_decompress(self._whole(_COMPRESSED_DATA, data), length)
        except deflate.DeflateError as error:
            raise DamagedError("its compressed data are corrupt") from error
        if len(contents) != length:
            raise DamagedError("its compressed data have the wrong length")
        if length < size:  # The library pads what was partly written.
            raise UnusualError
        return contents

    def _from_chunks(
        self, ref: int, stored: np.dtype, shape: tuple[int, ...], wanted: list[np.ndarray]
    ) -> np.ndarray:
        """The `wanted` indices of each axis, from only the chunks that hold them."""
        header = self._header(_ARRAY_DATA, ref)
        table, rank = struct.unpack_from(">H4xI", header, 25)
        axes = np.frombuffer(header, ">u4", 3 * rank, 35).reshape(rank, 3)
        whole, chunk = tuple(axes[:, 1].tolist()), tuple(axes[:, 2].tolist())
        if whole != shape or not 0 < math.prod(chunk) <= 8 * math.prod(shape):
            raise UnusualError
        counts = [-(-size // step) for size, step in zip(shape, chunk, strict=True)]
        refs, size = self._chunk_table(table, counts), math.prod(chunk) * stored.itemsize
        result = np.empty([len(indices) for indices in wanted], stored.newbyteorder("="))
        for runs in itertools.product(*map(_runs, wanted, chunk)):
            origin, source, target = zip(*runs, strict=True)
            if chunk_ref := refs.item(origin):
                data = self._contents(_CHUNK, chunk_ref, size)
                result[target] = np.ndarray(chunk, stored, data)[source]
            else:
                result[target] = np.frombuffer(header, stored, 1, 39 + 12 * rank)[0]
        return result

    def _chunk_table(self, table: int, counts: list[int]) -> np.ndarray:
        """The reference number of each chunk, or 0 if it was never written."""
        record = np.dtype([("origin", ">u4", (len(counts),)), ("tag", ">u2"), ("ref", ">u2")])
        interlace, rows, width = struct.unpack_from(">HIH", self._whole(_TABLE_HEADER, table))
        if interlace or width != record.itemsize or not rows:
            raise UnusualError
        chunks = np.frombuffer(self._whole(_TABLE_DATA, table), record, rows)
        refs = np.zeros(counts, np.uint16)
        if (chunks["tag"] == _CHUNK).all() and (chunks["origin"] < counts).all():
            refs[tuple(chunks["origin"].T)] = chunks["ref"]
        if np.count_nonzero(np.bincount(refs.ravel())[1:]) != rows:
            raise DamagedError("its table of chunks is inconsistent")
        return refs


def _runs(indices: np.ndarray, step: int) -> list[tuple[int, slice, slice]]:
    """Consecutive `indices` within one chunk: the chunk, their place in it, and among `indices`."""
    breaks = np.flatnonzero((np.diff(indices) != 1) | (indices[1:] % step == 0)) + 1
    runs = []
    for start, stop in itertools.pairwise([0, *breaks.tolist(), len(indices)]):
        chunk, first = divmod(int(indices[start]), step)
        runs.append((chunk, slice(first, first + stop - start), slice(start, stop)))
    return runs


def _kind(header: bytes) -> int:
    return int.from_bytes(header[:2], "big")
