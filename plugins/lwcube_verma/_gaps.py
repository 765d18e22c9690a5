"""The paper's gap filling: good neighbours in a growing window, then the mean of a class."""

import numpy as np


def neighbour_means(
    sums: np.ndarray, counts: np.ndarray, wanted: np.ndarray, *, reach: int, enough: int
) -> np.ndarray:
    """At each `wanted` entry of (rows, columns, classes), the mean of its class near by.

    The window starts as the cell itself and grows to 1, 2, 4, ... `reach` cells on each side,
    until it holds `enough` values. The result is NaN if it never does, and where not wanted.
    """
    rows, columns, _ = sums.shape
    means = np.full(sums.shape, np.nan, np.float32)
    row, column, kind = np.nonzero(wanted & (counts.sum(axis=(0, 1)) >= enough))
    if not row.size:
        return means
    totals = _running_totals(sums, np.float64), _running_totals(counts, np.int32)
    radius = 0
    while radius <= reach:
        top, bottom = np.maximum(row - radius, 0), np.minimum(row + radius + 1, rows)
        left, right = np.maximum(column - radius, 0), np.minimum(column + radius + 1, columns)
        total, count = (
            t[bottom, right, kind]
            - t[top, right, kind]
            - t[bottom, left, kind]
            + t[top, left, kind]
            for t in totals
        )
        found = count >= enough
        means[row[found], column[found], kind[found]] = total[found] / count[found]
        row, column, kind = row[~found], column[~found], kind[~found]
        radius = max(1, 2 * radius)
    return means


def _running_totals(values: np.ndarray, dtype: type) -> np.ndarray:
    """The sum above and to the left of each corner."""
    rows, columns, kinds = values.shape
    totals: np.ndarray = np.zeros((rows + 1, columns + 1, kinds), dtype)
    for row in range(rows):  # By rows, which stay in the processor's cache.
        np.add(totals[row, 1:], values[row].cumsum(axis=0), out=totals[row + 1, 1:])
    return totals


def from_neighbours(values: np.ndarray, *, reach: int, enough: int = 3) -> np.ndarray:
    """`neighbour_means` at the NaNs of a plain two-dimensional field."""
    known = ~np.isnan(values)[..., None]
    sums = np.where(known, values[..., None], np.float64(0))
    return neighbour_means(sums, known, ~known, reach=reach, enough=enough)[..., 0]


def class_means(values: np.ndarray, classes: np.ndarray, *, enough: int) -> np.ndarray:
    """The mean of `values` by class number; NaN for a class with too few that are not NaN."""
    known = ~np.isnan(values)
    members, size = classes[known], int(classes.max(initial=0)) + 1
    counts = np.bincount(members, minlength=size)
    sums = np.bincount(members, values[known], size)
    return (sums / np.where(counts >= enough, counts, np.nan)).astype(np.float32)
