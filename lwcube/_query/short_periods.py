"""An 8-day or monthly mean made from a few days looks like any other, so outputs say so."""

import warnings
from collections.abc import Iterable
from datetime import date

import numpy as np
import xarray as xr

from lwcube._calendar import days_of
from lwcube._cube.reading import Cube
from lwcube._geometry.area import Area
from lwcube._query.tiling import portions, read_portion

_LONG_PERIODS = ("8day", "monthly")
_ENOUGH = 0.8  # of a period's days, with granules
_FEW = 0.5  # of its days, with values


def short_periods(cube: Cube, period: str, time: xr.DataArray) -> dict[date, str]:
    """The periods that have granules on some but too few of their days, by their start."""
    if period not in _LONG_PERIODS:
        return {}
    built, short = set(cube.days()), {}
    for start in _starts(time):
        days = days_of(period, start)
        if 0 < (count := len(built.intersection(days))) < _ENOUGH * len(days):
            short[start] = f"{count} of {len(days)} days"
    return short


def warn_of_short_periods(cube: Cube, data: xr.Dataset) -> None:
    if short := short_periods(cube, data.attrs["period"], data["time"]):
        (start, days), *others = short.items()
        more = f", and {len(others):,} later period(s) are short too" * bool(others)
        warnings.warn(f"The period from {start} has granules on only {days}{more}.", stacklevel=3)


def day_counts(data: xr.Dataset, names: Iterable[str]) -> list[str]:
    """The arrays that count the days behind the variables, if the periods are longer than a day."""
    counts = [f"{name}_count" for name in names] * (data.attrs["period"] in _LONG_PERIODS)
    return [name for name in counts if name in data]


def mean_days(counts: xr.Dataset, area: Area | None) -> xr.Dataset:
    """Each count's mean over the area's cells that have a value, by time."""
    sums = np.zeros((2, len(counts), counts.sizes.get("time", 1)))
    for portion in portions(counts, area) if counts else ():
        for times, part in read_portion(counts, portion):
            days = part.to_dataarray().to_numpy()
            sums[..., times] += days.sum(axis=(2, 3)), np.count_nonzero(days, axis=(2, 3))
    means = sums[0] / np.maximum(sums[1], 1)
    arrays = {name: ("time", mean) for name, mean in zip(counts, means, strict=True)}
    return xr.Dataset(arrays, {"time": counts["time"]} if counts else None)


def few_days(cube: Cube, period: str, counts: xr.DataArray) -> dict[date, str]:
    """The periods with values on few days, fewer than had granules, by their start."""
    built, few = set(cube.days()), {}
    for start, count in zip(_starts(counts["time"]), np.round(counts.values), strict=True):
        days = days_of(period, start)
        if 0 < count < min(_FEW * len(days), len(built.intersection(days))):
            few[start] = f"{count:.0f} of {len(days)} days"
    return few


def warn_of_few_days(cube: Cube, period: str, counts: xr.Dataset, where: str) -> None:
    """`counts` are by time, and `where` says of which cells."""
    found = {
        str(name).removesuffix("_count"): few
        for name, count in counts.items()
        if (few := few_days(cube, period, count))
    }
    if found:
        (name, few), *others = found.items()
        (start, days), *later = few.items()
        more = f" So it is in {len(later):,} later period(s)." * bool(later)
        more += f" Also sparse: {', '.join(other for other, _ in others)}." * bool(others)
        warnings.warn(
            f"In the period from {start}, {name} has values on only {days} {where}.{more} "
            "See each variable's _count.",
            stacklevel=3,
        )


def _starts(time: xr.DataArray) -> list[date]:
    return time.to_numpy().astype("M8[D]").ravel().tolist()
