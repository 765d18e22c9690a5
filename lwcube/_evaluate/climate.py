"""Climate types, from Köppen-Geiger codes, and a map of them."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# Verma's six types, and the two that their sites lacked. The paper does not list the codes.
_PATTERNS = {
    "tropical": "a[fmsw]?",
    "arid": "bw[hk]?",
    "semi-arid": "bs[hk]?",
    "mediterranean": "cs[abc]?",
    "temperate": "c[fw][abc]?",
    "temperate-continental": "d[fsw][ab]",
    "boreal": "d[fsw][cd]",
    "polar": "e([tf]h?)?",
}
TYPES = tuple(_PATTERNS)
UNKNOWN = len(TYPES)

PER_DEGREE = 10  # As fine as the map that Verma used.
LAT = (np.arange(180 * PER_DEGREE) + 0.5) / PER_DEGREE - 90
LON = (np.arange(360 * PER_DEGREE) + 0.5) / PER_DEGREE - 180


def climate_type(text: str) -> str:
    """The type of a Köppen-Geiger code. Any other text names a type itself."""
    key = text.strip().casefold()
    known = (name for name, code in _PATTERNS.items() if key == name or re.fullmatch(code, key))
    return next(known, text.strip())


def type_index(text: str) -> int:
    name = climate_type(text)
    return TYPES.index(name) if name in TYPES else UNKNOWN


@dataclass(frozen=True, eq=False)
class ClimateMap:
    """Indices into `TYPES` on a global 0.1° grid, south and west first."""

    types: np.ndarray

    def at(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        rows = np.floor((np.asarray(lat) + 90) * PER_DEGREE).astype(int).clip(0, LAT.size - 1)
        columns = np.floor((np.asarray(lon) + 180) * PER_DEGREE).astype(int) % LON.size
        return self.types[rows, columns]

    def shares(self) -> np.ndarray:
        """Each type's share of the classified part of each 1° cell: (type, lat, lon), or NaN."""
        cells = self.types.reshape(180, PER_DEGREE, 360, PER_DEGREE)
        counts = np.stack([(cells == index).sum(axis=1).sum(axis=2) for index in range(UNKNOWN)])
        with np.errstate(invalid="ignore"):
            return counts / counts.sum(axis=0)

    def by_degree(self) -> "ClimateMap":
        """The map with each 1° cell given its commonest type."""
        shares = self.shares()
        types = np.where(np.isnan(shares[0]), UNKNOWN, shares.argmax(axis=0)).astype(np.uint8)
        return ClimateMap(types.repeat(PER_DEGREE, axis=0).repeat(PER_DEGREE, axis=1))
