"""The ways in which an array of NASA's VIIRS products encodes a field.

All follow CF's rule, stored × scale + offset, with numbers from the file. That is true of CLDPROP
too, although its forerunner MOD06 subtracts the offset first.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from lwcube.formats.values import decode, unpack
from lwcube_viirs._instrument import LARGEST_COUNT

Attributes = Mapping[str, Any]
Limits = tuple[float, float]


@dataclass(frozen=True)
class Layer:
    """An array packed by its own attributes, if it has any.

    Attributes
    ----------
    byte
        The index wanted on a short axis, which may come first or last.
    instead, gaps_from
        What to read in a file that lacks this array, and what completes it.
    optional, by_day_only
        Whether its field is missing, rather than an error, in any file or in a night's file
        that lacks it.
    """

    array: str
    _: KW_ONLY
    byte: int | None = None
    instead: Layer | None = None
    gaps_from: Layer | None = None
    optional: bool = False
    by_day_only: bool = False

    packing: ClassVar[tuple[str, ...]] = ()
    """The attributes without which its integers mean nothing."""

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        return unpack(stored, attributes, limits)


class Scaled(Layer):
    packing: ClassVar[tuple[str, ...]] = ("scale_factor",)


class Shifted(Layer):
    """Without its offset it would give values that are wrong and yet possible."""

    packing = ("scale_factor", "add_offset")


class Band(Scaled):
    """The last counts of 16 bits are codes, even where a tool has dropped the valid range."""

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        if stored.dtype == np.uint16:
            highest = min(attributes.get("valid_max", LARGEST_COUNT), LARGEST_COUNT)
            attributes = {**attributes, "valid_range": (0, highest)}
        return unpack(stored, attributes, limits)


@dataclass(frozen=True)
class Coded(Layer):
    """Classes or bit fields, which `meaning` turns into values."""

    meaning: Callable[[np.ndarray], np.ndarray]

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        return decode(stored, self.meaning, limits)


def mask_confidence(byte: np.ndarray) -> np.ndarray:
    """Bits 1 and 2 of the cloud mask's first byte, where bit 0 says that it was determined."""
    return np.where(byte & 1, byte >> 1 & 3, np.nan)


def lst_quality(flags: np.ndarray) -> np.ndarray:
    """Bits 0 and 1 of VNP21's QC, whose four classes are the vocabulary's.

    A pixel is not of the best if bits 4 and 5 find cirrus or cloud near it, or if bits 14 and 15
    are 0, which in this product is the worst accuracy.
    """
    doubtful = (flags >> 4 & 3 != 0) | (flags >> 14 & 3 == 0)
    return np.maximum(flags & 3, doubtful)
