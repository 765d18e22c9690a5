"""A station's measurements, and their means over complete periods."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# Units and the range outside which a value is dropped. Pyranometers read a little below 0 at night.
VARIABLES: Mapping[str, tuple[str, float, float]] = {
    "lwup": ("W m-2", 40, 900),
    "lwdn": ("W m-2", 40, 700),
    "lwnet": ("W m-2", -500, 200),
    "swdn": ("W m-2", -50, 2000),
    "swup": ("W m-2", -50, 1500),
    "rn": ("W m-2", -500, 1500),
    "air_temperature": ("K", 170, 340),
    "relative_humidity": ("%", 0, 120),
    "surface_pressure": ("hPa", 300, 1100),
}

_HOUR = 3600.0


def _seconds(times: ArrayLike) -> np.ndarray:
    return (np.asarray(times, "datetime64[ms]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")


@dataclass(frozen=True, eq=False)
class Series:
    """Valid means of one variable over UTC intervals [start, end), sorted and not overlapping."""

    start: np.ndarray
    end: np.ndarray
    values: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: np.ndarray | slice) -> Series:
        return Series(self.start[rows], self.end[rows], self.values[rows])

    def at(self, times: ArrayLike, longest_minutes: float = 60) -> np.ndarray:
        """The value of the interval that holds each time; NaN if none does, or only a longer one.

        The time is then within half an interval of the interval's middle.
        """
        moments = _seconds(times)
        if not len(self):
            return np.full(moments.shape, np.nan)
        start, end = _seconds(self.start), _seconds(self.end)
        row = np.searchsorted(start, moments, "right") - 1
        held = (row >= 0) & (moments < end[row]) & (end[row] - start[row] <= 60 * longest_minutes)
        return np.where(held, self.values[row], np.nan)

    def means(self, starts: ArrayLike, ends: ArrayLike) -> np.ndarray:
        """The mean over each period [start, end), NaN unless the record of it is complete.

        Complete means that at least half of every hour was measured. Hours count equally, so a
        short gap does not tilt the mean. Intervals longer than an hour cannot be split: they
        serve only periods whose ends fall within a sixteenth of the period from their own.

        So a month in local time serves the UTC month, but a local day serves the UTC day only
        within 90 minutes of UTC.
        """
        first, last = np.broadcast_arrays(_seconds(starts), _seconds(ends))
        result = np.full(first.shape, np.nan)
        asked = np.array(last > first)
        if len(self) and asked.any():
            first, last = first[asked], last[asked]
            slack = (last - first) / 16
            first, last = self._nearest_cut(first, slack), self._nearest_cut(last, slack)
            cut = last > first
            asked[asked] = cut
            result[asked] = self._mean_of_hours(first[cut], last[cut])
        return result

    def _nearest_cut(self, moments: np.ndarray, slack: np.ndarray) -> np.ndarray:
        """Move moments to the near edge of a long interval; NaN if they are deep inside one."""
        long = self[self.end - self.start > np.timedelta64(1, "h")]
        if not len(long):
            return moments
        edges = np.column_stack([_seconds(long.start), _seconds(long.end)]).ravel()
        after = np.searchsorted(edges, moments)
        left, right = edges[np.maximum(after - 1, 0)], edges[np.minimum(after, len(edges) - 1)]
        nearest = np.where(moments - left < right - moments, left, right)
        elsewhere = np.where(after % 2, np.nan, moments)
        return np.where(np.abs(nearest - moments) <= slack, nearest, elsewhere)

    def _mean_of_hours(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        hours = np.maximum(np.round((last - first) / _HOUR), 1).astype(int)
        period = np.repeat(np.arange(len(hours)), hours)
        width = ((last - first) / hours)[period]
        left = first[period] + width * (np.arange(len(period)) - (hours.cumsum() - hours)[period])
        measured = self._integral(np.ones(len(self)), left, left + width)
        total = self._integral(self.values, left, left + width)
        hourly = total / np.where(measured >= width / 2 - 1e-3, measured, np.nan)
        return np.bincount(period, hourly, len(hours)) / hours

    def _integral(self, values: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        edges = np.column_stack([_seconds(self.start), _seconds(self.end)])
        running = np.repeat(np.append(0, np.cumsum(values * np.diff(edges)[:, 0])), 2)[1:-1]
        return np.interp(right, edges.ravel(), running) - np.interp(left, edges.ravel(), running)


_NOTHING = Series(np.empty(0, "datetime64[s]"), np.empty(0, "datetime64[s]"), np.empty(0))


@dataclass(frozen=True, kw_only=True, eq=False)
class Station:
    """One site. ``station["rn"]`` is a `Series`, empty for a variable that was not measured.

    Attributes
    ----------
    lat, lon, elevation
        Degrees north, degrees east from -180 to 180, and metres.
    land_cover, climate
        As the files or the sites table give them, usually IGBP and Köppen codes.
    series
        The measured `VARIABLES`. Where the files have no ``rn`` or ``lwnet``, they are the sums
        of their components.
    files
        Where the measurements came from.
    utc_offset
        The hours that were taken off the files' local times; None if they were all in UTC.
    """

    id: str
    lat: float
    lon: float
    series: Mapping[str, Series]
    elevation: float | None = None
    land_cover: str | None = None
    climate: str | None = None
    files: Sequence[str] = ()
    utc_offset: float | None = None

    def __contains__(self, name: str) -> bool:
        return name in self.series

    def __getitem__(self, name: str) -> Series:
        if name not in VARIABLES:
            raise KeyError(f"{name!r} is not one of {', '.join(VARIABLES)}")
        return self.series.get(name, _NOTHING)

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        """The start of the first measurement and the end of the last."""
        measured = self.series.values()
        return min(s.start[0] for s in measured), max(s.end[-1] for s in measured)
