"""The ``chen`` algorithm."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from lwcube.models import Model, Network, load_model
from lwcube.plugin import (
    Algorithm,
    Instrument,
    Needs,
    Options,
    Output,
    Swath,
    UsageError,
    notice,
    swath_fields,
)
from lwcube.plugin.pixels import pack_flags
from lwcube_chen import _inputs, _networks, science

SHIPPED = Path(__file__).parent / "models" / "modis.json"

_SCANS_AT_ONCE = 4
_OUTLINE_MARGIN = 1.0  # degrees; an outline's points may be 100 km apart
_NIGHT_CAVEAT = (
    "chen's night model is close to a climatology: where the flag night_model is set, values "
    "follow the season and hardly the weather."
)


class ChenOptions(Options):
    model: Path | None = pydantic.Field(None, description="a model file from `lwcube train chen`")
    threshold: float = pydantic.Field(
        science.THRESHOLD,
        ge=0,
        le=1,
        description="lit share of the day above which model I is used",
    )
    blend: float | None = pydantic.Field(
        None,
        ge=0,
        le=1,
        description="span of lit share below the threshold over which model I hands over to "
        "model II; 0 is the paper's abrupt change, and the default is the model's own",
    )
    latitude_limit: float = pydantic.Field(
        60.0, ge=0, lt=90, description="degrees, north or south, poleward of which to retrieve"
    )


_FLAG_NOTES = {
    "night_model": "Model II gave the value, or part of it",
    "outside_training_range": "An input or the result is outside it. Inputs are held at its edge",
    "detector_filled": "Up to three missing bands are filled from other detectors of the scan",
    "band_6_estimated": "From bands 5 and 7. On Aqua it always is: most of its detectors are dead",
    "handover": "The overpass has less than full weight, since both models serve its day",
    "more_than_absorbed": (
        "The value exceeds the day's sunlight times one minus the scene's albedo (at night, all "
        "of that sunlight). It is kept, since the cloud may have cleared"
    ),
}


class Chen(Algorithm):
    name = "chen"
    summary = "All-sky daily net radiation poleward of 60°, by neural network from Level 1B"
    reference = "Chen et al. (2020), Remote Sensing of Environment, doi:10.1016/j.rse.2020.111842"
    sky = "all-sky"
    options = ChenOptions
    revision = 2
    flags = tuple(_FLAG_NOTES)
    flag_notes = _FLAG_NOTES

    def needs(self, instrument: Instrument, options: ChenOptions) -> Needs:
        if not swath_fields(instrument).issuperset(science.THERMAL):
            raise UsageError(
                "chen needs MODIS's bands 27 to 36, whose water-vapour and carbon-dioxide bands "
                f"{instrument} lacks. Give it Terra or Aqua granules."
            )
        return Needs(_inputs.FIELDS)

    def outputs(self, options: ChenOptions) -> Sequence[Output]:
        weighted = _blend(_model(None, options), options) > 0
        return [Output("rn_24h", uncertainty=True, weighted=weighted)]

    def wants(self, outline: Swath, options: ChenOptions) -> bool:
        return bool((np.abs(outline.lat) >= options.latitude_limit - _OUTLINE_MARGIN).any())

    def margin(self, options: ChenOptions) -> int:
        return 0

    def models(self, instrument: Instrument, options: ChenOptions) -> Mapping[str, str]:
        model = _model(instrument, options)
        about = [model.origin]
        if blend := _blend(model, options):
            about.append(f"blend={blend:g}")
        return {"rn_24h": "; ".join(about)}

    def trainer(self) -> Callable[..., Any]:
        from lwcube_chen._training.command import train

        return train

    def retrieve(self, swath: Swath, options: ChenOptions) -> Mapping[str, np.ndarray]:
        model = _model(swath.instrument, options)
        _give_caveats(model, options)
        networks, blend = _networks.from_model(model), _blend(model, options)
        rn, error, weight = np.full((3, *swath.shape), np.nan, np.float32)
        flags = np.zeros(swath.shape, np.uint16)
        # Coarse fields are expanded once here, rather than for every strip.
        swath = replace(swath, fields={name: swath[name] for name in swath.fields})
        step = _SCANS_AT_ONCE * swath.rows_per_scan
        for first in range(0, len(rn), step):
            rows = slice(first, first + step)
            ratio = science.day_length_ratio(swath.time[rows, None], swath.lat[rows])
            polar = np.abs(swath.lat[rows]) >= options.latitude_limit
            rule = ratio, swath["solar_zenith"][rows], options.threshold, blend
            for role, applies in zip(_networks.INPUTS, science.classify(*rule), strict=True):
                if not (pixels := applies & polar).any():
                    continue
                if role == "night" and options.model is None:
                    notice(_NIGHT_CAVEAT)
                if role in networks:
                    rn[rows][pixels], flags[rows][pixels] = _apply(
                        networks[role], role, swath, rows, pixels
                    )
                    error[rows][pixels] = _networks.held_out_error(model, role)
                else:
                    title = _networks.TITLES[role]
                    notice(f"{model.path} has no {title}, so its overpasses are not used.")
            if blend:
                weight[rows] = science.overpass_weight(*rule)
        error[np.isnan(rn)] = np.nan
        outputs = {"rn_24h": rn, "rn_24h_uncertainty": error}
        if not blend:
            return outputs | {"quality_flag": flags}
        weight[np.isnan(rn)] = np.nan
        flags |= pack_flags(self.flags, {"handover": weight < 1})
        return outputs | {"rn_24h_weight": weight, "quality_flag": flags}


def _model(instrument: Instrument | None, options: ChenOptions) -> Model:
    return load_model(options.model or SHIPPED, kind=_networks.KIND, instrument=instrument)


def _blend(model: Model, options: ChenOptions) -> float:
    return _networks.trained_blend(model) if options.blend is None else options.blend


def _give_caveats(model: Model, options: ChenOptions) -> None:
    if _networks.SIMULATED_LABEL in model.origin:
        notice(f"The chen model is {_networks.SIMULATED_LABEL}.")
    for role in _networks.from_model(model):
        if np.isnan(_networks.held_out_error(model, role)):
            title = _networks.TITLES[role]
            notice(f"The chen {title} was scored on no unseen site, so it has no uncertainty.")
    trained_at = model.settings.get("threshold", options.threshold)
    if trained_at != options.threshold:
        notice(
            f"The chen model was trained with threshold={trained_at}, "
            f"and is being used with threshold={options.threshold}."
        )
    if _blend(model, options) > (trained_with := _networks.trained_blend(model)):
        notice(
            f"The chen model was trained with blend={trained_with}. With blend={options.blend}, "
            "model I is used on shorter days than it has seen."
        )


def _apply(
    network: Network, role: str, swath: Swath, rows: slice, pixels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    names = _networks.inputs_of(network, role)
    inputs = _inputs.prepare(swath, rows, names)
    chosen = {name: plane[pixels] for name, plane in inputs.values.items()}
    rn, outside = _networks.estimate(network, _networks.stack(chosen, names))
    absorbed = science.daily_insolation(swath.time[rows, None], swath.lat[rows])[pixels]
    if role == "day":
        absorbed = science.absorbed_sunlight(absorbed, chosen, chosen["solar_zenith"])
    raised = {
        "night_model": np.array(role == "night"),
        "outside_training_range": outside,
        "detector_filled": inputs.filled[pixels],
        "band_6_estimated": inputs.band_6_estimated[pixels],
        "more_than_absorbed": rn > absorbed,
    }
    flags = pack_flags(Chen.flags, raised)
    return rn, np.where(np.isnan(rn), 0, flags)
