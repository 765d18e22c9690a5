"""`glass`: `cheng` under clear sky, and a single layer of cloud elsewhere."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from pydantic import Field

from lwcube.physics import sun
from lwcube.physics.longwave import emission, land_cover_emissivity
from lwcube.plugin import Algorithm, Instrument, Needs, Output, Swath, UsageError, notice
from lwcube_cheng import _cheng, science
from lwcube_cheng._pixels import Arrays, fill, pack_flags

_CLOUD = ("cloud_surface_temperature", "cloud_top_temperature", "cloud_emissivity")
_SURFACE = ("broadband_emissivity", "land_cover")
_FLAGS = (
    *_cheng.CLEAR_FLAGS,
    "cloudy",
    "doubtfully_clear",
    "no_cloud_retrieval",
    "emissivity_from_land_cover",
    "emissivity_assumed",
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
    flags = _FLAGS

    def needs(self, instrument: Instrument, options: GlassOptions) -> Needs:
        if instrument.sensor != "modis":
            raise UsageError(
                f"glass is built on MODIS products, so it cannot serve {instrument}. "
                "For clear-sky LWUP, use --algorithm jiao."
            )
        clear = _cheng.clear_sky_needs(instrument, options, lwdn=True)
        hints = dict.fromkeys(_CLOUD, "For clear sky alone, use --algorithm cheng.")
        return Needs([*clear.required, *_CLOUD], [*clear.optional, *_SURFACE], hints)

    def outputs(self, options: GlassOptions) -> list[Output]:
        return _cheng.flux_outputs(lwdn=True)

    def retrieve(self, swath: Swath, options: GlassOptions) -> Arrays:
        clear = _cheng.clear_pixels(swath)
        outputs = _cheng.retrieve_clear(swath, clear, options, lwdn=True)
        if not any(name in swath for name in _SURFACE):
            notice(
                f"No input gives the surface's emissivity, so LWUP under cloud assumes "
                f"{options.emissivity} (flag emissivity_assumed). Supply GLASS BBE or MCD12Q1."
            )
        names = ("clear_confidence", *_CLOUD, *_SURFACE)
        inputs = {name: swath[name] for name in names if name in swath}
        inputs["sun"] = sun.cos_zenith(swath.time[:, None], swath.lon, swath.lat)
        rest = ~clear & np.isfinite(inputs["clear_confidence"])
        fill(outputs, rest, inputs, partial(_under_cloud, options=options))
        return outputs

    def models(self, instrument: Instrument, options: GlassOptions) -> Mapping[str, str]:
        return {"lwup": _cheng.lwup_source(instrument, options).origin}


def _under_cloud(pixels: Arrays, options: GlassOptions) -> Arrays:
    surface, top, cloud_emissivity = (pixels[name] for name in _CLOUD)
    emissivity, raised = _surface_emissivity(pixels, options.emissivity)
    lwup = emission(surface, emissivity)

    # The mask may call a pixel clear that the LST product would not vouch for. With no cloud
    # retrieved there, it has none; under a cloudy mask, a missing retrieval stays missing.
    cloudy = pixels["clear_confidence"] < _cheng.PROBABLY_CLEAR
    retrieved = np.isfinite(top + cloud_emissivity)
    cloudless = ~(cloudy | retrieved)
    day = np.heaviside(pixels["sun"], 0)  # NaN where the time is unknown
    air = surface - (day * options.air_offset_day + (1 - day) * options.air_offset_night)
    dew = surface - (day * options.dew_offset_day + (1 - day) * options.dew_offset_night)
    lwdn = science.cloudy_lwdn(
        air,
        np.minimum(dew, air),
        np.where(cloudless, 0, cloud_emissivity),
        np.where(cloudless, 0, top),
    )

    raised |= {"cloudy": cloudy, "doubtfully_clear": ~cloudy, "no_cloud_retrieval": ~retrieved}
    results = {"quality_flag": pack_flags(_FLAGS, raised)}
    for name, flux, error in (
        ("lwup", lwup, _LWUP_ERROR),
        ("lwdn", lwdn, _LWDN_ERROR),
        ("lwnet", lwdn - lwup, np.hypot(_LWUP_ERROR, _LWDN_ERROR)),
    ):
        results[name] = flux
        results[f"{name}_uncertainty"] = np.where(np.isnan(flux), flux, np.float32(error))
    return results


def _surface_emissivity(pixels: Arrays, constant: float) -> tuple[np.ndarray, Arrays]:
    """The best emissivity at hand for each pixel, and the flags that say which it is."""
    unknown = np.full_like(pixels["clear_confidence"], np.nan)
    supplied = pixels.get("broadband_emissivity", unknown)
    missing = np.isnan(supplied)
    best = np.where(missing, land_cover_emissivity(pixels.get("land_cover", unknown)), supplied)
    assumed = np.isnan(best)
    best[assumed] = constant
    return best, {"emissivity_from_land_cover": missing & ~assumed, "emissivity_assumed": assumed}
