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
_BAND_NAMES = {
    "EV_250_Aggr1km_RefSB": "1,2",
    "EV_500_Aggr1km_RefSB": "3,4,5,6,7",
    "EV_1KM_RefSB": "8,9,10,11,12,13lo,13hi,14lo,14hi,15,16,17,18,19,26",
    "EV_1KM_Emissive": "20,21,22,23,24,25,27,28,29,30,31,32,33,34,35,36",
}
_LARGEST_COUNT = 32767


@dataclass(frozen=True)
class Source:
    """An array packed by its own attributes, with cells `km` wide at nadir.

    `layers` is the length of its leading axis, if it has one, and `layer` the index wanted on
    it. `instead` is the array to read in collections that lack this one, and `gaps_from` one
    that completes it. If an `optional` array is absent, its field is missing rather than an
    error; so too if the file has the array `optional_beside`.
    """

    array: str
    km: int
    _: KW_ONLY
    offset_first: bool = True
    layers: int | None = None
    layer: int | None = None
    instead: str | None = None
    gaps_from: str | None = None
    optional: bool = False
    optional_beside: str | None = None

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
class SurfacePressure(Scaled):
    """NASA declares it valid from 800 hPa, which would leave out all ground above 2 km."""

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        packing = {name: value for name, value in attributes.items() if name != "valid_range"}
        return super().values(stored, packing, limits)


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
        return self.band in self._names(attributes)

    def fits(self, shape: tuple[int, ...], attributes: Attributes) -> bool:
        lists = (attributes[f"{self.quantity}_{part}"] for part in ("scales", "offsets"))
        lengths = {len(self._names(attributes)), *map(np.size, lists)}
        return len(shape) == 3 and lengths == {shape[0]}

    def plane(self, attributes: Attributes) -> int:
        return self._names(attributes).index(self.band)

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        scale, offset = (
            np.atleast_1d(attributes[f"{self.quantity}_{part}"])[self.plane(attributes)]
            for part in ("scales", "offsets")
        )
        packing = {"scale_factor": scale, "add_offset": offset, "valid_range": (0, _LARGEST_COUNT)}
        return unpack(stored, packing, limits, offset_first=True)

    def _names(self, attributes: Attributes) -> list[str]:
        listed = str(attributes.get("band_names", _BAND_NAMES[self.array]))
        return [name.strip(" \0") for name in listed.split(",")]


@dataclass(frozen=True)
class Levels(Source):
    """The fixed pressure levels of a profile, as a view of the profile's shape."""

    def values(self, stored: np.ndarray, attributes: Attributes, limits: Limits) -> np.ndarray:
        return np.broadcast_to(np.array(PRESSURE_LEVELS, np.float32)[:, None, None], stored.shape)


def mask_confidence(byte: np.ndarray) -> np.ndarray:
    """Bits 1 and 2 of the cloud mask's first byte, where bit 0 says that it was determined."""
    return np.where(byte & 1, byte >> 1 & 3, np.nan)


def mask_land(byte: np.ndarray) -> np.ndarray:
    """Bits 6 and 7 of the cloud mask's first byte: water, coast, desert or land."""
    return np.where(byte & 1, byte >> 6 & 3 != 0, np.nan)


def lst_quality(flags: np.ndarray) -> np.ndarray:
    return flags & 3
