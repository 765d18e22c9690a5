"""`cheng`: clear-sky LWUP from radiances, and LWDN from that and water vapour."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from lwcube.models import ModelOptions
from lwcube.physics import sun
from lwcube.plugin import (
    Algorithm,
    Instrument,
    Needs,
    Output,
    Swath,
    UsageError,
    band_roles,
    notice,
)
from lwcube.plugin.pixels import Arrays, blank, fill, pack_flags
from lwcube_cheng import _vapour, science
from lwcube_cheng._flag_notes import FLAG_NOTES
from lwcube_cheng._lwup import LinearLwup, NetworkLwup

PROBABLY_CLEAR = 2
READS_HIGH = "lwdn_may_read_high"
OTHER_BANDS = "substitute_bands"
# In the cosine of the solar zenith: 640 km on the ground, which is more than 16 pixels span.
_CLEAR_OF_HORIZON = 0.1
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
_WINDOW, _PAPERS_WINDOW = "window_8.6um", "radiance_29"
# As a share of the column. It rests on one real granule: see docs/accuracy/cheng.md.
_INFRARED_VAPOUR_ERROR = 0.4
# What covers 68% of eq. 2's own errors on clear nights, W m-2: see benchmarks/uncertainty.py.
_NIGHT_FIT_ERROR = 12.5


class ClearSkyOptions(_vapour.VapourOptions, ModelOptions):
    lwup: Literal["linear", "jiao"] = Field("linear", description="the source of clear-sky LWUP")
    humid_power_law: bool = Field(False, description="use eq. 5 for 4 to 6 cm of vapour too")
    vapour_error: float = Field(0.2, ge=0, le=5, description="least error of the vapour, cm")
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
    revision = 2
    flags = (*CLEAR_FLAGS, READS_HIGH, _vapour.FLAG, OTHER_BANDS)
    flag_notes = FLAG_NOTES

    def needs(self, instrument: Instrument, options: ChengOptions) -> Needs:
        hint = "For LWUP alone, add --set lwdn=false or use --algorithm jiao."
        return clear_sky_needs(instrument, options, hint, lwdn=options.lwdn)

    def outputs(self, options: ChengOptions) -> list[Output]:
        return flux_outputs(lwdn=options.lwdn)

    def retrieve(self, swath: Swath, options: ChengOptions) -> Arrays:
        return retrieve_clear(swath, clear_pixels(swath), options, self.flags, lwdn=options.lwdn)

    def margin(self, options: Any) -> int:
        return 0

    def models(self, instrument: Instrument, options: ChengOptions) -> Mapping[str, str]:
        return {"lwup": lwup_source(instrument, options).origin}

    def trainer(self) -> Callable[..., Any]:
        from lwcube_cheng._training import train

        return train


def lwup_source(instrument: Instrument, options: ClearSkyOptions) -> LinearLwup | NetworkLwup:
    return (NetworkLwup if options.lwup == "jiao" else LinearLwup)(instrument, options)


def clear_sky_needs(
    instrument: Instrument, options: ClearSkyOptions, hint: str, *, lwdn: bool
) -> Needs:
    """`hint` says what to do without the inputs of LWDN."""
    roles = band_roles(instrument)
    if lwdn and _WINDOW not in roles:
        raise UsageError(f"Cheng's LWDN needs a band at 8.6 µm, which {instrument} lacks. {hint}")
    required = [*lwup_source(instrument, options).fields, "clear_confidence"]
    optional = ["lst_quality", "land"]
    if not lwdn:
        return Needs(required, optional)
    vapour = _vapour.needs(instrument, options, hint)
    required += [roles[_WINDOW], *vapour.required]
    optional += ["elevation", *vapour.optional]
    return Needs(list(dict.fromkeys(required)), list(dict.fromkeys(optional)), vapour.hints)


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
    swath: Swath, clear: np.ndarray, options: ClearSkyOptions, flags: Sequence[str], *, lwdn: bool
) -> Arrays:
    """Fluxes, uncertainties and flags at the `clear` pixels."""
    inputs, estimate_lwup = lwup_source(swath.instrument, options).prepare(swath, clear)
    inputs |= {name: swath[name] for name in ("clear_confidence", "view_zenith")}
    window = band_roles(swath.instrument).get(_WINDOW)
    if lwdn:
        inputs |= _downward_inputs(swath, options)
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
        if lwdn and OTHER_BANDS in flags:
            raised[OTHER_BANDS] = np.array(window != _PAPERS_WINDOW)
        return results | {"quality_flag": pack_flags(flags, raised)}

    names = [
        output.name + end for output in flux_outputs(lwdn=lwdn) for end in ("", "_uncertainty")
    ]
    outputs = blank(swath.shape, names)
    fill(outputs, clear, inputs, estimate)
    return outputs


def _downward_inputs(swath: Swath, options: ClearSkyOptions) -> Arrays:
    window = band_roles(swath.instrument)[_WINDOW]
    if window != _PAPERS_WINDOW:
        notice(
            f"LWDN of {swath.instrument} takes {window} for the MODIS band 29 of Cheng's eq. 2. "
            "That is lwcube's substitution, not the paper's."
        )
    if "elevation" not in swath:
        notice(
            "No input gives the elevation, so LWDN on dry ground above 3000 m reads high "
            "(flag dry_and_elevation_unknown). Supply the geolocation product, such as MOD03."
        )
    _vapour.announce(swath, options)
    own = {_WINDOW: swath[window], "lat": swath.lat, "night": _night(swath)}
    return own | _vapour.inputs(swath, options)


def _night(swath: Swath) -> np.ndarray:
    """Where the Sun is down. Only the rows that come near the terminator need every pixel tried."""
    time, lon, lat = swath.time[:, None], swath.lon, swath.lat
    tried = np.append(np.arange(0, swath.shape[1], 16), -1)
    height = sun.cos_zenith(time, lon[:, tried], lat[:, tried])
    dark, lit = (height < -_CLEAR_OF_HORIZON).all(axis=1), (height > _CLEAR_OF_HORIZON).all(axis=1)
    night = np.repeat(dark, swath.shape[1]).reshape(swath.shape)
    rows = np.flatnonzero(~(dark | lit))
    night[rows] = sun.cos_zenith(time[rows], lon[rows], lat[rows]) <= 0
    return night


def _downward(pixels: Arrays, lwup: np.ndarray, options: ClearSkyOptions) -> tuple[Arrays, Arrays]:
    """LWDN and net longwave with their uncertainties, and the flags that they raise."""
    column = _vapour.Column.best(pixels, lwup)
    vapour, radiance = column.cm, pixels[_WINDOW]
    elevation = pixels.get("elevation", np.full_like(lwup, np.nan))

    lwdn = science.hybrid_lwdn(lwup, vapour, radiance)
    infrared_error = _INFRARED_VAPOUR_ERROR * vapour * column.infrared
    error = science.hybrid_lwdn_uncertainty(
        vapour,
        radiance,
        vapour_error=np.maximum(infrared_error, options.vapour_error),
        lwup_error=options.lwup_error,
        fit_error=np.where(pixels["night"], np.float32(_NIGHT_FIT_ERROR), science.HYBRID_RMSE),
    )
    # Eq. 2 passes a share of LWUP's error into LWDN, and that share cancels in the net flux.
    net_variance = error**2 + (1 - 2 * science.LWUP_SLOPE) * options.lwup_error**2

    dry = vapour < science.DRY
    power_law = dry & (elevation > 3000)
    if options.humid_power_law:
        power_law |= (vapour >= 4) & (vapour <= 6)
    if power_law.any():
        lwdn[power_law] = science.power_law_lwdn(vapour[power_law])
        from_vapour = lwdn * column.infrared * (science.POWER * _INFRARED_VAPOUR_ERROR)
        error[power_law] = np.hypot(science.POWER_LAW_RMSE, from_vapour[power_law])
        net_variance[power_law] = error[power_law] ** 2 + options.lwup_error**2

    lwnet = lwdn - lwup
    error[np.isnan(lwdn)] = np.nan
    net_variance[np.isnan(lwnet)] = np.nan
    results = {
        "lwdn": lwdn,
        "lwdn_uncertainty": error,
        "lwnet": lwnet,
        "lwnet_uncertainty": np.sqrt(net_variance),
    }
    return results, {
        "infrared_vapour": column.infrared,
        _vapour.FLAG: column.modelled,
        "no_water_vapour": np.isnan(vapour),
        "power_law_lwdn": power_law,
        "dry_and_elevation_unknown": dry & np.isnan(elevation),
        READS_HIGH: science.reads_high(vapour, pixels["lat"], elevation) & ~np.isnan(lwdn),
    }
