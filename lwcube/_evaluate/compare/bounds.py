"""Verma's error bounds on net radiation (eq. 13 to 16), for each 1° cell.

The random error is (1.5 MAE - |bias|) / 2, from a climate's stations. A cell's bounds are its value
less the bias, plus and minus the mean error of the climates in it.
"""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lwcube._cube.reading import Cube
from lwcube._evaluate.climate import TYPES, ClimateMap
from lwcube._evaluate.scores import random_error
from lwcube._query.arguments import PERIOD_NAMES
from lwcube._support.errors import InputError
from lwcube._support.text import read_text

# MAE and bias of 8-day daytime net radiation in Verma et al. (2016) §3.2. They are the errors of
# that paper's product, so they set a width only: its bias is never taken off a cube.
_PAPER = {
    "boreal": (38, 4),
    "mediterranean": (42, 0),
    "temperate-continental": (47, 3),
    "temperate": (47, 3),
    "semi-arid": (49, 6),
    "tropical": (72, 3.9),
}
_REMEDY = "Give the metrics.json that lwcube validate wrote for this cube."


@dataclass(frozen=True, eq=False)
class Bounds:
    """`bias` and `error` are global 1° fields, south and west first, NaN where unknown."""

    source: str
    bias: np.ndarray
    error: np.ndarray


class StationResults:
    """The metrics.json of a validation."""

    def __init__(self, path: str | os.PathLike[str], cube: Cube) -> None:
        path = os.path.expanduser(path)
        self.path = os.path.join(path, "metrics.json") if os.path.isdir(path) else path
        try:
            self.metrics = json.loads(read_text(self.path))
        except (ValueError, RecursionError) as error:
            raise InputError(self.path, f"is not valid JSON ({error})", _REMEDY) from None
        if not isinstance(self.metrics, dict) or self.metrics.get("command") != "lwcube validate":
            raise InputError(self.path, "is not the result of a validation", _REMEDY)
        validated = self.metrics.get("cube")
        if not isinstance(validated, dict) or validated.get("algorithm") != cube.spec.algorithm:
            raise InputError(self.path, f"is not of a {cube.spec.algorithm} cube", _REMEDY)

    def bounds(self, flux: str, climates: ClimateMap | None) -> Bounds | None:
        """From the paper's own choice, 8-day daytime means, or else the nearest to it."""
        try:
            variables = self.metrics["variables"]
            for name in (f"{flux}_daytime", f"{flux}_24h"):
                for period in ("8day", "daily", "monthly"):
                    if scores := variables.get(name, {}).get(period):
                        source = f"this cube's errors at stations in {PERIOD_NAMES[period]} {name}"
                        return _from_stations(source, scores, climates)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(self.path, f"has been altered ({error!r})", _REMEDY) from None
        return None


def _from_stations(source: str, scores: Mapping[str, Any], climates: ClimateMap | None) -> Bounds:
    def errors(group: Mapping[str, Any]) -> tuple[float, float]:
        bias, mae = float(group["verma"]["bias"]), float(group["verma"]["mae"])
        if not abs(bias) <= mae + 1e-6 < np.inf:
            raise ValueError(f"a bias of {bias} cannot go with an MAE of {mae}")
        return bias, random_error(mae, bias)

    by_type = {name: errors(group) for name, group in scores.get("by_climate", {}).items()}
    if climates is not None and any(name in by_type for name in TYPES):
        return _spread(f"{source}, by climate type", by_type, climates)
    bias, error = errors(scores)
    return Bounds(f"{source}, all sites together", *(np.full((180, 360), v) for v in (bias, error)))


def choose_bounds(
    flux: str, climates: ClimateMap | None, stations: StationResults | None
) -> Bounds | None:
    """From the user's station results; failing those, the paper's widths for net radiation."""
    if stations and (bounds := stations.bounds(flux, climates)):
        return bounds
    if flux != "rn" or climates is None:
        return None
    source = "the errors that Verma et al. (2016) found for their own product, not this cube's"
    return _spread(source, {name: (0, random_error(*e)) for name, e in _PAPER.items()}, climates)


def _spread(
    source: str, by_type: Mapping[str, tuple[float, float]], climates: ClimateMap
) -> Bounds:
    """Eq. 15 and 16: a cell's error is the mean over its parts, if most of them have one."""
    known = [name for name in TYPES if name in by_type]
    shares = climates.shares()[[TYPES.index(name) for name in known]]
    covered = shares.sum(axis=0)
    totals = np.tensordot(np.array([by_type[name] for name in known]).T, shares, axes=1)
    return Bounds(source, *(totals / np.where(covered >= 0.5, covered, np.nan)))
