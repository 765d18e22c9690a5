"""`science.linear_lwup` for whole granules. A test holds the two together.

It is compiled, and not a matrix product, because BLAS rounds by a pixel's place in the matrix. A
regional build would then differ from a global one in the last bit.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from lwcube_cheng.science import BLEND, ZONES

_BLEND_STARTS = np.array([-np.inf] + [edge - BLEND for edge, _ in list(ZONES.values())[1:]], "f4")
_STRIP = 1024  # pixels, which stay in the first-level cache


def fast_linear_lwup(
    coefficients: np.ndarray,
    radiances: Sequence[np.ndarray],
    view_zenith: np.ndarray,
    lat: np.ndarray,
) -> np.ndarray:
    # Written as steps from one formula to the next, each pixel needs no table look-up.
    steps = np.diff(np.diff(coefficients, axis=0, prepend=0), axis=1, prepend=0).astype(np.float32)
    pixels = np.array([np.ravel(values) for values in (view_zenith, lat, *radiances)], np.float32)
    lwup = _compiled()(steps, pixels[2:], pixels[0], pixels[1])
    return lwup.reshape(np.shape(view_zenith))


def _lwup(
    steps: np.ndarray, bands: np.ndarray, view_zenith: np.ndarray, lat: np.ndarray
) -> np.ndarray:
    lwup = np.zeros_like(lat)
    zero, one = np.float32(0), np.float32(1)
    share, position, term = np.empty((3, _STRIP), np.float32)
    for first in range(0, len(lat), _STRIP):
        strip = slice(first, first + _STRIP)
        total, angle, latitude = lwup[strip], view_zenith[strip], lat[strip]
        for k in range(len(total)):
            position[k] = angle[k] / np.float32(15)
        for zone in range(len(steps)):
            blend_start, in_zone = _BLEND_STARTS[zone], 0
            for k in range(len(total)):
                ramp = (abs(latitude[k]) - blend_start) / np.float32(2 * BLEND)
                share[k] = zero if ramp < 0 else one if ramp > 1 else ramp
                in_zone += share[k] != 0
            for formula in range(steps.shape[1] if in_zone else 0):
                step, start = steps[zone, formula], np.float32(formula - 1)
                # Past the last formula, its step goes on.
                top = np.float32(np.inf) if formula == steps.shape[1] - 1 else one
                term.fill(step[0])
                for band in range(len(bands)):
                    slope, radiance = step[band + 1], bands[band][strip]
                    for k in range(len(total)):
                        term[k] += slope * radiance[k]
                for k in range(len(total)):
                    ramp = position[k] - start
                    ramp = zero if ramp < 0 else top if ramp > top else ramp
                    total[k] += share[k] * ramp * term[k]
    return lwup


@functools.cache
def _compiled() -> Callable[..., np.ndarray]:
    from numba import njit  # slow to load, and listing the plugins needs none of it

    return njit(cache=True, nogil=True, error_model="numpy")(_lwup)
