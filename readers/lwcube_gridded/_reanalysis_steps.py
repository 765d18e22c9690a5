"""Which time steps of which files serve a moment, and with what weights."""

from __future__ import annotations

import typing
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

import numpy as np

from lwcube_gridded._reanalysis_file import Series
from lwcube_gridded._reanalysis_times import Averaging

LONGEST_STEP = np.timedelta64(6, "h")
_LONGEST_HOLD = np.timedelta64(1, "h")
_PERIODS = {"daily mean": "datetime64[D]", "monthly mean": "datetime64[M]"}

# A granule is served by the files of its start, and its last rows may outlast them.
_GRANULE = np.timedelta64(20, "m")

Step = tuple[Series, int, np.ndarray]  # A time step, and its weight at each moment asked for.


def best_first(found: Iterable[Series], moments: np.ndarray) -> list[list[Step]]:
    """The steps of each source that reaches `moments`: instants before means, finer grids first.

    A source is the series that continue one another in time.
    """
    sources = defaultdict(list)
    for series in sorted(found, key=lambda series: series.path):
        rank = typing.get_args(Averaging).index(series.averaging)
        grid = series.cell[0], series.lat.tobytes(), series.lon.tobytes()
        sources[rank, *grid, series.zone, series.product].append(series)
    return [steps for key in sorted(sources) if (steps := _steps(sources[key], moments))]


def span(series: Series) -> tuple[datetime, datetime]:
    """The times to which it may contribute."""
    if series.averaging in ("climatology", "constant"):
        return datetime(1900, 1, 1), datetime(2200, 1, 1)
    first, last = series.times.min(), series.times.max()
    if unit := _PERIODS.get(series.averaging):
        following = last.astype(unit) + np.ones((), unit.replace("datetime", "timedelta"))
        first, last = (
            edge.astype("datetime64[s]") - series.zone for edge in (first.astype(unit), following)
        )
    else:
        first, last = first - LONGEST_STEP, last + LONGEST_STEP
    start, end = np.maximum(np.array([first, last], "datetime64[s]"), np.datetime64("1800"))
    return start.item(), end.item()


def _steps(source: list[Series], moments: np.ndarray) -> list[Step]:
    times = np.concatenate([series.times for series in source])
    owners = np.repeat(np.arange(len(source)), [series.times.size for series in source])
    averaging = source[0].averaging
    weights: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(moments.size, np.float32))
    for index, time in enumerate(moments + source[0].zone):
        found = _weights(times, averaging, time) or _weights(times, averaging, time - _GRANULE)
        for at, weight in found.items():
            weights[at][index] = weight
    return [
        (source[owners[at]], at - int(np.searchsorted(owners, owners[at])), weights[at])
        for at in sorted(weights)
    ]


def _weights(times: np.ndarray, averaging: Averaging, time: np.datetime64) -> dict[int, float]:
    """The weight of each step that serves `time`; none if they miss it."""
    if averaging == "constant":
        return {0: 1.0}
    if averaging != "instant":
        matches = np.flatnonzero(_in_period(times, averaging, time))
        return dict.fromkeys(matches.tolist(), 1 / max(matches.size, 1))
    offsets = (times - time) / np.timedelta64(1, "s")
    nearest = int(np.abs(offsets).argmin())
    beyond = np.flatnonzero(offsets > 0 if offsets[nearest] <= 0 else offsets < 0)
    if beyond.size and offsets[nearest] != 0:
        other = int(beyond[np.abs(offsets[beyond]).argmin()])
        if (step := abs(times[other] - times[nearest])) <= LONGEST_STEP:
            share = float(abs(times[nearest] - time) / step)
            return {nearest: 1 - share, other: share}
    return {nearest: 1.0} if abs(times[nearest] - time) <= _LONGEST_HOLD else {}


def _in_period(times: np.ndarray, averaging: Averaging, time: np.datetime64) -> np.ndarray:
    if unit := _PERIODS.get(averaging):
        return times.astype(unit) == time.astype(unit)
    months = times.astype("datetime64[M]") - time.astype("datetime64[M]")
    return months.astype(int) % 12 == 0
