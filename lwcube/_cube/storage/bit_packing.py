"""Lossless packing of 16-bit values that are small, or near the one before.

Each group of 16 takes the bits that its largest needs. With repeats left out, a piece is three
fifths of the size that Blosc's LZ4 makes it.
"""

from collections.abc import Sequence

import numcodecs
import numpy as np
from numba import njit, uint64

_GROUP = 16
_ZSTD = numcodecs.Zstd(level=1)
_BITS_NEEDED = np.frexp(np.arange(2**16))[1].astype(np.uint8)


def without_repeats(arrays: Sequence[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    """True where any of `arrays` differs from its item before, and the items there as int16."""
    starts = np.zeros(len(arrays[0]), bool)
    starts[:1] = True
    for values in arrays:
        starts[1:] |= values[1:] != values[:-1]
    chosen = np.flatnonzero(starts).astype(np.int32)
    return starts, [gather(values.view(np.int16), chosen) for values in arrays]


def with_repeats(arrays: Sequence[np.ndarray], starts: np.ndarray) -> list[np.ndarray]:
    """The inverse of `without_repeats`."""
    if not starts[:1].all():
        raise ValueError("the first item repeats nothing")
    runs = _number_runs(starts)
    return [gather(values, runs) for values in arrays]


def pack(values: np.ndarray, *, steps: bool) -> bytes:
    """The groups' widths, compressed and after their length, then the groups.

    `steps` packs each value less the one before.
    """
    widths, words = _pack(np.ascontiguousarray(values).view(np.int16), steps, _BITS_NEEDED)
    head = _ZSTD.encode(widths) if len(widths) else b""
    return b"".join([len(head).to_bytes(4, "little"), head, words.astype("<u8", copy=False).data])


def unpack(data: bytes | memoryview, count: int, *, steps: bool) -> np.ndarray:
    """`count` values as int16."""
    start = 4 + int.from_bytes(data[:4], "little")
    widths = np.frombuffer(_ZSTD.decode(data[4:start]) if count else b"", np.uint8)
    words = np.frombuffer(data, "<u8", offset=start).astype(np.uint64)
    expected = -(-count // _GROUP), int(widths.sum(dtype=np.int64)) // 4 + 2
    if widths.max(initial=0) > 16 or (len(widths), len(words)) != expected:
        raise ValueError("the packed values do not have their stated length")
    return _unpack(widths, words, steps)[:count]


@njit(cache=True, nogil=True)
def gather(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """``values[chosen]`` at a third of NumPy's cost, which widens and checks each index."""
    gathered = np.empty(len(chosen), values.dtype)
    for k in range(len(chosen)):
        gathered[k] = values[np.uint32(chosen[k])]
    return gathered


@njit(cache=True, nogil=True)
def _number_runs(starts: np.ndarray) -> np.ndarray:
    runs, run = np.empty(len(starts), np.int32), -1
    for k in range(len(starts)):
        run += starts[k]
        runs[k] = run
    return runs


@njit(cache=True, nogil=True)
def _pack(
    values: np.ndarray, steps: bool, bits_needed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    widths = np.empty(-(-len(values) // _GROUP), np.uint8)
    codes = np.zeros(len(widths) * _GROUP, np.uint16)
    for k in range(len(values)):  # assigning a slice would take numba 2 s longer to compile
        codes[k] = values[k]
    if steps:
        later, earlier = codes[1 : len(values)], values[:-1]
        for k in range(len(later)):
            later[k] -= earlier[k]
    for k in range(len(codes)):  # 0, -1, 1, -2 become 0, 1, 2, 3
        signed = np.int16(codes[k])
        codes[k] = signed << 1 ^ signed >> 15

    words = np.empty(len(codes) // 4 + 2, np.uint64)
    words[:2] = 0
    position = uint64(0)
    for group in range(len(widths)):
        first, every = uint64(group * _GROUP), uint64(0)
        for k in range(_GROUP):
            every |= codes[first + uint64(k)]
        widths[group] = bits_needed[every]
        width = uint64(bits_needed[every])
        for quarter in range(0, _GROUP, 4):
            four = uint64(0)
            for k in range(4):
                four |= uint64(codes[first + uint64(quarter + k)]) << uint64(k) * width
            word, shift = position >> uint64(6), position & uint64(63)
            words[word] |= four << shift
            words[word + uint64(1)] = four >> uint64(1) >> uint64(63) - shift
            position += uint64(4) * width
    used = np.int64(position >> uint64(6)) + 2
    words[used - 1] = 0
    return widths, words[:used]


@njit(cache=True, nogil=True)
def _unpack(widths: np.ndarray, words: np.ndarray, steps: bool) -> np.ndarray:
    values = np.empty(len(widths) * _GROUP, np.int16)
    position, total = uint64(0), uint64(0)
    for group in range(len(widths)):
        width = uint64(widths[group])
        mask = (uint64(1) << width) - uint64(1)
        for quarter in range(group * _GROUP, (group + 1) * _GROUP, 4):
            word, shift = position >> uint64(6), position & uint64(63)
            four = words[word] >> shift | words[word + uint64(1)] << uint64(1) << uint64(63) - shift
            position += uint64(4) * width
            for k in range(4):
                code = four >> uint64(k) * width & mask
                signed = code >> uint64(1) ^ uint64(0) - (code & uint64(1))
                total = total + signed if steps else signed
                values[uint64(quarter + k)] = total
    return values
