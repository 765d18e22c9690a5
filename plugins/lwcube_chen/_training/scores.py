"""Errors on rows that a network was not fitted to, beside those of a climatology."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lwcube.models import Network
from lwcube_chen import science
from lwcube_chen._training.fit import Fitter, station_days

SITE_FOLDS = 5
FEWEST_DAYS = 10

_PAPER_TEST_SHARE = 0.3
_NEAR_THRESHOLD = 0.05
_LEAST_WEIGHT = 0.001
_CLIMATOLOGY_DAYS = 8.0
_CLIMATOLOGY_DEGREES = 3.0


def climatology(known: pd.DataFrame, asked: pd.DataFrame) -> np.ndarray:
    """The mean of `known` station days near each row of `asked` in latitude and season.

    Weights are Gaussian, 3° and 8 days wide. The south is the north half a year on.
    """

    def place(rows: pd.DataFrame) -> np.ndarray:
        season = (rows["time"].dt.day_of_year + 183 * (rows["lat"] < 0)) % 365
        return np.column_stack([rows["lat"].abs().round(1), season])

    days = known.iloc[np.unique(station_days(known), return_index=True)[1]]
    cells, cell = np.unique(place(days), axis=0, return_inverse=True)
    total, count = np.bincount(cell, days["rn_24h"]), np.bincount(cell)
    wanted, which = np.unique(place(asked), axis=0, return_inverse=True)
    means = []
    for lat, season in wanted:
        apart = (cells[:, 1] - season + 182.5) % 365 - 182.5
        far = ((cells[:, 0] - lat) / _CLIMATOLOGY_DEGREES) ** 2 + (apart / _CLIMATOLOGY_DAYS) ** 2
        weight = np.exp((far.min() - far) / 2)
        means.append(weight @ total / (weight @ count))
    return np.array(means)[which]


def held_out(
    fitter: Fitter, network: Network, training: pd.DataFrame, test: pd.DataFrame
) -> pd.DataFrame:
    """`test` with the estimates of a network, and of a climatology, made from `training`."""
    return test.assign(estimate=fitter.predict(network, test), usual=climatology(training, test))


def summarise(rows: pd.DataFrame) -> dict[str, Any]:
    """Errors in W m-2 of single overpasses, of each day's mean of them, and of the climatology."""
    days = _daily(rows)
    return {
        "sites": rows["site"].nunique(),
        "overpass": errors(rows["estimate"], rows["rn_24h"]),
        "daily": errors(days["estimate"], days["rn_24h"]),
        "climatology": errors(days["usual"], days["rn_24h"]),
    }


def _daily(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each station day, with its overpasses' estimates averaged as a cube does."""
    day, weight = station_days(rows), rows["weight"].clip(lower=_LEAST_WEIGHT)
    days = rows.groupby(day).agg(
        {"time": "first", "lat": "first", "rn_24h": "mean", "usual": "mean"}
    )
    return days.assign(
        estimate=np.bincount(day, weight * rows["estimate"]) / np.bincount(day, weight)
    )


def threshold_step(rows: pd.DataFrame, threshold: float) -> dict[str, float] | None:
    """Mean net radiation just above the threshold minus that just below, if both have days."""
    days = _daily(rows)
    ratio = science.day_length_ratio(days["time"].to_numpy(), days["lat"].to_numpy())
    near = np.abs(ratio - threshold) < _NEAR_THRESHOLD
    sides = days[near].groupby(ratio[near] > threshold)[["estimate", "rn_24h"]].mean()
    if len(sides) < 2:
        return None
    estimated, measured = sides.diff().iloc[1].astype(float).round(2)
    return {"estimated": estimated, "measured": measured}


def errors(estimate: pd.Series, truth: pd.Series) -> dict[str, float]:
    error = (estimate - truth).astype(float)
    rmse = float(np.sqrt((error**2).mean()))
    return {"count": len(error), "bias": round(float(error.mean()), 2), "rmse": round(rmse, 2)}


def _refit(fitter: Fitter, rows: pd.DataFrame, test: np.ndarray) -> pd.DataFrame | None:
    training = rows[~test]
    if len(set(station_days(training))) < FEWEST_DAYS / 2:
        return None
    return held_out(fitter, fitter.fit(training), training, rows[test])


def by_random_split(fitter: Fitter, rows: pd.DataFrame) -> dict[str, Any] | None:
    """The paper's 70:30 split. It flatters, since one day's overpasses fall on both sides."""
    order = np.random.default_rng(fitter.seed).permutation(len(rows))
    tested = _refit(fitter, rows, order < _PAPER_TEST_SHARE * len(rows))
    return None if tested is None else summarise(tested)


def by_site(fitter: Fitter, rows: pd.DataFrame) -> dict[str, Any] | None:
    """Each site as estimated by a network that never saw it. None for a single site."""
    sites = rows["site"].value_counts().sort_index().sort_values(kind="stable").index
    if len(sites) < 2:
        return None
    fold = rows["site"].map({site: rank % SITE_FOLDS for rank, site in enumerate(sites)})
    folds = [_refit(fitter, rows, (fold == number).to_numpy()) for number in np.unique(fold)]
    tested = [rows for rows in folds if rows is not None]
    return summarise(pd.concat(tested, ignore_index=True)) if tested else None


def compare_starts(fitter: Fitter, rows: pd.DataFrame, seeds: int) -> dict[str, list[float]]:
    """RMSE on one fixed set of unseen days, from a genetic and a random start for each seed."""
    day = station_days(rows)
    test = np.random.default_rng(fitter.seed).random(day.max() + 1)[day] < _PAPER_TEST_SHARE

    def rmse(genetic: bool, seed: int) -> float:
        network = replace(fitter, genetic=genetic, seed=fitter.seed + seed).fit(rows[~test])
        return errors(fitter.predict(network, rows[test]), rows["rn_24h"][test])["rmse"]

    starts = {"genetic": True, "random": False}
    return {
        name: [rmse(genetic, seed) for seed in range(seeds)] for name, genetic in starts.items()
    }
