"""Models I and II, and how one model file holds them both."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lwcube.models import Model, Network
from lwcube.plugin import InputError
from lwcube_chen import science

KIND = "chen-networks"
SIMULATED_LABEL = "trained on simulated radiances; not validated against real MODIS data"
INPUTS = {"day": science.DAY_INPUTS, "night": science.NIGHT_INPUTS}
TITLES = {"day": "model I (day)", "night": "model II (night)"}


def input_names(role: str, insolation: bool) -> tuple[str, ...]:
    return (*INPUTS[role], "daily_insolation") if insolation else INPUTS[role]


def inputs_of(network: Network, role: str) -> tuple[str, ...]:
    return input_names(role, len(network.input_range) > len(INPUTS[role]))


def to_arrays(networks: Mapping[str, Network]) -> dict[str, np.ndarray]:
    return {
        f"{role}_{name}": values
        for role, network in networks.items()
        for name, values in network.arrays().items()
    }


def from_model(model: Model) -> dict[str, Network]:
    """The networks by role. A model trained on one season has only one."""
    networks, insolation = {}, "daily_insolation" in model.inputs
    for role in INPUTS:
        if f"{role}_weights" in model.arrays:
            own = {name.removeprefix(f"{role}_"): values for name, values in model.arrays.items()}
            inputs = input_names(role, insolation)
            networks[role] = Network.from_model(replace(model, inputs=inputs, arrays=own))
    if not networks or tuple(model.inputs) != input_names("day", insolation):
        cause = "it does not hold networks with the inputs of Chen's models"
        raise InputError(model.path, cause, "Make it again with `lwcube train chen`.")
    return networks


def trained_blend(model: Model) -> float:
    """How far below the threshold model I was trained, as a share of the day."""
    blend = model.settings.get("blend", 0.0)
    if not (isinstance(blend, int | float) and 0 <= blend <= 1):
        cause = f"its blend is {blend!r}, and not a number from 0 to 1"
        raise InputError(model.path, cause, "Make it again with `lwcube train chen`.")
    return blend


def held_out_error(model: Model, role: str) -> float:
    """The RMSE of one overpass's estimate at sites unseen in training, W m-2; NaN if unscored.

    The target is the measured daily mean, so this includes the error of sampling one moment.
    """
    for test in ("by_site", "test_sites"):
        with suppress(KeyError, TypeError, ValueError):
            return float(model.scores[role][test]["overpass"]["rmse"])
    return np.nan


def stack(values: Mapping[str, np.ndarray], names: Sequence[str]) -> np.ndarray:
    """The (inputs, samples) that a network is trained on and applied to."""
    if "relative_azimuth" in names:
        faded = science.fade_azimuth(values["relative_azimuth"], values["view_zenith"])
        values = {**values, "relative_azimuth": faded}
    return np.array([values[name] for name in names])


def estimate(network: Network, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Daily net radiation from (inputs, samples), and where it lies outside the training range.

    A network is arbitrary beyond its training range, so inputs are held at its edge.
    """
    low, high = network.input_range.astype(inputs.dtype).T[..., None]
    held = np.clip(inputs, low, high)
    rn = network.predict(held)
    least, most = network.output_range
    return rn, (held != inputs).any(axis=0) | (rn < least) | (rn > most)
