"""An 8-day or monthly mean made from a few days looks like any other, so outputs say so."""

import warnings
from datetime import date

import xarray as xr

from lwcube._reduce.periods import days_of
from lwcube._store import Cube

_ENOUGH = 0.8


def short_periods(cube: Cube, period: str, time: xr.DataArray) -> dict[date, str]:
    """The periods that have granules on some but too few of their days, by their start."""
    if period not in ("8day", "monthly"):
        return {}
    built, short = set(cube.days()), {}
    for start in time.to_numpy().astype("M8[D]").ravel().tolist():
        days = days_of(period, start)
        if 0 < (count := len(built.intersection(days))) < _ENOUGH * len(days):
            short[start] = f"{count} of {len(days)} days"
    return short


def warn_of_short_periods(cube: Cube, data: xr.Dataset) -> None:
    if short := short_periods(cube, data.attrs["period"], data["time"]):
        (start, days), *others = short.items()
        more = f", and {len(others):,} later period(s) are short too" * bool(others)
        warnings.warn(f"The period from {start} has granules on only {days}{more}.", stacklevel=3)
