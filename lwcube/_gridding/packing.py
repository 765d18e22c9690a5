"""An algorithm's floats as the int16 multiples that pieces and 1 km chunks hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from lwcube._cube.piece import MISSING, Layer


@dataclass(frozen=True)
class PackedSwath:
    """`empty` is True where no layer has a value. `out_of_range` counts the values dropped."""

    layers: dict[str, np.ndarray]
    flags: np.ndarray | None
    empty: np.ndarray
    out_of_range: int


def pack_swath(
    values: Mapping[str, np.ndarray], flags: np.ndarray | None, layers: Sequence[Layer]
) -> PackedSwath:
    """Values outside their layer's range become missing: packing would wrap them round."""
    packed, dropped = {}, 0
    empty = np.ones(values[layers[0].name].size, bool)
    for name, step, (low, high), beside in layers:
        floats = np.ascontiguousarray(np.ma.filled(values[name], np.nan), np.float32)
        packed[name] = np.empty(floats.shape, np.int16)
        value = packed[beside].ravel() if beside else None
        dropped += _pack(
            floats.ravel(), value, step, float(low), float(high), packed[name].ravel(), empty
        )
    flags = None if flags is None else np.ascontiguousarray(flags, np.uint16)
    return PackedSwath(packed, flags, empty, dropped)


@njit(cache=True, nogil=True)
def _pack(
    values: np.ndarray,
    beside: np.ndarray | None,
    step: float,
    low: float,
    high: float,
    packed: np.ndarray,
    empty: np.ndarray,
) -> int:
    per_unit, least, most = np.float32(1 / step), np.float32(low), np.float32(high)
    dropped = 0
    for k in range(len(values)):
        value = values[k]
        valid = (value >= least) & (value <= most)
        if beside is not None:
            valid &= beside[k] != MISSING
        packed[k] = np.int32(np.rint(value * per_unit) if valid else np.float32(MISSING))
        empty[k] &= not valid
        dropped += (value < least) | (value > most)
    return dropped
