"""`allsky`: a reanalysis's air, the satellite's clouds, and the network's clear ground."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from lwcube.models import Model, ModelOptions, load_model
from lwcube.plugin import Algorithm, Instrument, Needs, Output, Swath, UsageError, find_algorithm
from lwcube.plugin.pixels import Arrays
from lwcube_allsky import _overpass, _reanalysis
from lwcube_allsky._whole_day import WholeDay
from lwcube_allsky.science import KIND, Coefficients

SHIPPED = Path(__file__).with_name("models") / "towers.json"
_NETWORK = "jiao"


class AllSky(Algorithm):
    name = "allsky"
    summary = "All-sky LWUP, LWDN and net longwave for every day, with ERA5 or MERRA-2"
    reference = "lwcube's own method, with the network of Jiao et al. (2015) and Prata (1996)"
    sky = "all-sky"
    options = ModelOptions
    flags = _overpass.FLAGS
    flag_notes = _overpass.FLAG_NOTES

    def needs(self, instrument: Instrument, options: ModelOptions) -> Needs:
        network = find_algorithm(_NETWORK).needs(instrument, _network_options(options))
        hint = "ERA5 and MERRA-2 are best. With no reanalysis, use --algorithm cheng or jiao."
        return Needs(
            list(dict.fromkeys([*network.required, "view_zenith", *_reanalysis.REQUIRED])),
            [*_overpass.OPTIONAL, *_reanalysis.OPTIONAL],
            {"air_temperature": hint},
        )

    def outputs(self, options: ModelOptions) -> list[Output]:
        return [Output(name, uncertainty=True, day_night_mean=True) for name in _overpass.FLUXES]

    def retrieve(self, swath: Swath, options: ModelOptions) -> Arrays:
        network = find_algorithm(_NETWORK)
        clear = network.retrieve(swath, _network_options(options))
        outside = clear["quality_flag"] & (1 << network.flags.index("outside_training_range")) > 0
        seen = {"lwup": clear["lwup"], "error": clear["lwup_uncertainty"], "outside": outside}
        return _overpass.retrieve(swath, seen, Coefficients.from_model(_model(options)))

    def daily_step(self, options: ModelOptions) -> WholeDay:
        return WholeDay(Coefficients.from_model(_model(options)))

    def margin(self, options: ModelOptions) -> int:
        return 2 * _overpass.SMOOTHING

    def models(self, instrument: Instrument, options: ModelOptions) -> Mapping[str, str]:
        network = find_algorithm(_NETWORK).models(instrument, _network_options(options))
        return {**network, "coefficients": _model(options).origin}

    def trainer(self) -> Callable[..., Any]:
        from lwcube_allsky._training.command import train

        return train


def _model(options: ModelOptions) -> Model:
    """The coefficients: those among the option's files, or else the shipped ones."""
    given = [model for model in map(load_model, options.model) if model.kind == KIND]
    if len(given) > 1:
        paths = " and ".join(model.path for model in given)
        raise UsageError(f"{paths} each hold allsky's coefficients. Give only one.")
    return given[0] if given else load_model(SHIPPED, kind=KIND)


def _network_options(options: ModelOptions) -> Any:
    """The option's other files are networks."""
    networks = tuple(path for path in options.model if load_model(path).kind != KIND)
    return find_algorithm(_NETWORK).options(**dict(options) | {"model": networks})
