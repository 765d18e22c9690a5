"""The inputs that vary from pixel to pixel, with their gaps filled. Arrays are flat."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lwcube.grids import SinusoidalGrid
from lwcube.physics.longwave import broadband_emissivity, land_cover_emissivity
from lwcube.plugin import Swath
from lwcube_verma._cells import CLASSES, Cells, class_numbers
from lwcube_verma._flags import Flag, fall_back
from lwcube_verma._options import VermaOptions

_ASSUMED_EMISSIVITY = 0.97
_THINNEST_CLOUD = 0.01
# How far to look for neighbours, in cells.
_CLOUD_REACH, _LST_REACH, _ALBEDO_REACH = 4, 2, 8
_ENOUGH_FOR_A_CLASS = 25
_BLOCK = 16_384
_TILES = SinusoidalGrid(1)


@dataclass(frozen=True)
class Pixels:
    """A swath, and which of its pixels are wanted. The methods set bits in `flags`."""

    swath: Swath
    cells: Cells
    clear: np.ndarray
    wanted: np.ndarray
    flags: np.ndarray

    @cached_property
    def blocks(self) -> list[np.ndarray]:
        """The numbers of the wanted pixels, in runs that stay in the processor's cache."""
        numbers = np.flatnonzero(self.wanted)
        return [numbers[start : start + _BLOCK] for start in range(0, numbers.size, _BLOCK)]

    def cloud_thickness(self) -> np.ndarray:
        """0 under a clear sky. MOD06 gives none at cloud edges, which take their neighbours'."""
        thickness = np.where(self.clear, 0, self._field("cloud_optical_thickness"))
        gaps = self._gaps(thickness)
        # A geometric mean, since one thick cloud would rule an arithmetic one.
        logarithm = np.log(np.maximum(thickness, _THINNEST_CLOUD))
        near = self.cells.from_neighbours(logarithm, ~self.clear, gaps, reach=_CLOUD_REACH)
        self._fill(thickness, gaps, np.exp(near), Flag.CLOUD_THICKNESS_FROM_NEIGHBOURS)
        return thickness

    def surface_temperature(self) -> np.ndarray:
        temperature = np.where(self.clear, self._field("lst"), np.nan)
        gaps = np.flatnonzero(np.isnan(temperature) & self.wanted & self.clear)
        land = self._field("land") == 1
        near = self.cells.from_neighbours(temperature, land, gaps, reach=_LST_REACH)
        self._fill(temperature, gaps, near, Flag.LST_FROM_NEIGHBOURS)

        flags = np.zeros(self.cells.shape, np.uint16)
        modelled = fall_back(
            np.full(self.cells.shape, np.nan, np.float32),
            flags,
            [
                (self.cells["skin_temperature"], Flag.TEMPERATURE_FROM_REANALYSIS),
                (self.cells["air_temperature"], Flag.TEMPERATURE_FROM_REANALYSIS),
                (self.cells["cloud_surface_temperature"], Flag.TEMPERATURE_FROM_MOD06),
            ],
        )
        gaps = self._gaps(temperature)
        cell = self.cells.of_pixel[gaps]
        self._fill(temperature, gaps, modelled.take(cell), flags.take(cell))
        return temperature

    def emissivity(self, block: np.ndarray, options: VermaOptions) -> np.ndarray | float:
        """At the pixels numbered in `block`."""
        if options.emissivity is not None:
            return options.emissivity
        bands = self._field("emissivity_11um")[block], self._field("emissivity_12um")[block]
        sources: list[tuple[np.ndarray | float, int]] = []
        if "broadband_emissivity" in self.swath:
            sources.append((self._field("broadband_emissivity")[block], 0))
        if "land_cover" in self.swath:
            typical = land_cover_emissivity(self._field("land_cover")[block])
            sources.append((typical, Flag.EMISSIVITY_FROM_LAND_COVER))
        sources.append((_ASSUMED_EMISSIVITY, Flag.EMISSIVITY_ASSUMED))
        flags = self.flags[block]
        emissivity = fall_back(broadband_emissivity(*bands), flags, sources)
        self.flags[block] = flags
        return emissivity

    def albedos(self, options: VermaOptions) -> list[np.ndarray]:
        """Black-sky and white-sky albedo."""
        if options.albedo is not None:
            return [np.broadcast_to(np.float32(options.albedo), self.wanted.shape)] * 2
        black, white = self._field("albedo_black_sky"), self._field("albedo_white_sky")
        unknown = np.isnan(black + white)
        gaps = np.flatnonzero(unknown & self.wanted)
        if not gaps.size:
            return [black, white]
        known = self.wanted & ~unknown
        classes = class_numbers(self._field("land_cover"))
        mean = self._tile_means(white, known, classes, gaps)
        good = known & (self._field("albedo_quality") != 1)
        near = self.cells.from_neighbours(white, good, gaps, classes, reach=_ALBEDO_REACH)
        # A tile with no mean was not supplied, and borrows nothing across its edge.
        near[np.isnan(mean)] = np.nan
        far = np.isnan(near)
        # The two differ by far less than a fill errs, so one follows the other in proportion.
        ratio = black[known].sum() / max(white[known].sum(), 1e-6)
        black, white = black.copy(), white.copy()
        self._fill(white, gaps, near, Flag.ALBEDO_FROM_NEIGHBOURS)
        self._fill(white, gaps[far], mean[far], Flag.ALBEDO_FROM_LAND_COVER)
        black[gaps] = np.minimum(white[gaps] * ratio, 1)
        return [black, white]

    def _tile_means(
        self, albedo: np.ndarray, known: np.ndarray, classes: np.ndarray, gaps: np.ndarray
    ) -> np.ndarray:
        """For each gap, the mean of its class in its MODIS tile, or else of the whole tile."""
        lon, lat = self.swath.lon.ravel(), self.swath.lat.ravel()
        groups = np.zeros(lon.size, np.int16)
        tallies = np.zeros((2, math.prod(_TILES.shape) * CLASSES))
        for block in self.blocks:
            v, h = _TILES.cell(lon[block], lat[block])
            groups[block] = (v * _TILES.shape[1] + h) * CLASSES + classes[block]
            members = block[known[block]]
            for tally, weights in zip(tallies, (albedo[members], None), strict=True):
                tally += np.bincount(groups[members], weights, tally.size)
        by_class = tallies.reshape(2, -1, CLASSES)
        of_class, of_tile = (
            sums / np.where(counts >= _ENOUGH_FOR_A_CLASS, counts, np.nan)
            for sums, counts in (by_class, by_class.sum(axis=-1, keepdims=True))
        )
        return np.where(np.isnan(of_class), of_tile, of_class).take(groups[gaps])

    def _field(self, name: str) -> np.ndarray:
        if name in self.swath:
            return self.swath[name].ravel()
        return np.broadcast_to(np.float32(np.nan), self.wanted.shape)

    def _gaps(self, values: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isnan(values) & self.wanted)

    def _fill(
        self, values: np.ndarray, gaps: np.ndarray, fills: np.ndarray, bits: int | np.ndarray
    ) -> None:
        values[gaps] = fills
        self.flags[gaps] |= ~np.isnan(fills) * np.asarray(bits, np.uint16)
