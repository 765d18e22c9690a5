"""Scores of match-ups: for each variable and period, as a whole and in groups."""

from typing import Any

import numpy as np
import pandas as pd

from lwcube._evaluate.scores import Agreement, uncertain_scores, willmott

GROUPINGS = {
    "site": "Site",
    "day_night": "Day and night",
    "platform": "Platform",
    "sky": "Sky",
    "land_cover": "Land cover",
    "climate": "Climate",
    "elevation": "Elevation",
}
# Zeng et al. (2020) §III-C.
_HEIGHTS = (-np.inf, 500, 1000, 3000, np.inf)
_BANDS = ("below 500 m", "500-1000 m", "1000-3000 m", "above 3000 m")


def score_matchups(matchups: pd.DataFrame, uncertainty: float) -> dict[str, dict[str, Any]]:
    table = matchups.assign(
        elevation=pd.cut(matchups["elevation"], _HEIGHTS, right=False, labels=_BANDS),
        site_year=matchups.groupby(["site", matchups["time"].dt.year]).ngroup(),
    )
    scores: dict[str, dict[str, Any]] = {}
    for (variable, period), rows in table.groupby(["variable", "period"], sort=False):
        scores.setdefault(variable, {})[period] = _scores(rows, uncertainty) | {
            f"by_{key}": {
                name: _scores(part, uncertainty) for name, part in rows.groupby(key, observed=True)
            }
            for key in GROUPINGS
        }
    return scores


def _scores(rows: pd.DataFrame, uncertainty: float) -> dict[str, Any]:
    estimate, measured = rows["estimate"].to_numpy(), rows["measured"].to_numpy()
    site_years = rows.groupby("site_year").indices.values()
    yearly = [uncertain_scores(estimate[k], measured[k], uncertainty) for k in site_years]
    return Agreement().add(estimate, measured).scores() | {
        "sites": rows["site"].nunique(),
        "willmott": willmott(estimate, measured),
        "verma": _across_site_years(yearly),
        **_coverage(np.abs(estimate - measured), rows["uncertainty"].to_numpy()),
    }


def _coverage(error: np.ndarray, stated: np.ndarray) -> dict[str, float]:
    """The shares of errors within the cube's uncertainty and twice it; NaN if it states none."""
    known = np.isfinite(stated)
    return {
        key: (error[known] <= times * stated[known]).mean() if known.any() else np.nan
        for key, times in (("within_uncertainty", 1), ("within_twice_uncertainty", 2))
    }


def _across_site_years(yearly: list[dict[str, float]]) -> dict[str, float]:
    """The mean and standard error of each score, as Verma §2.6.1 reports them."""
    summary: dict[str, float] = {"site_years": len(yearly)}
    for key in yearly[0]:
        values = np.array([scores[key] for scores in yearly if np.isfinite(scores[key])])
        summary[key] = values.mean() if values.size else np.nan
        summary[f"{key}_se"] = values.std(ddof=1) / values.size**0.5 if values.size > 1 else np.nan
    return summary
