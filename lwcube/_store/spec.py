"""What a cube holds. It is fixed by the first build, except that periods may be added."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from lwcube._gridding.piece import MISSING, Layer
from lwcube._gridding.region import Region

FLAGS = "quality_flag"
_WEIGHT_STEP = 0.001

Role = Literal["value", "uncertainty", "weight", "count", "coverage", "flags"]


@dataclass(frozen=True)
class Variable:
    """A quantity of the cube. `day_night_of` names the output whose 24-hour mean it is."""

    name: str
    units: str
    valid_range: tuple[float, float]
    long_name: str
    standard_name: str | None
    uncertainty: bool = False
    day_night_of: str | None = None
    weighted: bool = False

    @property
    def step(self) -> float:
        """The packing step: the least of 1, 2 and 5 times a power of ten that spans the range."""
        least = max(map(abs, self.valid_range)) / 32767
        power = math.floor(math.log10(least))
        return next(s for m in (1, 2, 5, 10) if (s := float(f"{m}e{power}")) >= least)


@dataclass(frozen=True)
class StoredArray:
    """A Zarr array of one grid. `step` is 0 unless it is packed."""

    name: str
    role: Role
    variable: str
    dtype: str
    fill: float
    step: float = 0.0

    def blank(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.full(shape, self.fill, self.dtype)

    def has_data(self, values: np.ndarray) -> np.ndarray:
        return ~np.isnan(values) if math.isnan(self.fill) else values != int(self.fill)


@dataclass(frozen=True)
class CubeSpec:
    algorithm: str
    options: Mapping[str, Any]
    grid: str
    region: Region
    resampler: str
    zarr_format: int
    periods: tuple[str, ...]
    variables: tuple[Variable, ...]
    flags: tuple[str, ...]
    sky: str
    reference: str = field(default="", compare=False)

    @property
    def grids(self) -> tuple[str, ...]:
        """The cube's own grid and every coarser one."""
        return ("1km", "5km", "1deg") if self.grid == "1km" else ("5km", "1deg")

    @property
    def layers(self) -> list[Layer]:
        """What the algorithm returns and pieces keep."""
        layers = []
        for v in self.variables:
            if not v.day_night_of:
                layers.append(Layer(v.name, v.step, v.valid_range))
            if v.uncertainty:
                layers.append(Layer(f"{v.name}_uncertainty", v.step, (0, 32767 * v.step), v.name))
            if v.weighted:
                layers.append(Layer(f"{v.name}_weight", _WEIGHT_STEP, (0, 1), v.name))
        return layers

    @property
    def weights(self) -> dict[str, str]:
        """For each weighted variable, the layer of its weights. Only overpasses have them."""
        return {v.name: f"{v.name}_weight" for v in self.variables if v.weighted}

    def overpass_arrays(self) -> list[StoredArray]:
        arrays = self.arrays("1km") | {
            weight: StoredArray(weight, "weight", name, "<i2", MISSING, _WEIGHT_STEP)
            for name, weight in self.weights.items()
        }
        names = [layer.name for layer in self.layers] + [FLAGS] * bool(self.flags)
        return [arrays[name] for name in names]

    def arrays(self, grid: str) -> dict[str, StoredArray]:
        arrays = []
        for variable in self.variables:
            name = variable.name
            storage = ("<i2", MISSING, variable.step) if grid == "1km" else ("<f4", math.nan, 0.0)
            arrays.append(StoredArray(name, "value", name, *storage))
            arrays.append(StoredArray(f"{name}_count", "count", name, "|u1", 0))
            if variable.uncertainty:
                arrays.append(StoredArray(f"{name}_uncertainty", "uncertainty", name, *storage))
            if grid != "1km":
                arrays.append(StoredArray(f"{name}_coverage", "coverage", name, "<f4", 0))
        if self.flags:
            arrays.append(StoredArray(FLAGS, "flags", "", "<u2", 0))
        return {array.name: array for array in arrays}
