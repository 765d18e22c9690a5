"""What never changes: coasts, relief and plant cover."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from lwcube.simulate._noise import Waves, bend, position, ramp


@dataclass(frozen=True)
class Ground:
    land: np.ndarray
    inland: np.ndarray
    """0 at sea and on the shore, 1 deep in a continent."""
    elevation: np.ndarray
    vegetation: np.ndarray
    texture: np.ndarray
    """Patchiness of the soil from one field to the next, of unit variance."""
    eddies: np.ndarray
    """Warm and cool patches of the sea, of unit variance."""


def threshold(share: float) -> float:
    """The level that a field of unit variance exceeds over `share` of the globe."""
    return -NormalDist().inv_cdf(share) if 0 < share < 1 else 20 * (0.5 - share)


def make_ground(seed: int, land_fraction: float, lon: np.ndarray, lat: np.ndarray) -> Ground:
    points = position(lon, lat)
    broad = Waves((seed, 0), (6000, 250), 32, 6, 0.7)(points)
    points = bend(points, broad[3:], 55)
    middle = Waves((seed, 1), (500, 30), 32, 6, 0.7)(points)
    fine = Waves((seed, 2), (40, 2.5), 24, 2, 0.5)(bend(points, middle[3:], 8))

    freeboard = 0.97 * broad[0] + 0.2 * middle[0] + 0.03 * fine[0] - threshold(land_fraction)
    land = freeboard > 0
    inland = ramp(freeboard, 0, 0.7)
    ridges = np.exp(-np.abs(middle[1] + 0.2 * fine[0]))
    mountains = ramp(broad[1], -0.4, 2.0)
    elevation = inland * (120 + 260 * ridges + mountains * (1100 + 2300 * ridges))

    deserts = np.exp(-(((np.abs(lat) - 25) / 10) ** 2))
    moisture = 0.6 + 0.7 * broad[2] + 0.35 * middle[2] + 0.15 * fine[1] - 1.5 * deserts
    hardy = ramp(np.abs(lat) + elevation / 110, 88, 62)
    vegetation = ramp(moisture - 0.4 * ridges, -1.4, 1.4) * hardy * land
    return Ground(land, inland, elevation, vegetation, fine[1], middle[2])
