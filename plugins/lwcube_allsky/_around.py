"""Means of the pixels around each pixel. Sums are integers, so cutting a swath changes none."""

import numpy as np
from numba import njit

_STEPS = 1000
_END_ROWS = 3  # VIIRS deletes up to two at the end of a scan


def seamless_mean_around(shares: np.ndarray, radius: int) -> np.ndarray:
    """`mean_around`, led at a granule's two ends to the mean of the end rows alone.

    The next granule sees much the same there, whereas its rows farther in would make a step.
    """
    means, reach = mean_around(shares, radius), min(2 * radius, len(shares))
    fading = 1 - np.arange(reach, dtype=np.float32)[:, None] / (2 * radius)
    steps = [
        np.nan_to_num(mean_around(shares[::way][:_END_ROWS], radius)[0] - means[::way][0])
        for way in (1, -1)
    ]
    for way, step in zip((1, -1), steps, strict=True):
        means[::way][:reach] += fading * step
    return means.clip(0, 1, out=means)


def mean_around(shares: np.ndarray, radius: int) -> np.ndarray:
    """Of values from 0 to 1, leaving out NaN. Sums would overflow past a `radius` of 18."""

    def smooth(values: np.ndarray) -> np.ndarray:
        return _box_sums(_box_sums(values.astype(np.int32), radius), radius)

    known = np.isfinite(shares)
    totals = smooth(np.where(known, shares * _STEPS + 0.5, 0))
    return np.divide(totals, smooth(known) * _STEPS, dtype=np.float32)


@njit(cache=True, nogil=True)
def _box_sums(values: np.ndarray, radius: int) -> np.ndarray:
    rows, columns = values.shape
    sums, by_column = np.empty_like(values), np.zeros(columns + 2 * radius + 1, np.int32)
    inside = by_column[radius + 1 : -radius]
    for i in range(-radius, rows):
        if i + radius < rows:
            inside += values[i + radius]
        if i > radius:
            inside -= values[i - radius - 1]
        if i >= 0:
            running = by_column[: 2 * radius + 1].sum()
            for j in range(columns):
                running += by_column[j + 2 * radius + 1] - by_column[j]
                sums[i, j] = running
    return sums
