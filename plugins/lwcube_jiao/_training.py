"""``lwcube train jiao``."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import typer

from lwcube.models import Model, Network, train_network
from lwcube.plugin import UsageError
from lwcube.radiative import fitting
from lwcube_jiao.science import KIND, network_inputs

_BANDS = {"modis": ("29", "31", "32", "33"), "viirs": ("m14", "m15", "m16")}
_MAX_NEURONS = 100
_DECAY = 1e-8


def train(
    instrument: fitting.InstrumentName,
    out: fitting.Out,
    responses: fitting.Responses = None,
    bands: fitting.Bands = None,
    data: fitting.Data = None,
    atmospheres: fitting.Atmospheres = None,
    seed: fitting.Seed = 0,
    neurons: Annotated[
        int | None, typer.Option(metavar="N", help="Default: 9 for up to three bands, else 11.")
    ] = None,
    cases: Annotated[int, typer.Option(metavar="N", help="Simulated pixels to fit.")] = 80_000,
) -> Model:
    """Fit the LWUP network to simulations."""
    if neurons is not None and not 1 <= neurons <= _MAX_NEURONS:
        raise UsageError(f"--neurons must be from 1 to {_MAX_NEURONS}.")
    if not 1000 <= cases <= 2_000_000:
        raise UsageError("--cases must be from 1000 to 2000000.")
    fit = fitting.LwupFit(
        instrument=instrument,
        out=out,
        responses=responses,
        bands=bands,
        data=data,
        atmospheres=atmospheres,
        seed=seed,
        usual_bands=_BANDS,
    )
    training = fit.cases(cases)
    inputs = _inputs(training)
    neurons = neurons or (9 if len(fit.bands) <= 3 else 11)
    start = Network.random(inputs, training.lwup, neurons, fit.rng)
    # Nadir is inside the range, though no random case falls exactly on it.
    start.input_range[-1] = np.radians([0, 70])
    flux = train_network(start, inputs, training.lwup, iterations=150, decay=_DECAY)
    error = _fit_error(flux, training, fit.held_out(), fit.rng)
    ranges = [*training.radiances, np.array([0, 70])]
    return fit.save(
        KIND,
        "the LWUP network (Jiao et al. 2015)",
        flux.arrays() | error.arrays(prefix="error_"),
        dict(zip([*fit.bands, "view_zenith"], ranges, strict=True)),
        lambda cases: flux.predict(_inputs(cases)),
    )


def _inputs(cases: fitting.Cases) -> list[np.ndarray]:
    return network_inputs(cases.radiances, cases.view_zenith)


def _fit_error(
    flux: Network, training: fitting.Cases, held_out: fitting.Cases, rng: np.random.Generator
) -> Network:
    """A network for the log of the error: shaped on training cases, sized on held-out ones."""
    inputs = _inputs(training)
    target = np.log(np.abs(flux.predict(inputs) - training.lwup) + 0.5)
    start = Network.random(inputs, target, 4, rng)
    shape = train_network(start, inputs, target, iterations=40, decay=1e-6)
    inputs = _inputs(held_out)
    ratio = (flux.predict(inputs) - held_out.lwup) / np.exp(shape.predict(inputs))
    return replace(shape, output_range=shape.output_range + np.log(np.mean(ratio**2)) / 2)
