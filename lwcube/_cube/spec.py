"""What a cube holds. It is fixed by the first build, though periods and variables may be added."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from lwcube._cube.piece import MISSING, Layer
from lwcube._geometry.region import Region

FLAGS = "quality_flag"
DAY_WEIGHT = "day_weight"
_WEIGHT_STEP = 0.001
DAY_WEIGHT_STEP = 0.004  # so that its values fit in one byte, and compress well

Role = Literal["value", "uncertainty", "weight", "count", "coverage", "flags"]


def passes_of(name: str) -> tuple[str, str]:
    """The names of a flux's means with the Sun up and with it down."""
    return f"{name}_day_pass", f"{name}_night_pass"


@dataclass(frozen=True)
class Variable:
    """A quantity of the cube.

    `day_night_of` names the output whose 24-hour mean it is, and `pass_of` the output whose day
    or night overpasses it averages. With `daily`, the algorithm's daily step makes it.
    """

    name: str
    units: str
    valid_range: tuple[float, float]
    long_name: str
    standard_name: str | None
    uncertainty: bool = False
    day_night_of: str | None = None
    weighted: bool = False
    pass_of: str | None = None
    daily: bool = False

    @property
    def is_derived(self) -> bool:
        """Whether it is made from a day's overpasses, and so has no value at any one of them."""
        return bool(self.day_night_of or self.pass_of or self.daily)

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

    def unpack(self, values: np.ndarray) -> np.ndarray:
        """Stored values as float32, with NaN for missing."""
        return unpack(values, self.step) if self.step else values

    def pack(self, values: np.ndarray) -> np.ndarray:
        """Floats as they are stored. Those that packing would wrap round become missing."""
        if not self.step:
            return values.astype(self.dtype)
        steps = np.rint(values * np.float32(1 / self.step))
        return np.where(np.abs(steps) <= 32767, steps, MISSING).astype(self.dtype)


def unpack(packed: np.ndarray, step: float) -> np.ndarray:
    return np.where(packed == MISSING, np.float32(np.nan), packed * np.float32(step))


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
    pooled: bool = False
    """Whether a longer period's day-and-night means are made from its pooled passes."""
    carried: tuple[Variable, ...] = ()
    """What pieces keep for the algorithm's daily step alone."""
    daily_inputs: tuple[str, ...] = ()
    """The gridded fields that the daily step reads."""

    @property
    def grids(self) -> tuple[str, ...]:
        """The cube's own grid and every coarser one."""
        return ("1km", "5km", "1deg") if self.grid == "1km" else ("5km", "1deg")

    @property
    def layers(self) -> list[Layer]:
        """What the algorithm returns and pieces keep."""
        layers = []
        for v in self.variables:
            if v.is_derived:
                continue
            layers.append(Layer(v.name, v.step, v.valid_range))
            if v.uncertainty:
                layers.append(Layer(f"{v.name}_uncertainty", v.step, (0, 32767 * v.step), v.name))
            if v.weighted:
                layers.append(Layer(f"{v.name}_weight", _WEIGHT_STEP, (0, 1), v.name))
        return layers + [Layer(v.name, v.step, v.valid_range) for v in self.carried]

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
        return [arrays[name] for name in names if name in arrays]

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
        if self.pooled:
            storage = ("<i2", MISSING, DAY_WEIGHT_STEP) if grid == "1km" else ("<f4", math.nan, 0.0)
            arrays.append(StoredArray(DAY_WEIGHT, "weight", "", *storage))
        if self.flags:
            arrays.append(StoredArray(FLAGS, "flags", "", "<u2", 0))
        return {array.name: array for array in arrays}
