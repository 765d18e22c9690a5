"""A (time, row, column) array that reads only the chunks that an index touches."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

Index = slice | np.ndarray


class Part(NamedTuple):
    """Some rows and columns, counted from a chunk's corner, of the chunk at `row`, `column`."""

    step: int
    row: int
    column: int
    rows: slice
    columns: slice


class Source(Protocol):
    def read(self, name: str, parts: Sequence[Part]) -> Iterator[np.ndarray | None]:
        """The values of each part, or None where nothing is stored."""


@dataclass(frozen=True, eq=False)
class LazyArray(BackendArray):
    source: Source
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    fill: Any
    chunk_shape: tuple[int, int]

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        if not isinstance(key, indexing.VectorizedIndexer):
            return self._read(key.tuple)
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | Index, ...]) -> np.ndarray:
        steps, rows, columns = (_positions(k, n) for k, n in zip(key, self.shape, strict=True))
        values = np.full((len(steps), len(rows), len(columns)), self.fill, self.dtype)
        runs = _runs(rows, self.chunk_shape[0]), _runs(columns, self.chunk_shape[1])
        wanted = list(itertools.product(enumerate(steps.tolist()), *runs))
        parts = [Part(step, r.chunk, c.chunk, r.span, c.span) for (_, step), r, c in wanted]
        found = self.source.read(self.name, parts)
        for ((index, _), down, across), part in zip(wanted, found, strict=True):
            if part is not None:
                values[index, down.target, across.target] = part[down.pick][:, across.pick]
        return values[tuple(slice(None) if isinstance(k, Index) else 0 for k in key)]


class _Run(NamedTuple):
    """Neighbouring positions of an index that lie in one chunk: `pick` of the chunk's `span`."""

    chunk: int
    span: slice
    pick: Index
    target: slice


def _positions(key: int | Index, length: int) -> np.ndarray:
    return np.arange(*key.indices(length)) if isinstance(key, slice) else np.atleast_1d(key)


def _runs(positions: np.ndarray, side: int) -> list[_Run]:
    chunks, within = np.divmod(positions, side)
    edges = [*np.flatnonzero(np.diff(chunks, prepend=-1)).tolist(), len(positions)]
    runs = []
    for first, stop in itertools.pairwise(edges):
        here = within[first:stop]
        span = slice(int(here.min()), int(here.max()) + 1)
        pick = slice(None) if (np.diff(here) == 1).all() else here - span.start
        runs.append(_Run(int(chunks[first]), span, pick, slice(first, stop)))
    return runs
