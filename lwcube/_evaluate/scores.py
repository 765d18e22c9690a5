"""Measures of agreement, in W m-2 unless they are shares. Differences are ours minus theirs.

Equation numbers are those of Verma et al. (2016), doi:10.3390/rs8090739.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf

CLOSE = 10.0
"""Verma's threshold for cells that agree with CERES."""


def _float64(*arrays: ArrayLike) -> list[np.ndarray]:
    return [np.asarray(array, np.float64) for array in np.broadcast_arrays(*arrays)]


class Agreement:
    """Weighted scores of finite pairs that arrive in batches, in constant memory."""

    def __init__(self) -> None:
        self.n = 0
        self._sums = np.zeros(9)
        self._origin = (0.0, 0.0)

    def add(self, ours: ArrayLike, theirs: ArrayLike, weights: ArrayLike = 1.0) -> "Agreement":
        ours, theirs, weights = _float64(ours, theirs, weights)
        if not ours.size:
            return self
        if not self.n:
            # Moments about the first pair lose no digits, and are exactly 0 for a constant.
            self._origin = (ours[0], theirs[0])
        x, y, miss = ours - self._origin[0], theirs - self._origin[1], np.abs(ours - theirs)
        # The margin keeps a difference of just 10 from falling either way by float32 rounding.
        terms = (1.0, x, y, x * x, y * y, x * y, miss, miss * miss, miss <= CLOSE + 1e-3)
        self._sums += [np.sum(weights * term) for term in terms]
        self.n += ours.size
        return self

    def scores(self) -> dict[str, float]:
        """R² is the squared correlation, NaN where either side is constant."""
        with np.errstate(invalid="ignore"):
            _, x, y, xx, yy, xy, miss, squared, close = (self._sums / self._sums[0]).tolist()
        spread = (xx - x * x) * (yy - y * y)
        ours, theirs = self._origin[0] + x, self._origin[1] + y
        return {
            "n": self.n,
            "mean": float(ours),
            "reference_mean": float(theirs),
            "bias": float(ours - theirs),
            "rmse": math.sqrt(squared),
            "mae": miss,
            "r2": min((xy - x * y) ** 2 / spread, 1.0) if spread > 0 else math.nan,
            "within_10": close,
        }


def _agreement_index(error: float, potential: float) -> float:
    return float(1 - error / potential) if potential > 0 else math.nan


def willmott(estimate: ArrayLike, measured: ArrayLike) -> float:
    """Willmott's (1981) index of agreement, on squared differences: 0 none, 1 perfect."""
    estimate, measured = _float64(estimate, measured)
    if measured.size < 2:
        return math.nan
    potential = np.abs(estimate - measured.mean()) + np.abs(measured - measured.mean())
    return _agreement_index(np.sum((estimate - measured) ** 2), np.sum(potential**2))


def uncertain_difference(
    estimate: ArrayLike, measured: ArrayLike, uncertainty: float
) -> np.ndarray:
    """Eq. 9, with our sign: the difference, shrunk where the measurement could explain it.

    `uncertainty` is the measurement's standard deviation as a share of its value. The factor
    cf / 0.5, with cf the area under the normal curve between the two values, is an error function.
    """
    estimate, measured = _float64(estimate, measured)
    difference = estimate - measured
    sigma = uncertainty * np.abs(measured)
    inside = np.abs(difference) < 3.9 * sigma
    distance = np.abs(difference) / np.where(inside, sigma, 1)
    return difference * np.where(inside, erf(distance / math.sqrt(2)), 1)


def uncertain_scores(
    estimate: ArrayLike, measured: ArrayLike, uncertainty: float
) -> dict[str, float]:
    """Eq. 10 to 12 for one site-year: an index on absolute differences, MAE and bias.

    Every quality weight is 1, because flagged measurements are dropped as they are read.
    """
    estimate, measured = _float64(estimate, measured)
    error = uncertain_difference(estimate, measured, uncertainty)
    potential = np.abs(estimate - measured.mean()) + np.abs(measured - measured.mean())
    index = _agreement_index(np.abs(error).sum(), potential.sum())
    return {
        "bias": float(error.mean()),
        "mae": float(np.abs(error).mean()),
        "ioa": index if measured.size > 1 else math.nan,
    }


def random_error(mae: float, bias: float) -> float:
    """Eq. 13: the random error of a monthly 24-hour mean, from errors at stations."""
    return (1.5 * mae - abs(bias)) / 2


def deviation_from_bounds(centre: ArrayLike, error: ArrayLike, theirs: ArrayLike) -> np.ndarray:
    """Eq. 15 to 19: how far `theirs` lies outside centre ± error; never negative."""
    centre, error, theirs = _float64(centre, error, theirs)
    return np.maximum(np.abs(theirs - centre) - error, 0)
