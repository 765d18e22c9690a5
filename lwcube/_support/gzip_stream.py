"""Reads gzip from any offset, so that the last file of a .tar.gz costs no more than the first."""

from __future__ import annotations

import bisect
import math
import zlib
from typing import IO, Any, NamedTuple

GZIP = b"\x1f\x8b"
MAX_EXPANSION = 100
"""Measurements pack to a tenth or so. A small file that expands far more would fill the disk."""
_ALWAYS_ALLOWED = 128_000_000
_READ, _BLOCK = 1 << 16, 1 << 20


def check_expansion(packed: int, unpacked: int) -> None:
    if unpacked > max(_ALWAYS_ALLOWED, MAX_EXPANSION * packed):
        raise OSError(f"it expands to more than the limit of {MAX_EXPANSION} times its size")


class Checkpoint(NamedTuple):
    unpacked: int
    packed: int
    inflater: Any


class GzipStream:
    """Like `gzip.GzipFile`, which can go back only by starting again.

    With `spacing`, it adds to `checkpoints` that many packed bytes apart, and any later stream of
    the same file can start from them. Each holds about 100 kB.
    """

    def __init__(
        self,
        file: IO[bytes],
        checkpoints: list[Checkpoint] | None = None,
        *,
        spacing: float = math.inf,
        limit: float = math.inf,
    ) -> None:
        self._file, self._spacing, self._limit = file, spacing, limit
        self._checkpoints = [] if checkpoints is None else checkpoints
        if not self._checkpoints:
            self._checkpoints.append(Checkpoint(0, 0, zlib.decompressobj(31)))
        self._resume(self._checkpoints[0])

    def _resume(self, checkpoint: Checkpoint) -> None:
        self._position, self._packed, inflater = checkpoint
        self._inflater, self._input = inflater.copy(), b""

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int) -> int:
        before = bisect.bisect_right(self._checkpoints, offset, key=lambda point: point.unpacked)
        nearest = self._checkpoints[before - 1]
        if not nearest.unpacked <= self._position <= offset:
            self._resume(nearest)
            self._file.seek(nearest.packed)
        while self._position < offset and self._inflate(offset - self._position):
            pass
        return self._position

    def read(self, size: int) -> bytes:
        end, blocks = self._position + size, []
        while self._position < end and (block := self._inflate(end - self._position)):
            blocks.append(block)
        return b"".join(blocks)

    def _inflate(self, most: int) -> bytes:
        """The next bytes, and none only at the end."""
        block = b""
        while not block:
            self._input = given = self._input or self._file.read(_READ)
            if self._inflater.eof:
                # Joined gzip files are one file, and tapes are padded with zeros.
                if not given.strip(b"\0"):
                    return b""
                self._inflater = zlib.decompressobj(31)
            block = self._inflater.decompress(given, min(most, _BLOCK))
            ended = self._inflater.eof
            self._input = self._inflater.unused_data if ended else self._inflater.unconsumed_tail
            self._packed += len(given) - len(self._input)
            if not (given or block or ended):
                raise OSError("it is cut short")
        self._position += len(block)
        check_expansion(self._packed, self._position)
        if self._position > self._limit:
            raise OSError(f"it is larger than the limit of {self._limit / 1e9:g} GB")
        if not ended and self._packed - self._checkpoints[-1].packed >= self._spacing:
            point = Checkpoint(self._position, self._packed, self._inflater.copy())
            self._checkpoints.append(point)
        return block
