"""`cheng`: clear-sky LWUP from radiances, and LWDN from that and water vapour."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from lwcube.models import ModelOptions
from lwcube.plugin import Algorithm, Instrument, Needs, Output, Swath, UsageError, notice
from lwcube_cheng import science
from lwcube_cheng._lwup import LinearLwup, NetworkLwup
from lwcube_cheng._pixels import Arrays, blank, fill, pack_flags

VAPOUR = ("water_vapour_nir", "water_vapour_ir")
PROBABLY_CLEAR = 2
CLEAR_FLAGS = (
    "probably_clear",
    "clear_by_lst_quality",
    "outside_training_range",
    "view_beyond_60_degrees",
    "infrared_vapour",
    "no_water_vapour",
    "power_law_lwdn",
    "dry_and_elevation_unknown",
)


class ClearSkyOptions(ModelOptions):
    lwup: Literal["linear", "jiao"] = Field("linear", description="the source of clear-sky LWUP")
    humid_power_law: bool = Field(False, description="use eq. 5 for 4 to 6 cm of vapour too")
    vapour_error: float = Field(0.2, ge=0, le=5, description="assumed error of the vapour, cm")
    lwup_error: float = Field(
        science.LWUP_RMSE, ge=0, le=200, description="assumed error of clear-sky LWUP, W m-2"
    )


class ChengOptions(ClearSkyOptions):
    lwdn: bool = Field(True, description="false for LWUP alone, which needs no water vapour")


class Cheng(Algorithm):
    name = "cheng"
    summary = "Clear-sky LWUP, LWDN and net longwave from thermal radiances and water vapour"
    reference = "Cheng et al. (2017), J. Geophys. Res. Atmos., doi:10.1002/2016JD026250"
    sky = "clear-sky"
    options = ChengOptions
    flags = CLEAR_FLAGS

    def needs(self, instrument: Instrument, options: ChengOptions) -> Needs:
        if options.lwdn and instrument.sensor != "modis":
            raise UsageError(
                f"cheng's LWDN was fitted to MODIS band 29 and MOD05, so it cannot serve "
                f"{instrument}. For LWUP alone, add --set lwdn=false or use --algorithm jiao."
            )
        needs = clear_sky_needs(instrument, options, lwdn=options.lwdn)
        hints = dict.fromkeys(VAPOUR, "For LWUP alone, add --set lwdn=false.")
        return Needs(needs.required, needs.optional, hints)

    def outputs(self, options: ChengOptions) -> list[Output]:
        return flux_outputs(lwdn=options.lwdn)

    def retrieve(self, swath: Swath, options: ChengOptions) -> Arrays:
        return retrieve_clear(swath, clear_pixels(swath), options, lwdn=options.lwdn)

    def models(self, instrument: Instrument, options: ChengOptions) -> Mapping[str, str]:
        return {"lwup": lwup_source(instrument, options).origin}

    def trainer(self) -> Callable[..., Any]:
        from lwcube_cheng._training import train

        return train


def lwup_source(instrument: Instrument, options: ClearSkyOptions) -> LinearLwup | NetworkLwup:
    return (NetworkLwup if options.lwup == "jiao" else LinearLwup)(instrument, options)


def clear_sky_needs(instrument: Instrument, options: ClearSkyOptions, *, lwdn: bool) -> Needs:
    required = [*lwup_source(instrument, options).fields, "clear_confidence"]
    optional = ["lst_quality", "land"]
    if lwdn:
        required += ["radiance_29", VAPOUR]
        optional += ["elevation"]
    return Needs(list(dict.fromkeys(required)), optional)


def flux_outputs(*, lwdn: bool) -> list[Output]:
    names = ("lwup", "lwdn", "lwnet") if lwdn else ("lwup",)
    return [Output(name, uncertainty=True, day_night_mean=True) for name in names]


def clear_pixels(swath: Swath) -> np.ndarray:
    """Best-quality LST on land where that product is supplied; elsewhere, the cloud mask."""
    by_mask = swath["clear_confidence"] >= PROBABLY_CLEAR
    if "lst_quality" not in swath:
        return by_mask
    judged = _judged_by_lst(swath)
    return (judged & (swath["lst_quality"] == 0)) | (~judged & by_mask)


def _judged_by_lst(swath: Swath) -> np.ndarray:
    quality = swath["lst_quality"]
    # Quality 3, "not produced", is what the sea gets.
    return (swath["land"] == 1) & (quality <= 3) if "land" in swath else quality < 3


def retrieve_clear(
    swath: Swath, clear: np.ndarray, options: ClearSkyOptions, *, lwdn: bool
) -> Arrays:
    """Fluxes, uncertainties and flags at the `clear` pixels."""
    inputs, estimate_lwup = lwup_source(swath.instrument, options).prepare(swath, clear)
    wanted = ["clear_confidence", "view_zenith"]
    if lwdn:
        wanted += ["radiance_29", "elevation", *VAPOUR]
        if "elevation" not in swath:
            notice(
                "No input gives the elevation, so LWDN on dry ground above 3000 m reads high "
                "(flag dry_and_elevation_unknown). Supply MOD03 or MYD03."
            )
    inputs |= {name: swath[name] for name in wanted if name in swath and name not in inputs}
    if "lst_quality" in swath:
        inputs["by_lst"] = _judged_by_lst(swath)

    def estimate(pixels: Arrays) -> Arrays:
        lwup, outside = estimate_lwup(pixels)
        error = np.float32(options.lwup_error)
        results = {"lwup": lwup, "lwup_uncertainty": np.where(np.isnan(lwup), lwup, error)}
        raised = {
            "probably_clear": pixels["clear_confidence"] == PROBABLY_CLEAR,
            "clear_by_lst_quality": pixels.get("by_lst", np.array(False)),
            "outside_training_range": outside,
            "view_beyond_60_degrees": pixels["view_zenith"] > science.VIEW_ZENITHS[-1],
        }
        if lwdn:
            downward, downward_flags = _downward(pixels, lwup, options)
            results |= downward
            raised |= downward_flags
        return results | {"quality_flag": pack_flags(CLEAR_FLAGS, raised)}

    names = [
        output.name + end for output in flux_outputs(lwdn=lwdn) for end in ("", "_uncertainty")
    ]
    outputs = blank(swath.shape, names)
    fill(outputs, clear, inputs, estimate)
    return outputs


def _downward(pixels: Arrays, lwup: np.ndarray, options: ClearSkyOptions) -> tuple[Arrays, Arrays]:
    """LWDN and net longwave with their uncertainties, and the flags that they raise."""
    unknown = np.full_like(lwup, np.nan)
    near, thermal, elevation = (pixels.get(name, unknown) for name in (*VAPOUR, "elevation"))
    has_near = near > 0
    vapour = np.where(has_near, near, thermal)
    radiance = pixels["radiance_29"]

    lwdn = science.hybrid_lwdn(lwup, vapour, radiance)
    error = science.hybrid_lwdn_uncertainty(
        vapour, radiance, vapour_error=options.vapour_error, lwup_error=options.lwup_error
    )
    # Eq. 2 passes a share of LWUP's error into LWDN, and that share cancels in the net flux.
    net_variance = error**2 + (1 - 2 * science.LWUP_SLOPE) * options.lwup_error**2

    dry = vapour < 0.5
    power_law = dry & (elevation > 3000)
    if options.humid_power_law:
        power_law |= (vapour >= 4) & (vapour <= 6)
    if power_law.any():
        lwdn[power_law] = science.power_law_lwdn(vapour[power_law])
        error[power_law] = science.POWER_LAW_RMSE
        net_variance[power_law] = science.POWER_LAW_RMSE**2 + options.lwup_error**2

    lwnet = lwdn - lwup
    error[np.isnan(lwdn)] = np.nan
    net_variance[np.isnan(lwnet)] = np.nan
    results = {
        "lwdn": lwdn,
        "lwdn_uncertainty": error,
        "lwnet": lwnet,
        "lwnet_uncertainty": np.sqrt(net_variance),
    }
    missing = np.isnan(vapour)
    return results, {
        "infrared_vapour": ~(has_near | missing),
        "no_water_vapour": missing,
        "power_law_lwdn": power_law,
        "dry_and_elevation_unknown": dry & np.isnan(elevation),
    }
