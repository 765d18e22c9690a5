"""`cheng-vapour` and `lst-emissivity`: one product in, one flux out."""

import numpy as np
from pydantic import Field

from lwcube.physics.longwave import broadband_emissivity, emission
from lwcube.plugin import Algorithm, Instrument, Needs, Options, Output, Swath, notice
from lwcube_cheng import science
from lwcube_cheng._cheng import PROBABLY_CLEAR, VAPOUR, Cheng
from lwcube_cheng._pixels import Arrays, blank, fill, pack_flags

_VAPOUR_MASK = "water_vapour_nir_confidence"
_LST = ("lst", "emissivity_11um", "emissivity_12um", "lst_quality")


class ChengVapour(Algorithm):
    name = "cheng-vapour"
    summary = "Clear-sky LWDN from column water vapour alone"
    reference = Cheng.reference
    sky = "clear-sky"
    flags = ("probably_clear", "infrared_vapour", "vapour_above_6_cm")

    def needs(self, instrument: Instrument, options: Options) -> Needs:
        return Needs([VAPOUR], [_VAPOUR_MASK])

    def outputs(self, options: Options) -> list[Output]:
        return [Output("lwdn", uncertainty=True, day_night_mean=True)]

    def retrieve(self, swath: Swath, options: Options) -> Arrays:
        near, thermal, mask = (_or_missing(swath, name) for name in (*VAPOUR, _VAPOUR_MASK))
        if np.isnan(mask).all() and np.isfinite(near).any():
            notice("Near-infrared water vapour came without its cloud mask, so it is not used.")
        # Near-infrared retrievals exist over cloud too. Thermal ones exist only in clear sky,
        # but a 5 km cell may hold pixels that the mask knows to be cloudy.
        use_near = (near > 0) & (mask >= PROBABLY_CLEAR)
        vapour = np.where(use_near, near, thermal)
        outputs = blank(swath.shape, ["lwdn", "lwdn_uncertainty"])
        chosen = (vapour > 0) & ~(mask < PROBABLY_CLEAR)
        fill(outputs, chosen, {"vapour": vapour, "near": use_near, "mask": mask}, self._estimate)
        return outputs

    def _estimate(self, pixels: Arrays) -> Arrays:
        raised = {
            "probably_clear": pixels["mask"] == PROBABLY_CLEAR,
            "infrared_vapour": ~pixels["near"],
            "vapour_above_6_cm": pixels["vapour"] > 6,
        }
        return {
            "lwdn": science.power_law_lwdn(pixels["vapour"]),
            "lwdn_uncertainty": np.array(science.POWER_LAW_RMSE),
            "quality_flag": pack_flags(self.flags, raised),
        }


class LstOptions(Options):
    reflected: bool = Field(False, description="add the reflected LWDN, from water vapour")
    best_quality: bool = Field(False, description="use only temperatures of the best quality")


class LstEmissivity(Algorithm):
    name = "lst-emissivity"
    summary = "Clear-sky LWUP from land surface temperature and emissivity"
    reference = "Verma et al. (2016), Remote Sens., doi:10.3390/rs8090739"
    sky = "clear-sky"
    options = LstOptions
    flags = ("lower_lst_quality", "no_water_vapour")

    def needs(self, instrument: Instrument, options: LstOptions) -> Needs:
        hints = dict.fromkeys(VAPOUR, "Without --set reflected=true it is not needed.")
        return Needs([*_LST, VAPOUR] if options.reflected else _LST, ["lst_error"], hints)

    def outputs(self, options: LstOptions) -> list[Output]:
        return [Output("lwup", uncertainty=True, day_night_mean=True)]

    def retrieve(self, swath: Swath, options: LstOptions) -> Arrays:
        inputs = {name: _or_missing(swath, name) for name in (*_LST, "lst_error")}
        if options.reflected:
            near, thermal = (_or_missing(swath, name) for name in VAPOUR)
            inputs["vapour"] = np.where(near > 0, near, thermal)
        chosen = np.isfinite(inputs["lst"])
        if options.best_quality:
            chosen &= inputs["lst_quality"] == 0
        outputs = blank(swath.shape, ["lwup", "lwup_uncertainty"])
        fill(outputs, chosen, inputs, self._estimate)
        return outputs

    def _estimate(self, pixels: Arrays) -> Arrays:
        emissivity = broadband_emissivity(pixels["emissivity_11um"], pixels["emissivity_12um"])
        lwup = emission(pixels["lst"], emissivity)
        error = 4 * lwup * pixels["lst_error"] / pixels["lst"]
        raised = {"lower_lst_quality": pixels["lst_quality"] > 0}
        if "vapour" in pixels:
            lwdn = science.power_law_lwdn(pixels["vapour"])
            lwup += (1 - emissivity) * lwdn
            error = np.hypot(error, (1 - emissivity) * science.POWER_LAW_RMSE)
            raised["no_water_vapour"] = np.isnan(lwdn)
        return {
            "lwup": lwup,
            "lwup_uncertainty": np.where(np.isnan(lwup), lwup, error),
            "quality_flag": pack_flags(self.flags, raised),
        }


def _or_missing(swath: Swath, name: str) -> np.ndarray:
    return swath[name] if name in swath else np.full(swath.shape, np.nan, np.float32)
