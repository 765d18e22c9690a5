"""Sunlight at the ground from a look-up table: Verma et al. (2016) section 2.1.

The paper's FLiES table is not published. This one is made by ``lwcube train verma``.
"""

from __future__ import annotations

import functools
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lwcube.plugin import InputError
from lwcube_verma._interpolate import MAX_STRIDE, interpolate, locate

if TYPE_CHECKING:
    from lwcube.models import Model

__all__ = ["MAX_ZENITH", "Shortwave", "ShortwaveTable", "blue_sky_albedo"]

MAX_ZENITH = 85.0
"""The lowest Sun that the table serves, as in the paper."""

KIND = "verma-shortwave"
AXES = (
    "solar_zenith",
    "aerosol_optical_depth",
    "surface_pressure",
    "water_vapour",
    "cloud_top_height",
    "albedo",
    "cloud_optical_thickness",
)
BEAM_AXES = 4
ROW_AXES = 3
_SHIPPED = Path(__file__).with_name("shortwave_table.json")
_MAX_VALUES = 10_000_000


class Shortwave(NamedTuple):
    swdn: np.ndarray
    diffuse_fraction: np.ndarray


class ShortwaveTable:
    """The logarithm of `swdn` over the cosine of the solar zenith, on seven axes.

    The file holds it as the product of two thin matrices, and the cloudless direct beam whole.
    """

    def __init__(self, model: Model) -> None:
        self.origin = model.origin
        self.axes = {name: model.array(name, None) for name in AXES}
        shape = [nodes.size for nodes in self.axes.values()]
        ordered = all(nodes.size > 1 and (np.diff(nodes) > 0).all() for nodes in self.axes.values())
        if not ordered or math.prod(shape[1:]) > MAX_STRIDE or math.prod(shape) > _MAX_VALUES:
            cause = "the table's axes are not increasing, or are too long"
            raise InputError(model.path, cause, "Make it again with `lwcube train verma`.")
        rows = model.array("rows", math.prod(shape[:ROW_AXES]), None)
        columns = model.array("columns", rows.shape[1], math.prod(shape[ROW_AXES:]))
        self._total = (rows.astype(np.float32) @ columns.astype(np.float32)).reshape(shape)
        self._beam = model.array("beam", *shape[:BEAM_AXES]).astype(np.float32, order="C")

    @staticmethod
    def load(path: str | os.PathLike[str] | None = None) -> ShortwaveTable:
        """The table in a file from ``lwcube train verma``, by default the one that ships."""
        from lwcube.models import load_model

        return _unpacked(load_model(path or _SHIPPED, kind=KIND))

    def __call__(
        self,
        *,
        solar_zenith: ArrayLike,
        aerosol_optical_depth: ArrayLike,
        albedo: ArrayLike,
        cloud_optical_thickness: ArrayLike = 0.0,
        cloud_top_height: ArrayLike = 3000.0,
        water_vapour: ArrayLike = 1.4,
        surface_pressure: ArrayLike = 1013.25,
        distance_factor: ArrayLike = 1.0,
    ) -> Shortwave:
        """Downwelling shortwave in W m-2, and the share of it that is diffuse.

        The zenith is in degrees, the cloud's top in m above the ground, water vapour in cm and
        pressure in hPa; `distance_factor` is `lwcube.physics.sun.distance_factor`. Arguments
        broadcast. One beyond its axis (see `axes`) is held at the end, but a zenith beyond
        85° gives NaN, as does any NaN.
        """
        values = np.broadcast_arrays(
            *(solar_zenith, aerosol_optical_depth, surface_pressure, water_vapour),
            *(cloud_top_height, albedo, cloud_optical_thickness),
        )
        zenith, thickness = values[0], np.maximum(values[-1], 0)
        unknown = np.isnan(sum(values)) | (zenith > MAX_ZENITH)
        if unknown.any():
            values = tuple(np.where(unknown, 0, value) for value in values)
        positions = [
            locate(_straightened(name, value), _straightened(name, self.axes[name]))
            for name, value in zip(AXES, values, strict=True)
        ]
        total = interpolate(self._total, positions)
        cosine = np.where(unknown, np.nan, np.cos(np.radians(zenith, dtype=np.float32)))
        direct = np.exp(interpolate(self._beam, positions[:BEAM_AXES]) - thickness / cosine - total)
        swdn = np.exp(total) * cosine * np.asarray(distance_factor, np.float32)
        return Shortwave(swdn, 1 - np.minimum(direct, 1))


_unpacked = functools.lru_cache(maxsize=2)(ShortwaveTable)


def _straightened(axis: str, values: np.ndarray) -> np.ndarray:
    """A scale on which the flux's logarithm is nearly straight between nodes."""
    if axis == "water_vapour":
        return np.sqrt(np.maximum(values, 0))
    if axis == "cloud_optical_thickness":
        return np.log(np.maximum(values, 0) + 3)
    return values


def blue_sky_albedo(
    black_sky: np.ndarray | float,
    white_sky: np.ndarray | float,
    diffuse_fraction: np.ndarray | float,
) -> np.ndarray:
    """The albedo under the actual mixture of direct and diffuse light. All are from 0 to 1."""
    return np.asarray(black_sky + (white_sky - black_sky) * diffuse_fraction)
