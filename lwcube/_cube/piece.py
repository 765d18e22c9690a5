"""A piece: one granule's values on one block. Pieces are the instantaneous product."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lwcube._geometry.blocks import BLOCK_CELLS

MISSING = -32768


class Layer(NamedTuple):
    """An array that an algorithm returns, kept as int16 multiples of `step`.

    An uncertainty or a weight stands only `beside` a value of the layer so named.
    """

    name: str
    step: float
    valid_range: tuple[float, float]
    beside: str | None = None


@dataclass(frozen=True)
class Piece:
    """Each of `cells` has its `seconds` since the granule's start, its `flags` and `values`.

    `covered` has a bit for every cell that the swath saw, cloudy or not. With `seam_distance`,
    from each of `seam_cells` to its pixel, it decides which of two granules owns a cell.
    """

    covered: np.ndarray
    seam_cells: np.ndarray
    seam_distance: np.ndarray
    cells: np.ndarray
    seconds: np.ndarray
    flags: np.ndarray
    values: Mapping[str, np.ndarray]

    def layer(self, name: str) -> np.ndarray:
        """A layer's values: all missing if the piece is older than the layer."""
        if name in self.values:
            return self.values[name]
        return np.full(len(self.cells), MISSING, np.int16)

    def where(self, keep: np.ndarray) -> "Piece":
        """The piece with only some of its cells' values."""
        if keep.all():
            return self
        return replace(
            self,
            cells=self.cells[keep],
            seconds=self.seconds[keep],
            flags=self.flags[keep],
            values={name: values[keep] for name, values in self.values.items()},
        )


def resolve_seams(pieces: Sequence[Piece]) -> list[Piece]:
    """Leave each cell only in the piece whose pixel is nearest, be that pixel clear or cloudy.

    `pieces` are of one overpass and one block. Where they tie, the first wins.
    """
    if len(pieces) == 1:
        return list(pieces)
    nearest = np.full(BLOCK_CELLS, np.inf, np.float32)
    owner = np.zeros(BLOCK_CELLS, np.uint8)
    for index, piece in enumerate(pieces):
        distance = np.where(np.unpackbits(piece.covered).view(bool), np.float32(0), np.inf)
        distance[piece.seam_cells] = piece.seam_distance
        np.copyto(owner, index, where=distance < nearest)
        np.minimum(nearest, distance, out=nearest)
    return [piece.where(owner.take(piece.cells) == index) for index, piece in enumerate(pieces)]
