"""8-day and monthly values: the mean of the days' values, each day counting once."""

from collections.abc import Mapping

import numpy as np

from lwcube._cube.spec import StoredArray


class PeriodMean:
    """Accumulates one chunk of every array of a grid, a day at a time."""

    def __init__(self, layout: Mapping[str, StoredArray]) -> None:
        self._layout = layout
        self._totals: dict[str, np.ndarray] = {}
        self._days: dict[str, np.ndarray] = {}

    def add(self, name: str, values: np.ndarray) -> None:
        array = self._layout[name]
        if array.role == "count":
            return  # it counts overpasses; a longer period counts days
        if name not in self._totals:
            dtype = np.float64 if values.dtype.kind == "f" else np.int32
            self._totals[name] = np.zeros(values.shape, dtype)
            self._days[name] = np.zeros(values.shape, np.uint8)
        if array.role == "flags":
            self._totals[name] |= values
            return
        seen = array.has_data(values)
        self._totals[name] += np.nan_to_num(values) if values.dtype.kind == "f" else values * seen
        self._days[name] += seen

    def result(self) -> dict[str, np.ndarray]:
        arrays = {}
        for name, total in self._totals.items():
            array, days = self._layout[name], self._days[name]
            if array.role != "flags":
                mean = total / np.maximum(days, 1)
                total = np.where(days > 0, np.rint(mean) if array.step else mean, array.fill)
            arrays[name] = total.astype(array.dtype)
            if array.role == "value":
                arrays[f"{name}_count"] = days
        return arrays
