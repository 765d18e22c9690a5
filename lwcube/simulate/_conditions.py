"""The weather and the surface fluxes that follow from it: the truth of a simulated scene."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lwcube.physics import humidity, sun
from lwcube.physics.longwave import SIGMA
from lwcube.simulate import _surfaces
from lwcube.simulate._ground import Ground, make_ground, threshold
from lwcube.simulate._noise import Waves, bend, position, ramp

if TYPE_CHECKING:
    from lwcube.simulate._world import World

SOLAR_CONSTANT = 1361.0
LAPSE_RATE = 0.0062  # K m-1
PRESSURE_HEIGHT = 8000.0  # m
VAPOUR_HEIGHT = 2100.0  # m
_COLD_LAYER_HEIGHT = 1300.0  # m
_MOISTENING = 0.11  # K-1: the warmer air above the cold layer holds more vapour
_DRIFT = 360 / 45  # degrees a day that weather moves east: round the globe in 45 days


class Conditions:
    """The state of a `World` at some places and times. Each field is computed when first read.

    Fields are float32 in the vocabulary's units: K, hPa, m, cm of water and W m-2. Those of the
    ground have the shape of the places; the others, of places and times broadcast together.
    """

    def __init__(self, world: World, lon: ArrayLike, lat: ArrayLike, time: ArrayLike) -> None:
        self._world = world
        self.lon, self.lat = np.broadcast_arrays(
            np.asarray(lon, np.float32), np.asarray(lat, np.float32)
        )
        self.time = np.asarray(time, "datetime64[ms]")

    @cached_property
    def _ground(self) -> Ground:
        return make_ground(self._world.seed, self._world.land_fraction, self.lon, self.lat)

    @property
    def land(self) -> np.ndarray:
        """True on land."""
        return self._ground.land

    @property
    def elevation(self) -> np.ndarray:
        return self._ground.elevation

    @property
    def vegetation(self) -> np.ndarray:
        """Share of the ground under plants."""
        return self._ground.vegetation

    @cached_property
    def _air_mass(self) -> np.ndarray:
        """Where the air now overhead lies in the frozen pattern that drifts past."""
        days = (self.time - np.datetime64("2000-01-01")) / np.timedelta64(1, "D")
        points = position(self.lon - (days * _DRIFT % 360).astype(np.float32), self.lat)
        # Sliding the globe through the pattern renews the weather, even on the axis.
        points[..., 2] += (3000 * np.sin(days / 7.3)).astype(np.float32)
        return points

    @cached_property
    def _weather(self) -> np.ndarray:
        """Anomalies of warmth, humidity, cloud, cloud height and haze, then three of swirl."""
        return Waves((self._world.seed, 3), (5000, 400), 24, 8, 0.6)(self._air_mass)

    @cached_property
    def _cloudiness(self) -> np.ndarray:
        """Positive inside cloud, and the more so the thicker it is."""
        seed, points = self._world.seed, bend(self._air_mass, self._weather[5:], 90)
        middle = Waves((seed, 4), (500, 30), 28, 4, 0.5)(points)
        fine = Waves((seed, 5), (35, 3), 20, 1, 0.4)(bend(points, middle[1:], 7))
        field = 0.88 * self._weather[2] + 0.44 * middle[0] + 0.18 * fine[0]
        return field - threshold(self._world.cloud_cover)

    @cached_property
    def _seasonal_temperature(self) -> np.ndarray:
        """The sea-level air temperature usual for the place and date."""
        sine = np.sin(np.radians(self.lat))
        summer = sun.declination(self.time - np.timedelta64(28, "D")).astype(np.float32) / 23.44
        polar = np.square(sine * sine * sine)
        swing = 7 + (9 - 6 * polar) * self._ground.inland + 6 * polar
        return 300.5 - 20 * sine**2 - 25 * polar + swing * summer * sine

    @cached_property
    def _mean_air_temperature(self) -> np.ndarray:
        storminess = 1 + 3 * np.abs(self.lat) / 90
        anomaly = storminess * self._weather[0] - LAPSE_RATE * self.elevation
        return self._seasonal_temperature + anomaly

    @cached_property
    def _chill(self) -> np.ndarray:
        """K by which cold ground has cooled the lowest air, and not the air above it.

        As in TIGR's polar soundings, this makes an inversion where the air is below about 269 K.
        """
        at_sea_level = self._mean_air_temperature + LAPSE_RATE * self.elevation
        return 0.5 * np.maximum(285 - at_sea_level, 0)

    @cached_property
    def snow(self) -> np.ndarray:
        """Share of the surface under snow or sea ice."""
        usual = self._seasonal_temperature - LAPSE_RATE * self.elevation
        return ramp(usual + 0.5 * self._ground.texture + np.float32(3) * ~self.land, 274, 269)

    @cached_property
    def _cover(self) -> _surfaces.Cover:
        bare = 1 - self.snow
        soil = (self.land - self.vegetation) * bare
        return _surfaces.Cover(~self.land * bare, soil, self.vegetation * bare, self.snow)

    @cached_property
    def _heating(self) -> np.ndarray:
        """The daily cycle, about -0.4 at night and 0.7 after a clear tropical noon."""
        lagged = sun.cos_zenith(self.time - np.timedelta64(45, "m"), self.lon, self.lat)
        lit = sun.lit_fraction(self.time, self.lat)
        return (np.maximum(lagged, 0) - 0.2 - 0.2 * lit) * (1 - 0.7 * self.cloud_emissivity)

    @cached_property
    def air_temperature(self) -> np.ndarray:
        """At screen height."""
        swing = 1 + 7 * self._ground.inland * (1 - 0.5 * self.vegetation)
        cloud_warming = 0.4 * self._chill * self.cloud_emissivity
        return self._mean_air_temperature + swing * self._heating + cloud_warming

    @cached_property
    def skin_temperature(self) -> np.ndarray:
        cover = self._cover
        swing = (20 * cover.soil + 7 * cover.plants + 5 * cover.snow) * self._heating
        skin = self.air_temperature + swing * (1 + 0.1 * self._ground.texture)
        sea = np.maximum(self._seasonal_temperature + 0.5 + 0.3 * self._ground.eddies, 271.4)
        skin += cover.water * (sea - skin)
        return skin - cover.snow * np.maximum(skin - 273.15, 0)

    @cached_property
    def surface_pressure(self) -> np.ndarray:
        return (1013 - 5 * self._weather[2]) * np.exp(-self.elevation / PRESSURE_HEIGHT)

    @cached_property
    def dew_point(self) -> np.ndarray:
        """At screen height."""
        aridity = self._cover.soil * self._ground.inland
        depression = (5.5 + 9 * aridity) * np.exp(-0.25 * self._weather[1])
        return np.minimum(self._mean_air_temperature - depression, self.air_temperature)

    @cached_property
    def water_vapour(self) -> np.ndarray:
        """The column above the surface, whose density falls off as in `dew_point_aloft`."""
        density = (
            100 * humidity.vapour_pressure(self.dew_point) / (461.5 * self._mean_air_temperature)
        )
        above_cold_layer = VAPOUR_HEIGHT / (VAPOUR_HEIGHT + _COLD_LAYER_HEIGHT)
        return density * VAPOUR_HEIGHT / 10 * (1 + _MOISTENING * self._chill * above_cold_layer)

    @cached_property
    def aerosol_optical_depth(self) -> np.ndarray:
        """At 550 nm."""
        return (0.07 + 0.1 * self._cover.soil) * np.exp(0.5 * self._weather[4])

    @cached_property
    def cloud_optical_thickness(self) -> np.ndarray:
        """0 in clear sky."""
        depth = np.clip(self._cloudiness, 0, None)
        depth = np.where(self._world.cloud_cover == 1, np.maximum(depth - 9, 0.3), depth)
        return np.minimum(14 * depth + 10 * depth**2, 150)

    @cached_property
    def cloudy(self) -> np.ndarray:
        """True under any cloud, however thin."""
        return self.cloud_optical_thickness > 0

    @cached_property
    def cloud_emissivity(self) -> np.ndarray:
        return 1 - np.exp(-0.75 * self.cloud_optical_thickness)

    @cached_property
    def cloud_top_height(self) -> np.ndarray:
        """Above the surface; in clear sky, where a cloud would form."""
        lift = ramp(self._weather[3] + self.cloud_optical_thickness / 25, -1, 3)
        return 1200 + lift * (self._tropopause - 2000)

    @cached_property
    def cloud_top_temperature(self) -> np.ndarray:
        return self.temperature_aloft(self.cloud_top_height)

    @property
    def cloud_top_pressure(self) -> np.ndarray:
        return self.surface_pressure * np.exp(-self.cloud_top_height / PRESSURE_HEIGHT)

    @cached_property
    def _tropopause(self) -> np.ndarray:
        return 8500 + 7000 * np.cos(np.radians(self.lat)) ** 3 - self.elevation

    def height_of(self, pressure: np.ndarray | float) -> np.ndarray:
        """Metres above the surface of `pressure` in hPa; negative below ground."""
        return PRESSURE_HEIGHT * np.log(self.surface_pressure / pressure)

    def temperature_aloft(self, height: np.ndarray | float) -> np.ndarray:
        """Air temperature at `height` metres above the surface."""
        mean = self._mean_air_temperature
        passing = (self.air_temperature - mean) * np.exp(np.float32(-1 / 900) * height)
        cooled = mean - LAPSE_RATE * np.minimum(height, self._tropopause)
        return np.maximum(cooled + self._chill_below(height) + passing, 195)

    def _chill_below(self, height: np.ndarray | float) -> np.ndarray:
        return self._chill * (1 - np.exp(np.float32(-1 / _COLD_LAYER_HEIGHT) * height))

    def dew_point_aloft(self, height: np.ndarray | float) -> np.ndarray:
        """Dew point at `height` metres above the surface."""
        moist = np.minimum(height, self._tropopause)
        pressure = humidity.vapour_pressure(self.dew_point) * np.exp(-moist / VAPOUR_HEIGHT)
        pressure = pressure * (1 + _MOISTENING * self._chill_below(moist))
        return np.minimum(humidity.dew_point(pressure), self.temperature_aloft(height))

    def emissivity(self, wavelength: float) -> np.ndarray:
        """Of the surface at `wavelength` in µm."""
        return _surfaces.emissivity(self._cover, wavelength)

    def surface_reflectance(self, wavelength: float) -> np.ndarray:
        """At `wavelength` in µm."""
        return _surfaces.reflectance(self._cover, wavelength) * self._mottle

    @cached_property
    def _mottle(self) -> np.ndarray:
        return 1 + 0.06 * (self._cover.soil + self._cover.plants) * self._ground.texture

    @cached_property
    def broadband_emissivity(self) -> np.ndarray:
        return self._cover.mix(_surfaces.BROADBAND_EMISSIVITY)

    @cached_property
    def albedo(self) -> np.ndarray:
        return self._cover.mix(_surfaces.ALBEDO) * self._mottle

    @cached_property
    def cos_solar_zenith(self) -> np.ndarray:
        return sun.cos_zenith(self.time, self.lon, self.lat)

    @cached_property
    def lwdn(self) -> np.ndarray:
        """Clear sky after Dilley and O'Brien (1998), plus the cloud base seen through it."""
        air = self.air_temperature
        clear = 59.38 + 113.7 * (air / 273.16) ** 6 + 96.96 * np.sqrt(self.water_vapour / 2.5)
        window = np.maximum(1 - clear / (SIGMA * air**4), 0)
        base = self.temperature_aloft(0.4 * self.cloud_top_height)
        return clear + window * self.cloud_emissivity * SIGMA * base**4

    @cached_property
    def lwup(self) -> np.ndarray:
        emitted = SIGMA * self.skin_temperature**4
        return self.lwdn + self.broadband_emissivity * (emitted - self.lwdn)

    @cached_property
    def swdn(self) -> np.ndarray:
        """Sunlight after gases, haze and cloud, with what bounces between ground and sky."""
        cosine = np.maximum(self.cos_solar_zenith, 0)
        path = 1 / (cosine + 0.03)
        air = self.surface_pressure / 1013
        absorbed = 0.03 * np.sqrt(path) + 0.1 * (self.water_vapour * path) ** 0.3
        scattered = path * (0.055 * air + 0.11 * self.aerosol_optical_depth)
        clear = np.maximum(1 - absorbed, 0) / (1 + scattered)
        cloud = _surfaces.cloud_reflectance(self.cloud_optical_thickness)
        slanted = 1 - (1 - np.exp(-self.cloud_optical_thickness)) * 0.65 * (0.7 - cosine)
        bounces = 1 - self.albedo * (0.07 + 0.85 * cloud)
        above = SOLAR_CONSTANT * sun.distance_factor(self.time).astype(np.float32) * cosine
        return above * clear * np.minimum((1 - cloud) * slanted, 1) / bounces

    @property
    def swup(self) -> np.ndarray:
        return self.albedo * self.swdn

    @property
    def lwnet(self) -> np.ndarray:
        return self.lwdn - self.lwup

    @property
    def rn(self) -> np.ndarray:
        return self.swdn - self.swup + self.lwnet
