"""Fields at a swath's points, each point from the best reanalysis that reaches it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lwcube.plugin import InputError, Swath, notice, report_unusable
from lwcube_gridded._lat_lon import LatLonSampler
from lwcube_gridded._reanalysis_file import Series
from lwcube_gridded._reanalysis_ground import height_from_pressure
from lwcube_gridded._reanalysis_steps import Step, best_first
from lwcube_gridded._reanalysis_variables import (
    AIR,
    ELEVATION,
    PRESSURE,
    SEA_LEVEL_PRESSURE,
    VAPOUR,
)

# The finest reanalysis has cells of 9 km, so a wide swath is sampled every few pixels.
_MOST_THINNING, _MAP_THINNING, _THINNED_FROM = 8, 5, 1000
_COARSE_CELL, _COARSE_STEP = 1.0, np.timedelta64(3, "h")
# The elevation is that of the source of the first of these that is asked for.
_WEATHER = (AIR, VAPOUR, "dew_point", "specific_humidity", "skin_temperature")


class _Share(NamedTuple):
    """The points that one source filled."""

    steps: list[Step]
    points: np.ndarray

    @property
    def source(self) -> Series:
        return self.steps[0][0]


class Mosaic:
    def __init__(self, found: Sequence[Series], swath: Swath, minutes: np.ndarray) -> None:
        """`minutes` is the time of each row."""
        step = _thinning(swath)
        rows, columns = (np.minimum(np.arange(0, n, step) + step // 2, n - 1) for n in swath.shape)
        centres = np.ix_(rows, columns)
        self._found = found
        self._moments, self._moment_of_row = np.unique(minutes[rows], return_inverse=True)
        self._lon, self._lat = swath.lon[centres], swath.lat[centres]
        self._placed = self._needed = ~np.isnan(self._lon + self._lat)
        if "land" in swath:
            self._needed = self._placed & (swath["land"][centres] == 1)
        self._samplers: dict[tuple[object, ...], LatLonSampler] = {}
        self._filled: dict[tuple[Series, ...], tuple[np.ndarray, list[_Share]]] = {}

    def fields(self, names: Collection[str]) -> dict[str, np.ndarray]:
        """Raises `InputError` if the files have a field, but not for this time."""
        return {n: self._elevation(names) if n == ELEVATION else self._weather(n) for n in names}

    def _weather(self, field: str) -> np.ndarray:
        values, shares = self._fill(field, self._found)
        what, when = field.replace("_", " "), f"{self._moments[0]} UTC"
        for share in shares:
            _name_limits(share.steps, what)
        if shares:
            # Land-only reanalysis has no value for small islands, and the algorithm flags those.
            reached = np.any([self._sampler(share.source).inside for share in shares], axis=0)
            if (self._needed & ~reached).any():
                cause = f"its area does not cover the granule of {when}"
                report_unusable(InputError(shares[-1].source.path, cause, "Supply a larger area."))
        elif holders := [series for series in self._found if series.field == field]:
            if not self._is_served_without(holders):
                remedy = "Add the reanalysis of that time, with the steps before and after it."
                raise InputError(holders[0].path, f"it has no {what} for {when}", remedy)
            notice(f"Some times have only a reanalysis with no {what}.")
        return values

    def _is_served_without(self, holders: list[Series]) -> bool:
        """Whether another product reaches the time, which these only come near."""
        products = {series.product for series in holders}
        others = (s for s in self._found if s.product not in products and s.field != ELEVATION)
        return bool(best_first(others, self._moments))

    def _elevation(self, wanted: Collection[str]) -> np.ndarray:
        """Of the source that gave each point its weather: another's would correct it wrongly."""
        heights = self._blank()
        leading = (*sorted(_WEATHER, key=lambda name: name not in wanted), ELEVATION, PRESSURE)
        shares = next(filter(None, (self._fill(name, self._found)[1] for name in leading)), [])
        for share in shares:
            source, points = share.source, share.points
            own = [s for s in self._found if (s.product, s.cell) == (source.product, source.cell)]
            height, stated = self._fill(ELEVATION, own)
            if np.isnan(height[points]).any():
                pressure, inferred = self._fill(PRESSURE, own)
                sea_level, air = (self._fill(name, own)[0] for name in (SEA_LEVEL_PRESSURE, AIR))
                estimate = height_from_pressure(pressure, sea_level, air)
                height = np.where(np.isnan(height), estimate, height)
                if not (stated or inferred):
                    notice(
                        f"The {source.product} of {source.cell[0]:g}° has no geopotential or "
                        "surface pressure on its grid, so the height of its ground is unknown."
                    )
            heights[points] = height[points]
        return heights

    def _fill(self, field: str, found: Iterable[Series]) -> tuple[np.ndarray, list[_Share]]:
        """Kept, since the elevation asks again for the weather that it belongs to."""
        holders = tuple(series for series in found if series.field == field)
        if not holders:
            return self._blank(), []
        if holders not in self._filled:
            self._filled[holders] = self._best_of(holders)
        return self._filled[holders]

    def _best_of(self, holders: Iterable[Series]) -> tuple[np.ndarray, list[_Share]]:
        values, shares = self._blank(), []
        for steps in best_first(holders, self._moments):
            gaps = np.isnan(values)
            np.copyto(values, self._interpolate(steps), where=gaps)
            shares.append(_Share(steps, gaps & ~np.isnan(values)))
            if not np.isnan(values[self._placed]).any():
                break
        return values, shares

    def _interpolate(self, steps: list[Step]) -> np.ndarray:
        sampler = self._sampler(steps[0][0])
        total, reached = np.zeros_like(self._lon, np.float32), np.zeros(len(self._lon), bool)
        for series, index, weights in steps:
            weight = weights[self._moment_of_row, None]
            values = sampler(series.values(index, sampler.window))
            total += np.where(weight > 0, weight * values, 0)
            reached |= weight[:, 0] > 0
        total[~reached] = np.nan
        return total

    def _sampler(self, series: Series) -> LatLonSampler:
        grid = series.lat.tobytes(), series.lon.tobytes(), series.cell
        if grid not in self._samplers:
            points = self._lat, self._lon
            self._samplers[grid] = LatLonSampler(series.lat, series.lon, *points, series.cell)
        return self._samplers[grid]

    def _blank(self) -> np.ndarray:
        return np.full(self._lon.shape, np.nan, np.float32)


def _name_limits(steps: list[Step], what: str) -> None:
    source = steps[0][0]
    product, degrees = source.product, source.cell[0]
    step = np.diff(np.sort([series.times[index] for series, index, _ in steps]))
    if source.averaging != "instant":
        notice(f"{product}'s {what} is a {source.averaging}, so it misses the daily cycle.")
    elif (step > _COARSE_STEP).any():
        hours = step.max() / np.timedelta64(1, "h")
        notice(f"{product} has steps of {hours:g} h, so it misses part of the daily cycle.")
    if degrees > _COARSE_CELL:
        notice(f"{product} has cells of {degrees:.2g}°, so it misses coasts and mountains.")
    if source.is_forecast:
        notice("NCEP's 6-hourly Gaussian files are forecasts, so 6 h is added to their stamps.")


def _thinning(swath: Swath) -> int:
    """A factor that divides a scan, so that some scans are sampled as they are among all."""
    if swath.shape[1] < _THINNED_FROM:
        return 1
    if swath.rows_per_scan == 1 and (swath.time == swath.time[0]).all():
        return _MAP_THINNING
    return max(n for n in range(1, _MOST_THINNING + 1) if swath.rows_per_scan % n == 0)
