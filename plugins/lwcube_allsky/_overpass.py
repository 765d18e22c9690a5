"""The fluxes at overpass, and what the day's means need to know of it."""

import numpy as np

from lwcube.physics import sun
from lwcube.physics.longwave import land_cover_emissivity
from lwcube.plugin import Field, Swath, notice
from lwcube.plugin.pixels import Arrays, pack_flags
from lwcube_allsky import _reanalysis, science
from lwcube_allsky.science import Coefficients

FLUXES = ("lwup", "lwdn", "lwnet")
_CLOUD = ("cloud_optical_thickness", "cloud_emissivity")
_SURFACE = ("broadband_emissivity", "land_cover")
OPTIONAL = ("elevation", "land", *_CLOUD, *_SURFACE)
FLAG_NOTES = {
    "cloudy": "The mask says cloudy or probably cloudy",
    "probably_clear": "The mask says probably clear, not confident clear",
    "cloud_from_thickness": "The cloud's opacity is from its optical thickness",
    "cloud_from_emissivity": "The cloud's opacity is from its emissivity",
    "cloud_assumed": "Neither is known, so it counts as an average cloud",
    "lwup_from_reanalysis_skin": "The surface was not seen: LWUP is from the reanalysis's skin",
    "lwup_from_air": "The surface was not seen: LWUP is from the air's temperature, by eq. 5",
    "emissivity_from_land_cover": "The unseen surface's emissivity is that of its land cover",
    "emissivity_assumed": "The unseen land's emissivity is taken as 0.97. Water has 0.985",
    "no_column_vapour": "The column of vapour follows from the humidity at 2 m alone",
    "no_skin_temperature": "The reanalysis has no skin temperature",
    "height_unknown": "A height is missing, so the reanalysis is not moved to the pixel's",
    "outside_training_range": "The network extrapolates",
    "water": "The pixel is water",
}
FLAGS = tuple(FLAG_NOTES)
CARRIED = (
    Field("opacity_around", "1", (0, 1), "mean opacity of the sky around the pixel"),
    Field("lwup_anomaly", "W m-2", (-600, 600), "the network's LWUP minus the reanalysis's"),
    Field("cos_solar_zenith", "1", (0, 1), "cosine of the solar zenith angle, 0 at night"),
    Field("overpass_weight", "1", (0, 1), "weight in the day's means, 0 at the swath's edge"),
    Field("pixel_elevation", "m", (-500, 9000), "height of the ground"),
)
SMOOTHING = 15
"""Pixels each way of the box that is passed twice over the clouds."""

_PROBABLY_CLEAR = 2
_WATER_EMISSIVITY = 0.985
_FADING = (45.0, 65.0)  # degrees of view zenith
_PIXELS_AT_A_TIME = 32_768
# No tower measures these two, so they are assumptions, in W m-2: 3 K in a reanalysis's skin
# temperature, and for each metre that its air is moved, 2 K a km in the lapse rate.
_SKIN_ERROR = 16.0
ERROR_A_METRE = 0.009


def retrieve(swath: Swath, seen: Arrays, c: Coefficients) -> Arrays:
    """`seen` is the network's ``lwup``, its ``error``, and if it is ``outside`` its training."""
    from lwcube_allsky._around import seamless_mean_around  # numba is slow to load

    _name_what_is_missing(swath)
    names = ("clear_confidence", "view_zenith", *OPTIONAL, *_reanalysis.FIELDS)
    inputs = {name: swath[name] for name in names if name in swath} | seen
    inputs["sun"] = sun.cos_zenith(swath.time[:, None], swath.lon, swath.lat)
    outputs: Arrays = {}
    step = max(1, _PIXELS_AT_A_TIME // swath.shape[1])
    for rows in (slice(top, top + step) for top in range(0, swath.shape[0], step)):
        for name, values in _estimate({n: v[rows] for n, v in inputs.items()}, c).items():
            if name not in outputs:
                outputs[name] = np.empty(swath.shape, values.dtype)
            outputs[name][rows] = values
    # Cloud drifts, so that around a pixel tells more of its day than that overhead.
    around = seamless_mean_around(outputs.pop("opacity"), SMOOTHING)
    outputs["opacity_around"] = rounded(around, 512) + 0 * outputs["lwdn"]
    return outputs


def _name_what_is_missing(swath: Swath) -> None:
    if not any(name in swath for name in _CLOUD):
        notice(
            "No input gives the clouds' thickness or emissivity, so all count as an average cloud "
            "(flag cloud_assumed). Supply MOD06_L2, MYD06_L2 or CLDPROP_L2."
        )
    if "skin_temperature" not in swath:
        notice(
            "The reanalysis has no skin temperature, so LWUP under cloud rests on the air's "
            "(flag lwup_from_air). Add ERA5's skt, or use MERRA-2."
        )
    if "elevation" not in swath or _reanalysis.GROUND not in swath:
        notice(
            "The reanalysis cannot be moved to each pixel's height (flag height_unknown), which "
            "costs 35 W m-2 a km. Supply geolocation files, and ERA5 with z or sp, or MERRA-2."
        )


def _estimate(pixels: Arrays, c: Coefficients) -> Arrays:
    none = np.full_like(pixels["sun"], np.nan)
    ground, measured = (pixels.get(name, none) for name in (_reanalysis.GROUND, "elevation"))
    weather = _reanalysis.weather_of(pixels, pixels["sun"])
    weather, elevation, rise = _reanalysis.at_height(weather, ground, measured)
    water = pixels.get("land", none) == 0
    opacity, raised = _opacity(pixels, none, c)
    emissivity, sources = _emissivity(pixels, none, water)

    lwdn = science.lwdn(c, weather, elevation, opacity)
    skin = science.skin_temperature(c, weather, opacity, ~water)
    unseen, no_skin = np.isnan(pixels["lwup"]), np.isnan(weather.skin)
    lwup = np.where(unseen, science.lwup(skin, lwdn, emissivity), pixels["lwup"])

    number = np.float32
    vague = raised["cloudy"] & ~raised["cloud_from_thickness"]
    of_cloud = np.where(vague, number(c.unknown_cloud_error), number(c.cloudy_error))
    of_sky = np.where(raised["cloudy"], of_cloud, number(c.clear_error))
    of_skin = np.where(no_skin, number(c.lwup_error), number(_SKIN_ERROR))
    of_height = np.square(ERROR_A_METRE * rise)
    down = np.square(of_sky) + of_height
    up = np.where(unseen, np.square(of_skin) + of_height, np.square(pixels["error"]))
    raised |= {name: mask & unseen for name, mask in sources.items()} | {
        "lwup_from_reanalysis_skin": unseen & ~no_skin,
        "lwup_from_air": unseen & no_skin,
        "no_column_vapour": np.isnan(weather.column),
        "no_skin_temperature": no_skin,
        "height_unknown": np.isnan(ground + measured),
        "outside_training_range": pixels["outside"],
        "water": water,
    }
    fading = (_FADING[1] - pixels["view_zenith"]) / (_FADING[1] - _FADING[0])
    blank = 0 * lwdn
    results = {
        "quality_flag": pack_flags(FLAGS, raised),
        "opacity": opacity,
        "lwup_anomaly": pixels["lwup"] - science.lwup(skin, lwdn, science.EMISSIVITY),
        "cos_solar_zenith": rounded(weather.sun, 256) + blank,
        "overpass_weight": rounded(fading.clip(0, 1), 128) + blank,
        "pixel_elevation": measured + blank,
    }
    for name, flux, variance in zip(
        FLUXES, (lwup, lwdn, lwdn - lwup), (up, down, up + down), strict=True
    ):
        results[name] = flux
        results[f"{name}_uncertainty"] = rounded(np.sqrt(variance), 2) + 0 * flux
    return results


def rounded(values: np.ndarray, parts: int) -> np.ndarray:
    """To one part in `parts`: digits that mean nothing would only swell the cube."""
    return np.rint(values * parts) / parts


def _opacity(pixels: Arrays, none: np.ndarray, c: Coefficients) -> tuple[np.ndarray, Arrays]:
    """From the best that is known of each cloud, and the flags that say what that is."""
    confidence = pixels["clear_confidence"]
    cloudy = confidence < _PROBABLY_CLEAR
    thickness, emissivity = (pixels.get(name, none) for name in _CLOUD)
    has_thickness, has_emissivity = np.isfinite(thickness), np.isfinite(emissivity)
    opacity = np.where(
        has_thickness,
        science.opacity_of(c, science.dimming_of(thickness)),
        np.where(has_emissivity, c.overcast_opacity * emissivity, c.unknown_opacity),
    )
    return opacity * cloudy + 0 * confidence, {
        "cloudy": cloudy,
        "probably_clear": confidence == _PROBABLY_CLEAR,
        "cloud_from_thickness": cloudy & has_thickness,
        "cloud_from_emissivity": cloudy & ~has_thickness & has_emissivity,
        "cloud_assumed": cloudy & ~has_thickness & ~has_emissivity,
    }


def _emissivity(pixels: Arrays, none: np.ndarray, water: np.ndarray) -> tuple[np.ndarray, Arrays]:
    supplied = pixels.get("broadband_emissivity", none)
    by_class = land_cover_emissivity(pixels["land_cover"]) if "land_cover" in pixels else none
    best = np.where(np.isnan(supplied), by_class, supplied)
    unknown = np.isnan(best)
    usual = np.where(water, np.float32(_WATER_EMISSIVITY), np.float32(science.EMISSIVITY))
    return np.where(unknown, usual, best), {
        "emissivity_from_land_cover": np.isnan(supplied) & ~unknown,
        "emissivity_assumed": unknown & ~water,
    }
