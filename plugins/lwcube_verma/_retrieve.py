"""From a swath's fields to its fluxes."""

from dataclasses import dataclass

import numpy as np

from lwcube.physics import sun
from lwcube.plugin import Swath, notice
from lwcube.plugin.pixels import Arrays, blank, fill
from lwcube_verma import _uncertainty
from lwcube_verma._atmosphere import Atmosphere, atmosphere
from lwcube_verma._cells import Cells
from lwcube_verma._options import VermaOptions
from lwcube_verma._pixels import Pixels
from lwcube_verma.daily import daytime_factor, daytime_ratio, mean_24h
from lwcube_verma.radiation import net_radiation
from lwcube_verma.shortwave import MAX_ZENITH, ShortwaveTable, blue_sky_albedo

OUTPUTS = ("swdn", "swup", "lwdn", "lwup", "rn", "rn_daytime", "rn_24h")
_PROBABLY_CLEAR = 2
_ROWS_AT_A_TIME = 20


@dataclass(frozen=True)
class _Sun:
    """At each pixel, flat."""

    cosine: np.ndarray
    daytime_ratio: np.ndarray
    lit_fraction: np.ndarray
    distance_factor: float

    @classmethod
    def over(cls, swath: Swath, k: float | None) -> "_Sun":
        cosine, ratio, lit = np.empty((3, *swath.shape), np.float32)
        for start in range(0, swath.shape[0], _ROWS_AT_A_TIME):
            rows = slice(start, start + _ROWS_AT_A_TIME)
            time, lon, lat = swath.time[rows, None], swath.lon[rows], swath.lat[rows]
            cosine[rows] = np.minimum(sun.cos_zenith(time, lon, lat), 1)
            factor = k or daytime_factor(sun.solar_time(time, lon))
            ratio[rows] = daytime_ratio(time, lon, lat, factor)
            lit[rows] = sun.lit_fraction(time, lat)
        distance = np.fmax.reduce(sun.distance_factor(swath.time))
        return cls(cosine.ravel(), ratio.ravel(), lit.ravel(), float(distance))


def retrieve(swath: Swath, options: VermaOptions) -> dict[str, np.ndarray]:
    daylight = _Sun.over(swath, options.daytime_factor)
    confidence = swath["clear_confidence"].ravel()
    wanted = (swath["land"].ravel() == 1) & ~np.isnan(confidence)
    wanted &= daylight.cosine >= np.cos(np.radians(MAX_ZENITH))
    outputs = blank(swath.shape, [*OUTPUTS, *(f"{name}_uncertainty" for name in OUTPUTS)])
    if wanted.any():
        flags = outputs["quality_flag"].reshape(-1)
        pixels = Pixels(swath, Cells(swath), confidence >= _PROBABLY_CLEAR, wanted, flags)
        numbers = {"number": np.arange(wanted.size)}
        fill(outputs, wanted, numbers, _Retrieval(pixels, daylight, options).estimate)
    return outputs


class _Retrieval:
    """Gaps are filled over the whole swath first; the physics then runs a block at a time."""

    def __init__(self, pixels: Pixels, daylight: _Sun, options: VermaOptions) -> None:
        if "air_temperature" not in pixels.swath:
            notice(
                "No reanalysis air temperature was supplied, so MOD06's surface temperature stands "
                "in under cloud (flag temperature_from_mod06). Add NCEP or ERA5 files to follow "
                "the paper."
            )
        if "profile_temperature" not in pixels.swath:
            notice(
                f"For {pixels.swath.instrument}, reanalysis stands in for MOD07 (flag "
                "temperature_from_reanalysis) and MOD05 (flag vapour_estimated), and its own "
                "products for MODIS's others. Those are lwcube's substitutions, not the paper's."
            )
        self._pixels, self._sun, self._options = pixels, daylight, options
        self._table = ShortwaveTable.load(options.table)
        self._air = atmosphere(pixels.swath, pixels.cells, pixels.clear, options)
        self._thickness = pixels.cloud_thickness()
        self._ground = pixels.surface_temperature()
        self._albedos = pixels.albedos(options)

    def estimate(self, pixels: Arrays) -> Arrays:
        fluxes, errors = self._block(pixels["number"])
        estimates = fluxes | {f"{name}_uncertainty": error for name, error in errors.items()}
        # All fluxes or none, so that means of the terms add up to the mean of rn.
        failed = np.isnan(fluxes["rn"])
        self._pixels.flags[pixels["number"][failed]] = 0
        return {name: np.where(failed, np.nan, values) for name, values in estimates.items()}

    def _block(self, block: np.ndarray) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        pixels, options = self._pixels, self._options
        cloudy = ~pixels.clear[block]
        cell = pixels.cells.of_pixel[block] + cloudy * self._air.flags[0].size
        air = Atmosphere(*(values.take(cell) for values in self._air))
        ground_flags = pixels.flags[block]
        pixels.flags[block] |= air.flags
        cosine, thickness = self._sun.cosine[block], self._thickness[block]
        black_sky, white_sky = (albedo[block] for albedo in self._albedos)
        swdn, diffuse_fraction = self._table(
            solar_zenith=np.minimum(np.degrees(np.arccos(cosine)), MAX_ZENITH),
            aerosol_optical_depth=air.aerosol_optical_depth,
            albedo=white_sky,  # What bounces between the ground and the sky is diffuse.
            cloud_optical_thickness=thickness,
            cloud_top_height=air.cloud_top_height,
            water_vapour=air.water_vapour,
            surface_pressure=air.surface_pressure,
            distance_factor=self._sun.distance_factor,
        )
        shared = {
            "swdn": swdn,
            "albedo": blue_sky_albedo(black_sky, white_sky, diffuse_fraction),
            "air_temperature": air.air_temperature,
            "surface_temperature": self._ground[block],
        }
        fluxes = net_radiation(
            **shared,
            vapour_pressure=air.vapour_pressure,
            emissivity=pixels.emissivity(block, options),
            cloudy=cloudy,
            reflected_longwave=options.reflected_longwave,
        )
        errors = _uncertainty.at_overpass(
            pixels.flags[block],
            fluxes,
            **shared,
            ground_flags=ground_flags,
            cos_sun=cosine,
            thickness=thickness,
            albedo_is_constant=options.albedo is not None,
        )
        ratio, lit = self._sun.daytime_ratio[block], self._sun.lit_fraction[block]
        daytime = fluxes.rn * ratio
        return (
            {
                "swdn": swdn,
                **fluxes._asdict(),
                "rn_daytime": daytime,
                "rn_24h": mean_24h(daytime, lit),
            },
            errors | _uncertainty.over_the_day(errors["rn"], ratio, lit),
        )
