"""Works on chosen pixels only, in strips that stay in the processor's cache."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

__all__ = ["Arrays", "blank", "fill", "pack_flags"]

Arrays = dict[str, np.ndarray]

_STRIP = 65_536


def blank(shape: tuple[int, int], names: Sequence[str]) -> Arrays:
    """Outputs with no estimate anywhere."""
    outputs: Arrays = {name: np.full(shape, np.nan, np.float32) for name in names}
    return outputs | {"quality_flag": np.zeros(shape, np.uint16)}


def fill(
    outputs: Arrays,
    chosen: np.ndarray,
    inputs: Mapping[str, np.ndarray],
    estimate: Callable[[Arrays], Arrays],
) -> None:
    """Write `estimate` of the `chosen` pixels' inputs into `outputs`."""
    chosen = chosen.ravel()
    flat = {name: values.ravel() for name, values in inputs.items()}
    # A mask copies whole runs, and cloud comes in runs.
    for start in range(0, chosen.size, _STRIP):
        strip = slice(start, start + _STRIP)
        if (mask := chosen[strip].astype(bool, copy=False)).any():
            estimates = estimate({name: values[strip][mask] for name, values in flat.items()})
            for name, values in estimates.items():
                outputs[name].reshape(-1)[strip][mask] = values


def pack_flags(meanings: Sequence[str], raised: Mapping[str, np.ndarray]) -> np.ndarray:
    """``quality_flag`` from a mask for some of its bits."""
    flags = np.zeros(np.broadcast_shapes(*(mask.shape for mask in raised.values())), np.uint16)
    for name, mask in raised.items():
        flags |= mask * np.uint16(1 << meanings.index(name))
    return flags
