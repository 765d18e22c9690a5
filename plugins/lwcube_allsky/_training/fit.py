"""Fits the coefficients a few at a time, each tower counting alike."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares, minimize

from lwcube_allsky import science
from lwcube_allsky._training.estimates import ALL_FOUR, BY_DAY, Errors, Trial
from lwcube_allsky.science import Coefficients

COVERED = 0.683
_OVERCAST = 0.3  # of sunlight removed
_ANOMALIES = ("steady_anomaly", "solar_anomaly", "passing_anomaly", "day_lwup_error")

Cases = Callable[[Coefficients], Sequence[Errors]]


def fit(trial: Trial) -> Coefficients:
    def solve(c: Coefficients, names: Sequence[str], cases: Cases) -> Coefficients:
        return _least_squares(trial, c, names, cases)

    c = Coefficients(highest=float(trial.elevation[trial.has_lwdn.any(0)].max().clip(1)))
    c = solve(c, ["thin_air"], lambda c: [trial.lwdn(c).where(trial.clear)])
    cloud = ["base_dry", "base_humid", "saturation"]
    c = solve(c, cloud, lambda c: [trial.lwdn(c).where(trial.cloudy)])
    c = solve(c, ["unknown_opacity"], lambda c: [trial.lwdn(c, thickness=False)])
    overcast = science.opacity_of(c, trial.dimming[trial.dimming > _OVERCAST])
    c = replace(c, overcast_opacity=float(overcast.mean()))
    usual = ["usual_dry", "usual_humid", "usual_weight"]
    c = solve(c, usual, lambda c: [trial.lwdn_24h(c, passes) for passes in ([], [0], [1], BY_DAY)])
    c = solve(c, ["solar_heating", "night_cooling"], lambda c: [trial.lwup(c)])
    return _calibrated(trial, _with_anomalies(trial, c))


def _weights(trial: Trial, errors: Errors) -> np.ndarray:
    """Each tower's add up to 1, and those of missing errors are 0."""
    known, site = np.isfinite(errors.error), np.unique(trial.site, return_inverse=True)[1]
    cases = np.bincount(site, np.atleast_2d(known).sum(0))
    return known / np.maximum(cases, 1)[site]


def _with(c: Coefficients, names: Sequence[str], values: np.ndarray) -> Coefficients:
    return replace(c, **dict(zip(names, values.tolist(), strict=True)))


def _least_squares(
    trial: Trial, c: Coefficients, names: Sequence[str], cases: Cases
) -> Coefficients:
    roots = [np.sqrt(_weights(trial, errors)) for errors in cases(c)]

    def residuals(values: np.ndarray) -> np.ndarray:
        pairs = zip(cases(_with(c, names, values)), roots, strict=True)
        return np.concatenate([(errors.error * root)[root > 0] for errors, root in pairs])

    positive = [0.01 if name in ("saturation", "usual_weight") else -np.inf for name in names]
    start = [getattr(c, name) for name in names]
    return _with(c, names, least_squares(residuals, start, bounds=(positive, np.inf)).x)


def _lwup_days(trial: Trial, c: Coefficients) -> list[Errors]:
    clear_days = [
        trial.lwup_24h(c, passes, clear=True).where(trial.clear[list(passes)].all(0))
        for passes in ([1], BY_DAY)
    ]
    return clear_days + [trial.lwup_24h(c, passes) for passes in ([], [3], [1, 3], ALL_FOUR)]


def _with_anomalies(trial: Trial, c: Coefficients) -> Coefficients:
    """The likeliest sizes of LWUP's anomalies, on days seen from none to four times."""
    weights = [_weights(trial, errors) for errors in _lwup_days(trial, c)]

    def surprise(logs: np.ndarray) -> float:
        pairs = zip(_lwup_days(trial, _with(c, _ANOMALIES, np.exp(logs))), weights, strict=True)
        return sum(np.nansum(w * (np.log(s) + (e / s) ** 2 / 2)) for (e, s), w in pairs)

    start = np.log([getattr(c, name) for name in _ANOMALIES])
    best = minimize(surprise, start, bounds=[(0, 6)] * len(start), tol=1e-5)
    return _with(c, _ANOMALIES, np.exp(best.x))


def _calibrated(trial: Trial, c: Coefficients) -> Coefficients:
    """With each stated deviation covering 68% of the errors."""

    def deviation(*cases: Errors) -> float:
        sizes = np.concatenate([np.abs(errors.error).ravel() for errors in cases])
        weights = np.concatenate([_weights(trial, errors).ravel() for errors in cases])
        known = weights > 0
        return float(
            np.quantile(sizes[known], COVERED, weights=weights[known], method="inverted_cdf")
        )

    seen = trial.lwdn_24h(c).where(np.isfinite(trial.dimming[list(BY_DAY)]).all(0))
    unseen, guessed = deviation(trial.lwdn_24h(c, [])), c.usual_weight / (c.usual_weight + 2)
    floor = max(deviation(seen) ** 2 - guessed * unseen**2, 0) / (1 - guessed)
    scale = deviation(*(Errors(e / s, 1) for e, s in _lwup_days(trial, c)))
    return replace(
        _with(c, _ANOMALIES, scale * np.array([getattr(c, name) for name in _ANOMALIES])),
        clear_error=deviation(trial.lwdn(c).where(trial.clear)),
        cloudy_error=deviation(trial.lwdn(c).where(trial.cloudy)),
        unknown_cloud_error=deviation(trial.lwdn(c, thickness=False).where(trial.cloudy)),
        lwup_error=deviation(trial.lwup(c).where(~trial.clear)),
        seen_day_error=float(np.sqrt(floor)),
        unseen_day_error=unseen,
    )
