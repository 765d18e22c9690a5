"""Linear interpolation in a table of many dimensions."""

from collections.abc import Sequence

import numpy as np

_STRIDE_BITS = 19
_STEPS = 1 << 12
MAX_STRIDE = (1 << _STRIDE_BITS) - 1


def locate(values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Positions among increasing `nodes` in 4096ths of a step, held at both ends. No NaN."""
    positions = np.arange(nodes.size) * float(_STEPS) + 0.5
    positions[-1] -= 1  # Stay inside the last step.
    return np.interp(values, nodes, positions).astype(np.int32)


def interpolate(table: np.ndarray, positions: Sequence[np.ndarray]) -> np.ndarray:
    """A C-ordered table's value at `positions` from `locate`, one array for each axis.

    It walks from a cell's first corner to its last, taking the axes in order of their
    fractions. That visits n + 1 corners where multilinear interpolation visits 2ⁿ: 8, not 128.
    """
    strides = [stride // table.itemsize for stride in table.strides]
    corner = np.zeros(positions[0].shape, np.int32)
    moves: list[np.ndarray] = []
    for position, stride in zip(positions, strides, strict=True):
        corner += position // _STEPS * stride
        # The fraction sits above the stride, so sorting one number sorts both.
        move = (position & (_STEPS - 1)) << _STRIDE_BITS | stride
        for rank, other in enumerate(moves):
            moves[rank], move = np.maximum(move, other), np.minimum(move, other)
        moves.append(move)
    flat = table.ravel()
    first = previous = flat.take(corner)
    change = np.zeros_like(first)
    for move in moves:
        corner += move & MAX_STRIDE
        value = flat.take(corner)
        change += (value - previous) * (move >> _STRIDE_BITS).astype(np.float32)
        previous = value
    return first + change / _STEPS
