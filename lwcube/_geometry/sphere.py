"""Places as vectors, which know nothing of the poles or the date line."""

import numpy as np


def unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """x, y and z along a new first axis, from degrees."""
    east, north = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
