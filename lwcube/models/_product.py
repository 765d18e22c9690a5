"""A matrix product that rounds every column alike.

BLAS sums in another order at some places in a matrix. A pixel's value would then depend on which
others were retrieved with it, and a regional build would differ from a global one.
"""

import numpy as np
from numba import njit


@njit(cache=True, nogil=True)
def product(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """``weights @ values`` in float32."""
    result = np.zeros((len(weights), values.shape[1]), np.float32)
    in_fours = len(values) // 4 * 4
    for i in range(len(weights)):
        w, total = weights[i], result[i]
        for k in range(0, in_fours, 4):
            a, b, c, d = values[k], values[k + 1], values[k + 2], values[k + 3]
            wa, wb, wc, wd = w[k], w[k + 1], w[k + 2], w[k + 3]
            for j in range(len(total)):
                total[j] += (wa * a[j] + wb * b[j]) + (wc * c[j] + wd * d[j])
        for k in range(in_fours, len(values)):
            a, wa = values[k], w[k]
            for j in range(len(total)):
                total[j] += wa * a[j]
    return result
