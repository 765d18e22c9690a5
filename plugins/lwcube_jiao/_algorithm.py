"""`jiao`: the network at each clear pixel."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lwcube.models import ModelOptions
from lwcube.plugin import Algorithm, Instrument, Needs, Output, Swath, notice
from lwcube.plugin.pixels import Arrays, blank, fill, pack_flags
from lwcube_jiao.science import KIND, SHIPPED, LwupNetwork

_PROBABLY_CLEAR = 2


def _network(instrument: Instrument, options: ModelOptions) -> LwupNetwork:
    return LwupNetwork.from_model(options.choose(KIND, instrument, SHIPPED))


_FLAG_NOTES = {
    "probably_clear": "The mask says probably clear, not confident clear",
    "outside_training_range": (
        "An extrapolation, which is kept. Training spans view zeniths to 70° and about 214 to 334 "
        "K at 11 µm, so the Antarctic plateau in winter is flagged. Each input is tested alone: "
        "an odd mix of ordinary radiances, as thin cloud gives, is not"
    ),
    "model_of_another_platform": "The network was fitted for the same sensor on another satellite",
}


class Jiao(Algorithm):
    name = "jiao"
    summary = "Clear-sky LWUP from MODIS or VIIRS thermal radiances, by neural network"
    reference = (
        "Jiao et al. (2015), Estimation of surface upward longwave radiation from MODIS and VIIRS "
        "clear-sky data in the Tibetan Plateau"
    )
    sky = "clear-sky"
    options = ModelOptions
    revision = 2
    flags = tuple(_FLAG_NOTES)
    flag_notes = _FLAG_NOTES

    def needs(self, instrument: Instrument, options: ModelOptions) -> Needs:
        return Needs([*_network(instrument, options).model.inputs, "clear_confidence"])

    def outputs(self, options: ModelOptions) -> list[Output]:
        return [Output("lwup", uncertainty=True, day_night_mean=True)]

    def retrieve(self, swath: Swath, options: ModelOptions) -> dict[str, np.ndarray]:
        network = _network(swath.instrument, options)
        borrowed = not network.model.serves(swath.instrument)
        if borrowed:
            notice(f"{swath.instrument} uses the network of {network.model.instrument}.")

        def estimate(pixels: Arrays) -> Arrays:
            radiances = [pixels[band] for band in network.bands]
            lwup, error, outside = network.estimate(radiances, pixels["view_zenith"])
            raised = {
                "probably_clear": pixels["clear_confidence"] == _PROBABLY_CLEAR,
                "outside_training_range": outside,
                "model_of_another_platform": np.array(borrowed),
            }
            flags = pack_flags(self.flags, raised)
            return {"lwup": lwup, "lwup_uncertainty": error, "quality_flag": flags}

        inputs = {name: swath[name] for name in (*network.model.inputs, "clear_confidence")}
        outputs = blank(swath.shape, ["lwup", "lwup_uncertainty"])
        fill(outputs, inputs["clear_confidence"] >= _PROBABLY_CLEAR, inputs, estimate)
        return outputs

    def margin(self, options: Any) -> int:
        return 0

    def models(self, instrument: Instrument, options: ModelOptions) -> Mapping[str, str]:
        return {"lwup": _network(instrument, options).model.origin_for(instrument)}

    def trainer(self) -> Callable[..., Any]:
        from lwcube_jiao._training import train

        return train
