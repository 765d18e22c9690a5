"""The two sources of clear-sky LWUP: the linear formulae, and the `jiao` algorithm."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lwcube.models import ModelOptions
from lwcube.plugin import Instrument, Swath, find_algorithm, notice
from lwcube.plugin.pixels import Arrays
from lwcube_cheng import science
from lwcube_cheng._fast_lwup import fast_linear_lwup

KIND = "cheng-linear"
# The formulae stop at 60° and scans at 70°. Far past that, an angle is junk.
_STEEPEST_VIEW = 75

Estimator = Callable[[Arrays], tuple[np.ndarray, np.ndarray]]
"""From pixels' inputs to their LWUP, and whether they lie outside the training range."""


class LinearLwup:
    def __init__(self, instrument: Instrument, options: ModelOptions) -> None:
        self._model = options.choose(KIND, instrument, Path(__file__).with_name("models"))
        self._coefficients = self._model.array(
            "coefficients",
            len(science.ZONES),
            len(science.VIEW_ZENITHS),
            1 + len(self._model.inputs),
        )
        self.fields: Sequence[str | tuple[str, ...]] = [*self._model.inputs, "view_zenith"]
        self.origin = self._model.origin_for(instrument)

    def prepare(self, swath: Swath, clear: np.ndarray) -> tuple[Arrays, Estimator]:
        if not self._model.serves(swath.instrument):
            notice(f"{swath.instrument} uses the LWUP formulae of {self._model.instrument}.")
        inputs = {name: swath[name] for name in (*self._model.inputs, "view_zenith")}
        return inputs | {"lat": swath.lat}, self._estimate

    def _estimate(self, pixels: Arrays) -> tuple[np.ndarray, np.ndarray]:
        radiances = [pixels[name] for name in self._model.inputs]
        angle = pixels["view_zenith"]
        lwup = fast_linear_lwup(self._coefficients, radiances, angle, pixels["lat"])
        lwup[angle > _STEEPEST_VIEW] = np.nan
        outside = np.zeros(lwup.shape, bool)
        for name in self._model.inputs:
            low, high = self._model.valid_ranges.get(name, (-np.inf, np.inf))
            outside |= (pixels[name] < low) | (pixels[name] > high)
        return lwup, outside


class NetworkLwup:
    def __init__(self, instrument: Instrument, options: ModelOptions) -> None:
        self._jiao = find_algorithm("jiao")
        self._options = self._jiao.options.model_validate(
            {name: getattr(options, name) for name in ModelOptions.model_fields}
        )
        self.fields = self._jiao.needs(instrument, self._options).required
        self.origin = self._jiao.models(instrument, self._options)["lwup"]

    def prepare(self, swath: Swath, clear: np.ndarray) -> tuple[Arrays, Estimator]:
        # Which pixels are clear is this method's decision, so it replaces the cloud mask.
        fields = {**swath.fields, "clear_confidence": clear * np.float32(3)}
        result = self._jiao.retrieve(replace(swath, fields=fields), self._options)
        outside = result["quality_flag"] & (1 << self._jiao.flags.index("outside_training_range"))
        inputs = {"lwup": result["lwup"], "outside": outside > 0}
        return inputs, lambda pixels: (pixels["lwup"], pixels["outside"])
