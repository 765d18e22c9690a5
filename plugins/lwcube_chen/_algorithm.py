"""The ``chen`` algorithm."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from lwcube.models import Model, Network, load_model
from lwcube.plugin import Algorithm, Instrument, LwcubeError, Needs, Options, Output, Swath, notice
from lwcube_chen import _inputs, _networks, science

SHIPPED = Path(__file__).parent / "models" / "modis.json"

_SCANS_AT_ONCE = 4
_OUTLINE_MARGIN = 1.0  # degrees; an outline's points may be 100 km apart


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

    @pydantic.field_validator("model")
    @classmethod
    def _anchor(cls, path: Path | None) -> Path | None:
        # A worker's working directory need not be the user's.
        return path and path.expanduser().absolute()


class Chen(Algorithm):
    name = "chen"
    summary = "All-sky daily net radiation poleward of 60°, by neural network from Level 1B"
    reference = "Chen et al. (2020), Remote Sensing of Environment, doi:10.1016/j.rse.2020.111842"
    sky = "all-sky"
    options = ChenOptions
    flags = (
        "night_model",
        "outside_training_range",
        "detector_filled",
        "band_6_estimated",
        "handover",
    )

    def needs(self, instrument: Instrument, options: ChenOptions) -> Needs:
        if instrument.sensor != "modis":
            raise LwcubeError(f"chen needs MODIS's bands, which {instrument} does not have.")
        return Needs(_inputs.FIELDS)

    def outputs(self, options: ChenOptions) -> Sequence[Output]:
        return [Output("rn_24h", weighted=_blend(_model(None, options), options) > 0)]

    def wants(self, outline: Swath, options: ChenOptions) -> bool:
        return bool((np.abs(outline.lat) >= options.latitude_limit - _OUTLINE_MARGIN).any())

    def models(self, instrument: Instrument, options: ChenOptions) -> Mapping[str, str]:
        model = _model(instrument, options)
        about = [model.origin]
        # A cube has the checksum of a model that is given as an option, but not of the default.
        if options.model is None:
            about.append(f"sha256:{hashlib.sha256(SHIPPED.read_bytes()).hexdigest()[:12]}")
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
        rn, weight = np.full((2, *swath.shape), np.nan, np.float32)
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
                if role in networks:
                    rn[rows][pixels], flags[rows][pixels] = _apply(
                        networks[role], role, swath, rows, pixels
                    )
                else:
                    title = _networks.TITLES[role]
                    notice(f"{model.path} has no {title}, so its overpasses are not used.")
            if blend:
                weight[rows] = science.overpass_weight(*rule)
        if not blend:
            return {"rn_24h": rn, "quality_flag": flags}
        weight[np.isnan(rn)] = np.nan
        flags[weight < 1] |= 1 << self.flags.index("handover")
        return {"rn_24h": rn, "rn_24h_weight": weight, "quality_flag": flags}


def _model(instrument: Instrument | None, options: ChenOptions) -> Model:
    return load_model(options.model or SHIPPED, kind=_networks.KIND, instrument=instrument)


def _blend(model: Model, options: ChenOptions) -> float:
    return _networks.trained_blend(model) if options.blend is None else options.blend


def _give_caveats(model: Model, options: ChenOptions) -> None:
    if _networks.SIMULATED_LABEL in model.origin:
        notice(f"The chen model is {_networks.SIMULATED_LABEL}.")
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
    bits = role == "night", outside, inputs.filled[pixels], inputs.band_6_estimated[pixels]
    flags = sum(np.asarray(bit, np.uint16) << place for place, bit in enumerate(bits))
    return rn, np.where(np.isnan(rn), 0, flags)
