"""`glass`: `cheng` under clear sky, and a single layer of cloud elsewhere."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from lwcube.physics import sun
from lwcube.physics.height import temperature_aloft
from lwcube.physics.longwave import emission, land_cover_emissivity
from lwcube.plugin import Algorithm, Instrument, Needs, Output, Swath, notice, swath_fields
from lwcube.plugin.pixels import Arrays, fill, pack_flags
from lwcube_cheng import _cheng, _vapour, science
from lwcube_cheng._flag_notes import FLAG_NOTES

_CLOUD = ("cloud_top_temperature", "cloud_emissivity")
_GROUND = "cloud_surface_temperature"
_AIR, _SKIN = "air_temperature", "skin_temperature"
_SURFACE = ("broadband_emissivity", "land_cover")
_FLAGS = (
    *_cheng.CLEAR_FLAGS,
    "cloudy",
    "doubtfully_clear",
    "no_cloud_retrieval",
    "emissivity_from_land_cover",
    "emissivity_assumed",
    _cheng.READS_HIGH,
    _vapour.FLAG,
    "reanalysis_temperature",
)
# The method gives no cloudy-sky error. These are the tower RMSEs that Zeng et al. (section III)
# quote for Bisht and Bras's use of the same equations.
_LWUP_ERROR, _LWDN_ERROR = 24.9, 36.6


def _offset(default: float, what: str, when: str) -> float:
    description = f"K by which the {what} lies below the surface's temperature under cloud, {when}"
    return Field(default, ge=-20, le=40, description=description)


class GlassOptions(_cheng.ClearSkyOptions):
    air_offset_day: float = _offset(1.0, "air", "by day")
    air_offset_night: float = _offset(0.0, "air", "at night")
    dew_offset_day: float = _offset(6.0, "dew point", "by day")
    dew_offset_night: float = _offset(3.0, "dew point", "at night")
    emissivity: float = Field(
        0.97, ge=0.5, le=1, description="broadband emissivity where no input gives one"
    )


class Glass(Algorithm):
    name = "glass"
    summary = "All-sky LWUP, LWDN and net longwave: cheng where clear, one cloud layer elsewhere"
    reference = "Zeng et al. (2020), IEEE JSTARS, doi:10.1109/JSTARS.2020.2992472"
    sky = "all-sky"
    options = GlassOptions
    revision = 2
    flags = _FLAGS
    flag_notes = FLAG_NOTES

    def needs(self, instrument: Instrument, options: GlassOptions) -> Needs:
        lwup_alone = "For clear-sky LWUP alone, use --algorithm jiao."
        clear = _cheng.clear_sky_needs(instrument, options, lwup_alone, lwdn=True)
        required, optional = [*clear.required, *_CLOUD], [*clear.optional, *_SURFACE]
        if _GROUND in swath_fields(instrument):
            required.append(_GROUND)
        else:
            required.append(_AIR)
            optional += [name for name in (_SKIN, *_vapour.HEIGHTS) if name not in optional]
        hints = dict.fromkeys(_CLOUD, "For clear sky alone, use --algorithm cheng.")
        return Needs(required, optional, {**(clear.hints or {}), **hints})

    def outputs(self, options: GlassOptions) -> list[Output]:
        return _cheng.flux_outputs(lwdn=True)

    def retrieve(self, swath: Swath, options: GlassOptions) -> Arrays:
        clear = _cheng.clear_pixels(swath)
        outputs = _cheng.retrieve_clear(swath, clear, options, _FLAGS, lwdn=True)
        if not any(name in swath for name in _SURFACE):
            notice(
                f"No input gives the surface's emissivity, so LWUP under cloud assumes "
                f"{options.emissivity} (flag emissivity_assumed). Supply GLASS BBE or MCD12Q1."
            )
        if _GROUND not in swath:
            notice(
                "Reanalysis stands in for MOD06's surface temperature at pixels with the flag "
                "reanalysis_temperature. That is lwcube's substitution, not the paper's."
            )
        names = ("clear_confidence", _GROUND, _AIR, _SKIN, *_CLOUD, *_SURFACE)
        inputs = {name: swath[name] for name in names if name in swath}
        inputs |= _vapour.inputs(swath, options)
        inputs["sun"] = sun.cos_zenith(swath.time[:, None], swath.lon, swath.lat)
        rest = ~clear & np.isfinite(inputs["clear_confidence"])
        fill(outputs, rest, inputs, partial(_under_cloud, options=options))
        return outputs

    def margin(self, options: Any) -> int:
        return 0

    def models(self, instrument: Instrument, options: GlassOptions) -> Mapping[str, str]:
        return {"lwup": _cheng.lwup_source(instrument, options).origin}


def _under_cloud(pixels: Arrays, options: GlassOptions) -> Arrays:
    top, cloud_emissivity = (pixels[name] for name in _CLOUD)
    cloudy = pixels["clear_confidence"] < _cheng.PROBABLY_CLEAR
    surface, air, dew = _temperatures(pixels, cloudy, options)
    emissivity, raised = _surface_emissivity(pixels, options.emissivity)
    lwup = emission(surface, emissivity)

    # The mask may call a pixel clear that the LST product would not vouch for. With no cloud
    # retrieved there, it has none; under a cloudy mask, a missing retrieval stays missing.
    retrieved = np.isfinite(top + cloud_emissivity)
    cloudless = ~(cloudy | retrieved)
    cloud = np.where(cloudless, 0, cloud_emissivity), np.where(cloudless, 0, top)
    under_cloud = science.cloudy_lwdn(air, np.minimum(dew, air), *cloud)
    # Clear ground can be far hotter than any dew point, but there the vapour is known.
    column = _vapour.Column.best(pixels, air)
    by_column = ~cloudy & (column.cm > 0)
    in_the_clear = science.column_lwdn(air, np.where(by_column, column.cm, np.nan), *cloud)
    lwdn = np.where(cloudy, under_cloud, in_the_clear)
    raised |= {
        "cloudy": cloudy,
        "doubtfully_clear": ~cloudy,
        "no_cloud_retrieval": ~retrieved,
        "infrared_vapour": by_column & column.infrared,
        _vapour.FLAG: by_column & column.modelled,
        "reanalysis_temperature": np.isfinite(surface) & (_GROUND not in pixels),
        "no_water_vapour": ~cloudy & ~by_column,
    }
    results = {"quality_flag": pack_flags(_FLAGS, raised)}
    for name, flux, error in (
        ("lwup", lwup, _LWUP_ERROR),
        ("lwdn", lwdn, _LWDN_ERROR),
        ("lwnet", lwdn - lwup, np.hypot(_LWUP_ERROR, _LWDN_ERROR)),
    ):
        results[name] = flux
        results[f"{name}_uncertainty"] = np.where(np.isnan(flux), flux, np.float32(error))
    return results


def _temperatures(
    pixels: Arrays, cloudy: np.ndarray, options: GlassOptions
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The surface's temperature, the air's and the dew point, each at its offset from the first."""
    day = np.heaviside(pixels["sun"], 0)  # NaN where the time is unknown
    air_offset = day * options.air_offset_day + (1 - day) * options.air_offset_night
    dew_offset = day * options.dew_offset_day + (1 - day) * options.dew_offset_night
    if _GROUND in pixels:
        surface = pixels[_GROUND]
        return surface, surface - air_offset, surface - dew_offset
    # A reanalysis's skin is partly sunlit whatever this pixel's sky, so under cloud its air leads.
    rise = _vapour.rise(pixels, day)
    air = temperature_aloft(pixels[_AIR], rise)
    skin = temperature_aloft(pixels.get(_SKIN, np.full_like(air, np.nan)), rise)
    shaded = air + air_offset
    return np.where(cloudy | np.isnan(skin), shaded, skin), air, shaded - dew_offset


def _surface_emissivity(pixels: Arrays, constant: float) -> tuple[np.ndarray, Arrays]:
    """The best emissivity at hand for each pixel, and the flags that say which it is."""
    unknown = np.full_like(pixels["clear_confidence"], np.nan)
    supplied = pixels.get("broadband_emissivity", unknown)
    missing = np.isnan(supplied)
    best = np.where(missing, land_cover_emissivity(pixels.get("land_cover", unknown)), supplied)
    assumed = np.isnan(best)
    best[assumed] = constant
    return best, {"emissivity_from_land_cover": missing & ~assumed, "emissivity_assumed": assumed}
