"""`jiao`: the network at each clear pixel."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lwcube.models import ModelOptions
from lwcube.plugin import Algorithm, Instrument, Needs, Output, Swath, notice
from lwcube_jiao.science import KIND, SHIPPED, LwupNetwork

_PROBABLY_CLEAR = 2


def _network(instrument: Instrument, options: ModelOptions) -> LwupNetwork:
    return LwupNetwork.from_model(options.choose(KIND, instrument, SHIPPED))


class Jiao(Algorithm):
    name = "jiao"
    summary = "Clear-sky LWUP from MODIS or VIIRS thermal radiances, by neural network"
    reference = (
        "Jiao et al. (2015), Estimation of surface upward longwave radiation from MODIS and VIIRS "
        "clear-sky data in the Tibetan Plateau"
    )
    sky = "clear-sky"
    options = ModelOptions
    flags = ("probably_clear", "outside_training_range", "model_of_another_platform")

    def needs(self, instrument: Instrument, options: ModelOptions) -> Needs:
        return Needs([*_network(instrument, options).model.inputs, "clear_confidence"])

    def outputs(self, options: ModelOptions) -> list[Output]:
        return [Output("lwup", uncertainty=True, day_night_mean=True)]

    def retrieve(self, swath: Swath, options: ModelOptions) -> dict[str, np.ndarray]:
        network = _network(swath.instrument, options)
        borrowed = not network.model.serves(swath.instrument)
        if borrowed:
            notice(f"{swath.instrument} uses the network of {network.model.instrument}.")
        confidence = swath["clear_confidence"]
        clear = confidence >= _PROBABLY_CLEAR
        radiances = [swath[band][clear] for band in network.bands]
        lwup, error, outside = network.estimate(radiances, swath["view_zenith"][clear])

        def on_swath(values: np.ndarray, blank: float) -> np.ndarray:
            whole = np.full(swath.shape, blank, values.dtype)
            whole[clear] = values
            return whole

        raised = (confidence[clear] == _PROBABLY_CLEAR, outside, np.array(borrowed))
        flags = np.zeros(lwup.size, np.uint16)
        for bit, mask in enumerate(raised):
            flags |= mask * np.uint16(1 << bit)
        return {
            "lwup": on_swath(lwup, np.nan),
            "lwup_uncertainty": on_swath(error, np.nan),
            "quality_flag": on_swath(flags, 0),
        }

    def models(self, instrument: Instrument, options: ModelOptions) -> Mapping[str, str]:
        return {"lwup": _network(instrument, options).model.origin_for(instrument)}

    def trainer(self) -> Callable[..., Any]:
        from lwcube_jiao._training import train

        return train
