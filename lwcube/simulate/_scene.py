"""One granule of a world, as an instrument sees it."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from lwcube.physics import planck, sun
from lwcube.plugin import Instrument
from lwcube.simulate import _radiance
from lwcube.simulate._conditions import Conditions
from lwcube.simulate._world import World


@dataclass(frozen=True, eq=False)
class Scene:
    """A granule's geometry, its truth and its noisy measurements, as float32 (rows, columns).

    Attributes
    ----------
    start
        Naive UTC of the first scan.
    time
        UTC at which each row's scan began, datetime64 (rows,).
    view_zenith, view_azimuth
        Degrees from the pixel to the sensor; azimuths run clockwise from north, -180 to 180.
    distance
        From the pixel to the sensor, km.
    """

    world: World
    instrument: Instrument
    start: datetime
    time: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    view_zenith: np.ndarray
    view_azimuth: np.ndarray
    distance: np.ndarray

    @cached_property
    def truth(self) -> Conditions:
        """The state of the world at each pixel, fluxes included."""
        return self.world.at(self.lon, self.lat, self.time[:, None])

    @cached_property
    def solar_zenith(self) -> np.ndarray:
        return np.degrees(np.arccos(np.clip(self.truth.cos_solar_zenith, -1, 1)))

    @cached_property
    def solar_azimuth(self) -> np.ndarray:
        time, lat = self.time[:, None], np.radians(self.lat)
        hour_angle = np.radians(15 * (sun.solar_time(time, self.lon) - 12))
        slope = np.tan(np.radians(sun.declination(time))).astype(np.float32)
        north = slope * np.cos(lat) - np.sin(lat) * np.cos(hour_angle)
        return np.degrees(np.arctan2(-np.sin(hour_angle), north))

    @cached_property
    def daylit(self) -> np.ndarray:
        """True where the Sun is high enough for the products that need sunlight."""
        return self.solar_zenith < 85

    @cached_property
    def clear_confidence(self) -> np.ndarray:
        """A cloud mask, uint8 from 0 (cloudy) to 3 (confident clear), that misses thin wisps."""
        return np.digitize(self.truth.cloud_optical_thickness, [0.5, 0.06, 0.01]).astype(np.uint8)

    def thermal_radiance(self, wavelength: float, noise: float = 0.05) -> np.ndarray:
        """W m-2 sr-1 µm-1 in a band centred on `wavelength`, from 3.7 to 14.3 µm.

        `noise` is the standard deviation of the sensor's noise, in K at 300 K.
        """
        radiance = _radiance.thermal_radiance(self.truth, wavelength, self._secant)
        per_kelvin = float(planck.radiance(wavelength, 300.5) - planck.radiance(wavelength, 299.5))
        return radiance + noise * per_kelvin * self.noise(f"{wavelength} µm")

    def reflectance(self, wavelength: float, noise: float = 0.0005) -> np.ndarray:
        """Reflectance times the cosine of the solar zenith at `wavelength`, from 0.4 to 2.2 µm."""
        reflectance = _radiance.solar_reflectance(self.truth, wavelength, self._secant)
        return reflectance + noise * self.noise(f"{wavelength} µm")

    def noise(self, label: str) -> np.ndarray:
        """Standard normal noise at each pixel, the same whenever the granule and `label` are."""
        key = zlib.crc32(f"{self.instrument} {self.start} {label}".encode())
        random = np.random.default_rng([self.world.seed, key])
        return random.standard_normal(self.lon.shape, np.float32)

    def subset(self, rows: slice, columns: slice) -> Scene:
        """The scene at some of its pixels, such as the tie points of a coarser product."""
        names = "lon", "lat", "view_zenith", "view_azimuth", "distance"
        planes = {name: getattr(self, name)[rows, columns] for name in names}
        return replace(self, time=self.time[rows], **planes)

    @cached_property
    def _secant(self) -> np.ndarray:
        return 1 / np.cos(np.radians(self.view_zenith))
