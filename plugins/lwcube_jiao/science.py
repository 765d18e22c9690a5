"""The network on plain arrays, without the engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lwcube.models import Model, ModelOptions, Network
from lwcube.plugin import InputError, Instrument

__all__ = ["LwupNetwork"]

KIND = "jiao-network"
SHIPPED = Path(__file__).with_name("models")


def network_inputs(
    radiances: Sequence[np.ndarray] | np.ndarray, view_zenith: np.ndarray
) -> list[np.ndarray]:
    """Jiao's table 6: radiances in W m-2 sr-1 µm-1, then the view zenith turned to radians."""
    return [*radiances, view_zenith * (np.pi / 180)]


@dataclass(frozen=True)
class LwupNetwork:
    """A fitted network for LWUP, and a smaller one for the logarithm of its error."""

    model: Model
    flux: Network
    error: Network

    @classmethod
    def from_model(cls, model: Model) -> LwupNetwork:
        if len(model.inputs) < 2 or model.inputs[-1] != "view_zenith":
            cause = "the model's inputs are not radiances followed by view_zenith"
            raise InputError(model.path, cause, "Make it again with `lwcube train jiao`.")
        return cls(model, Network.from_model(model), Network.from_model(model, prefix="error_"))

    @classmethod
    def shipped(cls, sensor: str, platform: str) -> LwupNetwork:
        """lwcube's own refit, such as ``shipped("modis", "aqua")``."""
        return cls.from_model(ModelOptions().choose(KIND, Instrument(sensor, platform), SHIPPED))

    @property
    def bands(self) -> Sequence[str]:
        """The fields of the radiances that it takes, in order."""
        return self.model.inputs[:-1]

    def estimate(
        self, radiances: Sequence[np.ndarray], view_zenith: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """LWUP and its standard deviation in W m-2, and where an input is outside the training.

        `view_zenith` is in degrees. The deviation is that of simulated cases with like inputs.
        """
        inputs = network_inputs(radiances, view_zenith)
        log_error = np.clip(self.error.predict(inputs), *self.error.output_range.tolist())
        return self.flux.predict(inputs), np.exp(log_error), self.flux.outside(inputs)
