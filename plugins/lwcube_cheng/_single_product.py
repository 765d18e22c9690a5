"""`cheng-vapour` and `lst-emissivity`: one product in, one flux out."""

from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from lwcube.physics.longwave import broadband_emissivity, emission
from lwcube.plugin import Algorithm, Instrument, Needs, Options, Output, Swath, band_roles, notice
from lwcube.plugin.pixels import Arrays, blank, fill, pack_flags
from lwcube_cheng import _vapour, science
from lwcube_cheng._cheng import OTHER_BANDS, PROBABLY_CLEAR, READS_HIGH, Cheng
from lwcube_cheng._flag_notes import FLAG_NOTES

_VAPOUR_MASK = "water_vapour_nir_confidence"
_LST = ("lst", "emissivity_11um", "emissivity_12um", "lst_quality")
# What the product's own error leaves out, as a share of LWUP: emissivity, reflection, and how far
# a pixel is from being like a tower's footprint. It is measured; see docs/accuracy/cheng.md.
_UNSTATED_ERROR = 0.027


class ChengVapour(Algorithm):
    name = "cheng-vapour"
    summary = "Clear-sky LWDN from column water vapour alone"
    reference = Cheng.reference
    sky = "clear-sky"
    revision = 2
    flags = ("probably_clear", "infrared_vapour", "vapour_above_6_cm", READS_HIGH)
    flag_notes = FLAG_NOTES

    def needs(self, instrument: Instrument, options: Options) -> Needs:
        return Needs([_vapour.RETRIEVED], [_VAPOUR_MASK, "elevation"])

    def outputs(self, options: Options) -> list[Output]:
        return [Output("lwdn", uncertainty=True, day_night_mean=True)]

    def retrieve(self, swath: Swath, options: Options) -> Arrays:
        names = (*_vapour.RETRIEVED, _VAPOUR_MASK)
        near, thermal, mask = (_or_missing(swath, name) for name in names)
        if np.isnan(mask).all() and np.isfinite(near).any():
            notice("Near-infrared water vapour came without its cloud mask, so it is not used.")
        # Near-infrared retrievals exist over cloud too. Thermal ones exist only in clear sky,
        # but a 5 km cell may hold pixels that the mask knows to be cloudy.
        use_near = (near > 0) & (mask >= PROBABLY_CLEAR)
        vapour = np.where(use_near, near, thermal)
        outputs = blank(swath.shape, ["lwdn", "lwdn_uncertainty"])
        chosen = (vapour > 0) & ~(mask < PROBABLY_CLEAR)
        inputs = {"vapour": vapour, "near": use_near, "mask": mask, "lat": swath.lat}
        inputs["elevation"] = _or_missing(swath, "elevation")
        fill(outputs, chosen, inputs, self._estimate)
        return outputs

    def margin(self, options: Any) -> int:
        return 0

    def _estimate(self, pixels: Arrays) -> Arrays:
        raised = {
            "probably_clear": pixels["mask"] == PROBABLY_CLEAR,
            "infrared_vapour": ~pixels["near"],
            "vapour_above_6_cm": pixels["vapour"] > 6,
            READS_HIGH: science.reads_high(pixels["vapour"], pixels["lat"], pixels["elevation"]),
        }
        return {
            "lwdn": science.power_law_lwdn(pixels["vapour"]),
            "lwdn_uncertainty": np.array(science.POWER_LAW_RMSE),
            "quality_flag": pack_flags(self.flags, raised),
        }


class LstOptions(_vapour.VapourOptions):
    reflected: bool = Field(False, description="add the reflected LWDN, from water vapour")
    best_quality: bool = Field(False, description="use only temperatures of the best quality")


class LstEmissivity(Algorithm):
    name = "lst-emissivity"
    summary = "Clear-sky LWUP from land surface temperature and emissivity"
    reference = "Verma et al. (2016), Remote Sens., doi:10.3390/rs8090739"
    sky = "clear-sky"
    options = LstOptions
    revision = 2
    flags = ("lower_lst_quality", "no_water_vapour", _vapour.FLAG, OTHER_BANDS)
    flag_notes = FLAG_NOTES

    def needs(self, instrument: Instrument, options: LstOptions) -> Needs:
        if not options.reflected:
            return Needs(_LST, ["lst_error"])
        hint = "Without --set reflected=true it is not needed."
        vapour = _vapour.needs(instrument, options, hint)
        return Needs([*_LST, *vapour.required], ["lst_error", *vapour.optional], vapour.hints)

    def outputs(self, options: LstOptions) -> list[Output]:
        return [Output("lwup", uncertainty=True, day_night_mean=True)]

    def retrieve(self, swath: Swath, options: LstOptions) -> Arrays:
        inputs = {name: _or_missing(swath, name) for name in (*_LST, "lst_error")}
        if options.reflected:
            inputs |= _vapour.inputs(swath, options)
            _vapour.announce(swath, options)
        other_bands = band_roles(swath.instrument).get("window_11um") != "radiance_31"
        if other_bands:
            notice(
                f"The emissivities of {swath.instrument} at 11 and 12 µm stand in for those of "
                "MODIS bands 31 and 32. That is lwcube's substitution, not the paper's."
            )
        chosen = np.isfinite(inputs["lst"])
        if options.best_quality:
            chosen &= inputs["lst_quality"] == 0
        outputs = blank(swath.shape, ["lwup", "lwup_uncertainty"])
        estimate = partial(self._estimate, reflected=options.reflected, other_bands=other_bands)
        fill(outputs, chosen, inputs, estimate)
        return outputs

    def margin(self, options: Any) -> int:
        return 0

    def _estimate(self, pixels: Arrays, reflected: bool, other_bands: bool) -> Arrays:
        emissivity = broadband_emissivity(pixels["emissivity_11um"], pixels["emissivity_12um"])
        lwup = emission(pixels["lst"], emissivity)
        error = lwup * np.hypot(4 * pixels["lst_error"] / pixels["lst"], _UNSTATED_ERROR)
        raised = {
            "lower_lst_quality": pixels["lst_quality"] > 0,
            OTHER_BANDS: np.array(other_bands),
        }
        if reflected:
            column = _vapour.Column.best(pixels, lwup)
            lwdn = science.power_law_lwdn(column.cm)
            lwup += (1 - emissivity) * lwdn
            error = np.hypot(error, (1 - emissivity) * science.POWER_LAW_RMSE)
            raised |= {"no_water_vapour": np.isnan(lwdn), _vapour.FLAG: column.modelled}
        return {
            "lwup": lwup,
            "lwup_uncertainty": np.where(np.isnan(lwup), lwup, error),
            "quality_flag": pack_flags(self.flags, raised),
        }


def _or_missing(swath: Swath, name: str) -> np.ndarray:
    return swath[name] if name in swath else np.full(swath.shape, np.nan, np.float32)
