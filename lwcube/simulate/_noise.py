"""Fractal fields on a sphere, as sums of plane waves, so that no pole or date line is special."""

import numpy as np

from lwcube.grids import EARTH_RADIUS

_BLOCK = 2048  # points at a time, which keeps their phases in the processor's cache


def position(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Cartesian kilometres, on a last axis of three."""
    lon, lat = np.radians(lon), np.radians(lat)
    across = np.cos(lat)
    axes = np.broadcast_arrays(across * np.cos(lon), across * np.sin(lon), np.sin(lat))
    return np.stack(axes, axis=-1, dtype=np.float32) * np.float32(EARTH_RADIUS / 1000)


class Waves:
    """`fields` random fields of unit variance, with wavelengths between two `scales` in km.

    A wave's amplitude is its wavelength to the power `smoothness`.
    """

    def __init__(
        self,
        seed: tuple[int, int],
        scales: tuple[float, float],
        count: int,
        fields: int,
        smoothness: float,
    ) -> None:
        random = np.random.default_rng(seed)
        wavelength = np.geomspace(*scales, count)
        direction = random.normal(size=(3, count))
        direction /= np.linalg.norm(direction, axis=0)
        amplitude = random.choice([-1, 1], (fields, count)) * wavelength**smoothness
        amplitude *= np.sqrt(2) / np.linalg.norm(amplitude, axis=1, keepdims=True)
        self._wavenumber = (2 * np.pi * direction / wavelength).T.astype(np.float32)
        self._phase = random.uniform(0, 2 * np.pi, (count, 1)).astype(np.float32)
        self._amplitude = amplitude.astype(np.float32)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The fields, on a first axis, at `points` (..., 3)."""
        flat = points.reshape(-1, 3)
        values = np.empty((len(self._amplitude), len(flat)), np.float32)
        for first in range(0, len(flat), _BLOCK):
            phase = self._wavenumber @ flat[first : first + _BLOCK].T
            phase += self._phase
            values[:, first : first + _BLOCK] = self._amplitude @ np.sin(phase, out=phase)
        return values.reshape(len(values), *points.shape[:-1])


def bend(points: np.ndarray, fields: np.ndarray, kilometres: float) -> np.ndarray:
    """Displace `points` by three `fields`, which curls the straight crests of finer waves."""
    return points + np.float32(kilometres) * np.moveaxis(fields, 0, -1)


def ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """0 at `low`, rising smoothly to 1 at `high`."""
    share = np.clip((values - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)
