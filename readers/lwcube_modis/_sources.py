"""The ways in which a MODIS array encodes a field."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from lwcube.formats.values import decode, unpack

Attributes = Mapping[str, Any]
Limits = tuple[float, float]

PRESSURE_LEVELS = (
    *(5, 10, 20, 30, 50, 70, 100, 150, 200, 250),
    *(300, 400, 500, 620, 700, 780, 850, 920, 950, 1000),
)
_LARGEST_COUNT = 32767


@dataclass(frozen=True)
class Source:
    """An array packed by its own attributes, with cells `km` wide at nadir.

    `layers` is the length of its leading axis, if it has one, and `layer` the index wanted on
    it. `instead` is the array to read in collections that lack this one. An `optional` array is
    absent from some whole products, and its field is then missing rather than an error.
    """

    array: str
    km: int
    _: KW_ONLY
    offset_first: bool = True
    layers: int | None = None
    layer: int | None = None
    instead: str | None = None
    optional: bool = False

    def holds(self, attributes: Attributes) -> bool:
        return True

    def fits(self, shape: tuple[int, ...], attributes: Attributes) -> bool:
        return len(shape) >= 2 and shape[:-2] == ((self.layers,) if self.layers else ())

    def plane(self, attributes: Attributes) -> int | None:
        return self.layer

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        return unpack(stored, attributes, limits, offset_first=self.offset_first)


@dataclass(frozen=True)
class Scaled(Source):
    """A quantity whose integers mean nothing without their scale."""

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        if stored.dtype.kind != "f" and "scale_factor" not in attributes:
            raise KeyError("scale_factor")
        return super().values(stored, attributes, limits)


@dataclass(frozen=True)
class Coded(Source):
    """Classes or bit fields, which `meaning` turns into values."""

    meaning: Callable[[np.ndarray], np.ndarray]

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        return decode(stored, self.meaning, limits)


@dataclass(frozen=True)
class Band(Source):
    """One band of a Level 1B array as `quantity`: radiance or reflectance."""

    band: str
    quantity: str

    def holds(self, attributes: Attributes) -> bool:
        return self.band in _band_names(attributes)

    def fits(self, shape: tuple[int, ...], attributes: Attributes) -> bool:
        lists = (attributes[f"{self.quantity}_{part}"] for part in ("scales", "offsets"))
        lengths = {len(_band_names(attributes)), *map(np.size, lists)}
        return len(shape) == 3 and lengths == {shape[0]}

    def plane(self, attributes: Attributes) -> int:
        return _band_names(attributes).index(self.band)

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        scale, offset = (
            np.atleast_1d(attributes[f"{self.quantity}_{part}"])[self.plane(attributes)]
            for part in ("scales", "offsets")
        )
        packing = {"scale_factor": scale, "add_offset": offset, "valid_range": (0, _LARGEST_COUNT)}
        return unpack(stored, packing, limits, offset_first=True)


@dataclass(frozen=True)
class Levels(Source):
    """The fixed pressure levels of a profile, as a view of the profile's shape."""

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        return np.broadcast_to(np.array(PRESSURE_LEVELS, np.float32)[:, None, None], stored.shape)


def _band_names(attributes: Attributes) -> list[str]:
    return [name.strip(" \0") for name in str(attributes["band_names"]).split(",")]


def mask_confidence(byte: np.ndarray) -> np.ndarray:
    """Bits 1 and 2 of the cloud mask's first byte, where bit 0 says that it was determined."""
    return np.where(byte & 1, byte >> 1 & 3, np.nan)


def mask_land(byte: np.ndarray) -> np.ndarray:
    """Bits 6 and 7 of the cloud mask's first byte: water, coast, desert or land."""
    return np.where(byte & 1, byte >> 6 & 3 != 0, np.nan)


def lst_quality(flags: np.ndarray) -> np.ndarray:
    return flags & 3
