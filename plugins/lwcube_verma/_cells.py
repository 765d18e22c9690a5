"""Cells of 5 × 5 pixels: the scale of MODIS's atmosphere products, and of gap filling."""

import math

import numpy as np

from lwcube.plugin import Swath
from lwcube_verma._gaps import neighbour_means

SIZE = 5
CLASSES = 18  # IGBP's 17, and 0 for unknown


def class_numbers(land_cover: np.ndarray) -> np.ndarray:
    return np.fmax(land_cover, 0).astype(np.uint8)


class Cells:
    """A swath's cells. Arrays of pixels are flat; arrays of cells have `shape`."""

    def __init__(self, swath: Swath) -> None:
        self._swath = swath
        rows, columns = (np.arange(length, dtype=np.int32) // SIZE for length in swath.shape)
        self.shape = int(rows[-1]) + 1, int(columns[-1]) + 1
        self.of_pixel = (rows[:, None] * self.shape[1] + columns).ravel()

    def __getitem__(self, name: str) -> np.ndarray:
        """A field at each cell's centre, NaN if it is not supplied.

        Coarse products stop four pixels short of the scan's end; their last cell serves there.
        """
        if name not in self._swath:
            return np.full(self.shape, np.nan, np.float32)
        values = self._swath.fields[name]
        factor = max(1, round(self._swath.shape[1] / values.shape[-1]))
        rows, columns = (
            np.minimum((np.arange(cells) * SIZE + SIZE // 2) // factor, length - 1)
            for cells, length in zip(self.shape, values.shape[-2:], strict=True)
        )
        return values.take(rows, axis=-2).take(columns, axis=-1)

    def mean(self, values: np.ndarray, where: np.ndarray) -> np.ndarray:
        """Each cell's mean of the pixels that are `where` and not NaN."""
        sums, counts = self._tally(values, where, self.of_pixel, 1)
        return (sums / np.where(counts, counts, np.nan))[..., 0].astype(np.float32)

    def from_neighbours(
        self,
        values: np.ndarray,
        good: np.ndarray,
        gaps: np.ndarray,
        classes: np.ndarray | None = None,
        *,
        reach: int,
        enough: int = 5,
    ) -> np.ndarray:
        """For the pixels numbered in `gaps`, the mean of `good` ones of their class near by."""
        if not gaps.size:
            return np.empty(0, np.float32)
        kinds = 1 if classes is None else int(classes.max()) + 1
        keys = self.of_pixel if classes is None else self.of_pixel * kinds + classes
        sums, counts = self._tally(values, good, keys, kinds)
        wanted = np.zeros(sums.shape, bool)
        wanted.put(keys[gaps], True)
        return neighbour_means(sums, counts, wanted, reach=reach, enough=enough).take(keys[gaps])

    def _tally(
        self, values: np.ndarray, where: np.ndarray, keys: np.ndarray, kinds: int
    ) -> tuple[np.ndarray, np.ndarray]:
        known = where & ~np.isnan(values)
        shape, members = (*self.shape, kinds), keys[known].astype(np.intp)
        sums = np.bincount(members, values[known], math.prod(shape))
        return sums.reshape(shape), np.bincount(members, minlength=sums.size).reshape(shape)
