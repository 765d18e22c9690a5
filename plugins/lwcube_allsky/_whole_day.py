"""The 24-hour means: the reanalysis's day, anchored to the overpasses."""

from collections.abc import Mapping, Sequence

import numpy as np

from lwcube.physics import sun
from lwcube.plugin import DailyStep, Swath, notice
from lwcube.plugin.pixels import Arrays
from lwcube_allsky import _overpass, _reanalysis, science
from lwcube_allsky.science import Coefficients, Sighting, Weather

_Overpass = Mapping[str, np.ndarray]


class WholeDay(DailyStep):
    outputs = tuple(f"{flux}_24h" for flux in _overpass.FLUXES)
    gridded = _reanalysis.FIELDS
    steady = (_reanalysis.GROUND,)
    carried = _overpass.CARRIED

    def __init__(self, coefficients: Coefficients) -> None:
        self._c = coefficients

    def course(self, hours: Sequence[Swath]) -> Arrays:
        weather = [
            _reanalysis.weather_of(h.fields, sun.cos_zenith(h.time[:, None], h.lon, h.lat))
            for h in hours
        ]
        none = np.full(hours[0].shape, np.nan, np.float32)
        ground = hours[0].fields.get(_reanalysis.GROUND, none)
        return Weather(*np.stack(weather, axis=1)).daily_mean()._asdict() | {"ground": ground}

    def means(self, course: Mapping[str, np.ndarray], overpasses: Sequence[_Overpass]) -> Arrays:
        c = self._c
        measured, land = _ground(overpasses)
        day = Weather(*(course[name] for name in Weather._fields))
        day, elevation, rise = _reanalysis.at_height(day, course["ground"], measured)

        if np.isnan(day.air + day.humidity).any():
            notice(
                "The reanalysis does not reach every cell that was seen, so some have only "
                "clear-sky LWUP. Supply a larger area, and for the sea ERA5 and not ERA5-Land."
            )

        skies = [(seen["opacity_around"], _weight(seen)) for seen in overpasses]
        opacity, lwdn_error = science.daily_opacity(c, day, skies)
        lwdn = science.lwdn(c, day, elevation, opacity)

        sightings = [_sighting(seen, day) for seen in overpasses]
        anomaly, lwup_error = science.daily_anomaly(c, land * day.sun * (1 - opacity), sightings)
        skin = science.skin_temperature(c, day, opacity, land)
        lwup = science.lwup(skin, lwdn, science.EMISSIVITY) + anomaly

        # The network's error counts as far as the surface was seen, and the height's as it was not.
        weight = np.sum([np.where(np.isnan(s.anomaly), 0, s.weight) for s in sightings], axis=0)
        anchored = np.minimum(weight, 1)
        errors = [
            np.where(np.isnan(s.anomaly), 0, s.weight * seen["lwup_uncertainty"])
            for s, seen in zip(sightings, overpasses, strict=True)
        ]
        of_network = np.sum(errors, axis=0) / np.maximum(weight, 1)
        of_height = _overpass.ERROR_A_METRE * rise
        down = np.square(lwdn_error) + np.square(of_height)
        up = np.square(lwup_error) + np.square(of_network) + np.square((1 - anchored) * of_height)
        means = {}
        for name, flux, variance in zip(
            self.outputs, (lwup, lwdn, lwdn - lwup), (up, down, up + down), strict=True
        ):
            means[name] = flux
            means[f"{name}_uncertainty"] = _overpass.rounded(np.sqrt(variance), 2)
        return means


def _is_flagged(seen: _Overpass, flag: str) -> np.ndarray:
    return seen["quality_flag"] & (1 << _overpass.FLAGS.index(flag)) > 0


def _weight(seen: _Overpass) -> np.ndarray:
    return np.fmax(seen["overpass_weight"], 0)


def _ground(overpasses: Sequence[_Overpass]) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's elevation and share of land, mostly from the views nearest to nadir."""
    heights = height_weights = lands = land_weights = np.zeros(1, np.float32)
    for seen in overpasses:
        weight = (_weight(seen) + np.float32(0.01)) * np.isfinite(seen["opacity_around"])
        unknown = np.isnan(seen["pixel_elevation"])
        heights = heights + np.where(unknown, 0, weight * seen["pixel_elevation"])
        height_weights = height_weights + weight * ~unknown
        lands, land_weights = lands + weight * ~_is_flagged(seen, "water"), land_weights + weight
    return heights / height_weights, lands / land_weights


def _sighting(seen: _Overpass, day: Weather) -> Sighting:
    # An anomaly from the reanalysis's skin says nothing of one from its air, nor the reverse.
    alike = _is_flagged(seen, "no_skin_temperature") == np.isnan(day.skin)
    sunshine = seen["cos_solar_zenith"] * ~_is_flagged(seen, "water")
    return Sighting(seen["lwup_anomaly"], sunshine, _weight(seen) * alike)
