"""The error that comes of seeing only some hours of a day, or some days of a period.

The sizes are of real towers in all weather, so that one deviation covers about 68% of their
errors: see benchmarks/day_night_weights.py. All are in W m-2.
"""

from typing import NamedTuple

import numpy as np


class WithinDay(NamedTuple):
    """The error of one overpass, and the error as a share of day minus night."""

    scatter: float
    of_contrast: float

    def variance(self, overpasses: np.ndarray, contrast: np.ndarray) -> np.ndarray:
        scatter = np.float32(self.scatter**2) / np.maximum(overpasses, 1)
        return scatter + np.square(np.float32(self.of_contrast) * contrast)


WITHIN_DAY = {
    "lwup": WithinDay(7.0, 0.04),
    "lwdn": WithinDay(11.0, 0.18),
    "lwnet": WithinDay(13.0, 0.02),
}
BETWEEN_DAYS = {"lwup_24h": 15.0, "lwdn_24h": 28.0, "lwnet_24h": 24.0, "rn_24h": 28.0}
"""The standard deviation of a month's daily means."""


def variance_of_missing_days(name: str, seen: np.ndarray, length: int) -> np.ndarray:
    """Of the mean of `seen` days, as an estimate of the mean of all `length` of them."""
    share = np.float32(1) / np.maximum(seen, 1) - np.float32(1 / length)
    return np.float32(BETWEEN_DAYS[name] ** 2) * np.maximum(share, 0)
