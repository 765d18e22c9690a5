"""One array of a product, and whether arrays belong to the same pixels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lwcube.plugin import InputError, notice
from lwcube_modis._file import ProductFile
from lwcube_modis._tie_points import COLUMNS, ROWS_PER_SCAN

_FULL_WIDTHS = {1: (COLUMNS,), 5: (270, 271), 10: (135, 136)}
_SAME_RUN = "Supply whole products of one collection, or strips of one width."


class Layer(NamedTuple):
    values: np.ndarray
    km: int
    file: ProductFile

    @property
    def columns(self) -> int:
        return self.values.shape[-1]

    @property
    def size(self) -> str:
        return f"{self.values.shape[-2]} x {self.columns} cells of {self.km} km"

    @property
    def scans(self) -> float:
        return self.values.shape[-2] * self.km / ROWS_PER_SCAN

    @property
    def full_width(self) -> bool:
        return self.columns in _FULL_WIDTHS[self.km]

    @property
    def is_strip(self) -> bool:
        """Whether the file says where in the swath each of the rows begins."""
        starts = self.file.first_columns(self.km)
        return starts is not None and len(starts) == self.values.shape[-2]

    def covers(self, other: Layer) -> bool:
        """Coarse cells stop short of the last pixels or reach past them, by up to a cell."""
        if self.is_strip or other.is_strip:
            placed = all(layer.is_strip or layer.full_width for layer in (self, other))
            return placed and self.scans == other.scans
        slack = max(self.km, other.km)
        excess = abs(self.columns * self.km - other.columns * other.km)
        return self.scans == other.scans and excess <= (slack if slack > 1 else 0)

    def holds_data(self) -> bool:
        return not (np.isnan(self.values[..., ::50, :]).all() and np.isnan(self.values).all())


def check_sizes(positions: Layer, layers: Sequence[Layer]) -> None:
    """Refuse arrays that do not cover the same scans and columns as the positions."""
    if not positions.scans.is_integer():
        cause = f"has {positions.size}, which is not a whole number of scans"
        raise InputError(positions.file.path, cause, _SAME_RUN)
    for layer in layers:
        if not layer.covers(positions):
            cause = (
                f"has {layer.size}, which does not match the positions in "
                f"{positions.file.path} ({positions.size})"
            )
            raise InputError(layer.file.path, cause, _SAME_RUN)
        is_placed = positions.full_width or positions.is_strip
        if not is_placed and (layer.file, layer.km) != (positions.file, positions.km):
            notice(
                "Some MODIS granules are narrower than the swath. Their arrays are taken to begin "
                "at one column, and are out of line by up to a cell if they were cut separately."
            )
