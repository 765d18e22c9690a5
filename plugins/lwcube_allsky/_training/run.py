"""From stations to a model file, scored with each tower left out."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from lwcube.models import Model, save_model
from lwcube.plugin import InputError, LwcubeError, UsageError
from lwcube.stations import Station
from lwcube_allsky._training.estimates import ALL_FOUR, BY_DAY, Errors, Trial
from lwcube_allsky._training.fit import fit
from lwcube_allsky._training.towers import FEWEST_DAYS, Days, tower_days, why_unfit
from lwcube_allsky.science import KIND, Coefficients

_DRAWS = 4  # of the errors in the air, so that the scores hardly depend on the seed
_FEWEST_TOWERS = 3


def check_settings(air_error: float, seed: int) -> None:
    if not 0 <= air_error <= 10:
        raise UsageError(f"--air-error must be from 0 to 10 K, not {air_error}.")
    if seed < 0:
        raise UsageError(f"--seed must be 0 or more, not {seed}.")


def leave_out(what: InputError | str) -> None:
    print(f"Left out {what}", file=sys.stderr)


def train(
    stations: Sequence[Station], out: Path, *, air_error: float, seed: int, credits: Sequence[str]
) -> Model:
    random, parts = np.random.default_rng(seed), []
    for station in stations:
        if reason := why_unfit(station):
            leave_out(f"{station.id}: {reason}.")
        else:
            parts += [tower_days(station, air_error, random) for _ in range(_DRAWS)]
    _check_enough([Trial(part) for part in parts[::_DRAWS]])
    days = Days.joined(parts)
    sites = sorted(set(days.site))
    left_out = {
        site: _cases(Trial(days[days.site == site]), fit(Trial(days[days.site != site])))
        for site in sites
    }
    scores = {name: _score(name, left_out) for name in left_out[sites[0]]}
    model = Model(
        kind=KIND,
        origin=f"lwcube's own fit to {len(sites)} towers, with cloud judged from their sunlight",
        arrays={
            name: np.array([value], np.float32) for name, value in asdict(fit(Trial(days))).items()
        },
        sources=[*credits, f"Towers: {', '.join(sites)}"],
        scores=scores,
        settings={"air_error": air_error, "seed": seed},
    )
    save_model(model, out)
    print(_table(scores), f"\nWrote {out}. Use it with --set model={out}")
    return model


def _check_enough(towers: Sequence[Trial]) -> None:
    start = Coefficients()
    whole = [
        trial
        for trial in towers
        if all(np.isfinite(errors.error).any() for errors in _cases(trial, start).values())
    ]
    if len(whole) < _FEWEST_TOWERS:
        raise LwcubeError(
            f"Training needs {_FEWEST_TOWERS} towers with {FEWEST_DAYS} days of hourly lwdn, lwup, "
            f"swdn, air temperature and humidity, under both clear and cloudy skies. "
            f"It has {len(whole)}. Add stations, or name their columns with --column."
        )


def _cases(trial: Trial, c: Coefficients) -> dict[str, Errors]:
    by_day, any_clear = np.isfinite(trial.dimming).any(0), trial.clear.any(0)
    by_clear_passes = trial.lwup_24h(c, BY_DAY, clear=True)
    return {
        "LWDN, clear": trial.lwdn(c).where(trial.clear),
        "LWDN, cloudy": trial.lwdn(c).where(trial.cloudy),
        "LWDN, cloudy, no thickness": trial.lwdn(c, thickness=False).where(trial.cloudy),
        "LWUP, cloudy": trial.lwup(c).where(trial.cloudy),
        "Net, cloudy": _net(trial.lwdn(c), trial.lwup(c)).where(trial.cloudy),
        "24 h LWDN, two day overpasses": trial.lwdn_24h(c).where(by_day),
        "24 h LWDN, one day overpass": trial.lwdn_24h(c, [1]).where(np.isfinite(trial.dimming[1])),
        "24 h LWDN, cloud unknown": trial.lwdn_24h(c, []),
        "24 h LWUP, surface seen four times": trial.lwup_24h(c, ALL_FOUR),
        "24 h LWUP, seen by day and by night": trial.lwup_24h(c, [1, 3]),
        "24 h LWUP, seen at clear day overpasses": by_clear_passes.where(any_clear),
        "24 h LWUP, surface unseen": by_clear_passes.where(~any_clear),
        "24 h net, from the day overpasses": _net(trial.lwdn_24h(c), by_clear_passes).where(by_day),
    }


def _net(down: Errors, up: Errors) -> Errors:
    return Errors(down.error - up.error, np.hypot(down.stated, up.stated))


def _score(name: str, by_site: dict[str, dict[str, Errors]]) -> dict[str, Any]:
    def summary(cases: Sequence[Errors]) -> dict[str, float]:
        error = np.concatenate([errors.error.ravel() for errors in cases])
        covered = np.concatenate([(np.abs(e) <= stated).ravel() for e, stated in cases])
        if not (known := np.isfinite(error)).any():
            return {}
        return {
            "cases": round(known.sum() / _DRAWS),
            "bias": round(error[known].mean(), 1),
            "rmse": round(np.sqrt(np.square(error[known]).mean()), 1),
            "covered": round(covered[known].mean(), 2),
        }

    towers = {site: summary([cases[name]]) for site, cases in by_site.items()}
    rmse = {site: found["rmse"] for site, found in towers.items() if found}
    return summary([cases[name] for cases in by_site.values()]) | {"rmse_by_tower": rmse}


def _table(scores: dict[str, dict[str, Any]]) -> str:
    lines = [f"{'Each tower left out, W m-2':40} {'cases':>6} {'bias':>6} {'RMSE':>6} covered"]
    for name, s in scores.items():
        towers = ", ".join(f"{site} {rmse}" for site, rmse in s["rmse_by_tower"].items())
        figures = f"{s['cases']:6} {s['bias']:+6.1f} {s['rmse']:6.1f} {s['covered']:7.0%}"
        lines.append(f"{name:40} {figures}  {towers}")
    return "\n".join(lines)
