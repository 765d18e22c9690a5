"""Samples NCEP and ERA5 reanalysis at a swath's place and time."""

from __future__ import annotations

import re
import typing
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime

import numpy as np

from lwcube.formats.hdf4 import is_hdf4
from lwcube.formats.nasa_names import file_name
from lwcube.plugin import GriddedFile, GriddedReader, InputError, Swath, notice, report_unusable
from lwcube_gridded._lat_lon import LatLonSampler
from lwcube_gridded._moment import middle_time
from lwcube_gridded._netcdf import is_netcdf, opened
from lwcube_gridded._reanalysis_file import VARIABLES, Averaging, Series, find_series

_NCEP_NAME = re.compile(
    r"(air\.(?:2m\.gauss|sig995)|shum\.2m\.gauss|skt\.sfc\.gauss)\.((?:19|20)\d\d)\.nc4?",
    re.ASCII | re.IGNORECASE,
)
_PRODUCTS = {name: tuple(fields.values()) for name, fields in VARIABLES.items()}
_LONGEST_STEP = np.timedelta64(6, "h")
_LONGEST_HOLD = np.timedelta64(1, "h")
_PERIODS = {"daily mean": "datetime64[D]", "monthly mean": "datetime64[M]"}
# The finest reanalysis has cells of 9 km, so every fifth pixel of a 1 km swath is plenty.
_THINNING, _THINNED_FROM = 5, 1000

_Step = tuple[Series, int, float]  # A time step and its weight.


class ReanalysisReader(GriddedReader):
    """Bilinear in space and linear in time, across files where a granule falls between two."""

    name = "reanalysis"
    summary = "NCEP (regular and Gaussian grids) and ERA5 netCDF: temperature and humidity"
    products = _PRODUCTS

    def identify(self, path: str) -> Sequence[GriddedFile]:
        found = _NCEP_NAME.fullmatch(file_name(path))
        if not found:
            return ()
        field, year = VARIABLES["NCEP"][found[1].lower().partition(".")[0]], int(found[2])
        start = datetime(year, 1, 1) - _LONGEST_STEP.item()
        return (GriddedFile(path, "NCEP", (field,), start, datetime(year + 1, 1, 1)),)

    def inspect(self, path: str) -> Sequence[GriddedFile]:
        if path.lower().endswith((".nc", ".nc4")) and not (is_netcdf(path) or is_hdf4(path)):
            remedy = "Unpack it if it is a zip archive, or else download it again."
            raise InputError(path, "it is not netCDF, despite its name", remedy)
        # Plain HDF5 looks like netCDF, and may be more than its library can open.
        if not is_netcdf(path) or path.lower().endswith((".h5", ".he5", ".hdf5")):
            return ()
        with opened(path) as dataset:
            found = list(find_series(path, dataset))
        if not found:
            return ()
        starts, ends = zip(*map(_span, found), strict=True)
        fields = tuple(dict.fromkeys(series.field for series in found))
        return (GriddedFile(path, found[0].product, fields, min(starts), max(ends)),)

    def sample(
        self, files: Sequence[GriddedFile], swath: Swath, fields: Collection[str]
    ) -> Mapping[str, np.ndarray]:
        points = _Points(swath)
        results = {field: np.full(points.lon.shape, np.nan, np.float32) for field in fields}
        if (time := middle_time(swath)) is None:
            return results
        found = [series for file in files for series in _series(file, fields)]
        for field, values in results.items():
            if candidates := [series for series in found if series.field == field]:
                _fill(values, candidates, points, np.datetime64(time))
        return results


class _Points:
    def __init__(self, swath: Swath) -> None:
        step = _THINNING if swath.shape[1] >= _THINNED_FROM else 1
        centres = np.ix_(
            *(np.minimum(np.arange(0, n, step) + step // 2, n - 1) for n in swath.shape)
        )
        self.lon, self.lat = swath.lon[centres], swath.lat[centres]
        self.needed = ~np.isnan(self.lon + self.lat)
        if "land" in swath:
            self.needed &= swath["land"][centres] == 1


def _span(series: Series) -> tuple[datetime, datetime]:
    if series.averaging == "climatology":
        return datetime(1900, 1, 1), datetime(2200, 1, 1)
    first, last = series.times.min(), series.times.max()
    if unit := _PERIODS.get(series.averaging):
        first, last = first.astype(unit), last.astype(unit) + 1
    else:
        first, last = first - _LONGEST_STEP, last + _LONGEST_STEP
    start, end = np.maximum(np.array([first, last], "datetime64[s]"), np.datetime64("1800"))
    return start.item(), end.item()


def _series(file: GriddedFile, fields: Collection[str]) -> list[Series]:
    with opened(file.path) as dataset:
        found = list(find_series(file.path, dataset, file.product))
    for field in {*file.fields} & {*fields} - {series.field for series in found}:
        cause = f"it has no near-surface {field.replace('_', ' ')}, despite its name"
        raise InputError(file.path, cause, "Download it again.")
    return found


def _fill(values: np.ndarray, found: list[Series], points: _Points, time: np.datetime64) -> None:
    """From the best source that reaches each point, so that regional files form a mosaic."""
    what, used = found[0].field.replace("_", " "), None
    for source in _sources(found):
        if not (steps := _steps(source, time)):
            continue
        used, gaps = steps[0][0], np.isnan(values)
        sampler = LatLonSampler(used.lat, used.lon, points.lat[gaps], points.lon[gaps])
        values[gaps] = sampler(sum(_weighted_planes(steps)))  # type: ignore[arg-type]
        if used.averaging != "instant":
            notice(f"{used.product}'s {what} is a {used.averaging}, so it misses the daily cycle.")
        if not np.isnan(values[points.needed]).any():
            return
    when = f"{time.astype('datetime64[m]')} UTC"
    if used is None:
        raise InputError(
            found[0].path,
            f"it has no {what} for {when}",
            "Add the reanalysis of that time, with the steps before and after it.",
        )
    # Land-only reanalysis has no value for small islands, and the algorithm flags those.
    if _outside(used, points, np.isnan(values) & points.needed):
        cause = f"its area does not cover the granule of {when}"
        report_unusable(InputError(used.path, cause, "Supply a larger area."))


def _outside(series: Series, points: _Points, gaps: np.ndarray) -> bool:
    sampler = LatLonSampler(series.lat, series.lon, points.lat[gaps], points.lon[gaps])
    return bool(np.isnan(sampler(np.ones((series.lat.size, series.lon.size)))).any())


def _sources(found: list[Series]) -> list[list[Series]]:
    """Series that continue one another in time: instants before means, then finer grids first."""
    groups = defaultdict(list)
    for series in sorted(found, key=lambda series: series.path):
        rank = typing.get_args(Averaging).index(series.averaging)
        step = round(float(np.abs(np.diff(series.lat)).max()), 3)
        groups[rank, step, series.lat.tobytes(), series.lon.tobytes()].append(series)
    return [groups[key] for key in sorted(groups)]


def _steps(source: list[Series], time: np.datetime64) -> list[_Step]:
    times = np.concatenate([series.times for series in source])
    owners = np.repeat(np.arange(len(source)), [series.times.size for series in source])
    return [
        (source[owners[at]], at - int(np.searchsorted(owners, owners[at])), weight)
        for at, weight in _weights(times, source[0].averaging, time).items()
    ]


def _weights(times: np.ndarray, averaging: Averaging, time: np.datetime64) -> dict[int, float]:
    """The weight of each step that serves `time`; none if they miss it."""
    if averaging != "instant":
        matches = np.flatnonzero(_in_period(times, averaging, time))
        return dict.fromkeys(matches.tolist(), 1 / max(matches.size, 1))
    offsets = times - time
    nearest = int(np.abs(offsets).argmin())
    beyond = np.flatnonzero(offsets > 0 if offsets[nearest] <= 0 else offsets < 0)
    if beyond.size and offsets[nearest] != 0:
        other = int(beyond[np.abs(offsets[beyond]).argmin()])
        if (step := abs(times[other] - times[nearest])) <= _LONGEST_STEP:
            share = float(abs(offsets[nearest]) / step)
            return {nearest: 1 - share, other: share}
    return {nearest: 1.0} if abs(offsets[nearest]) <= _LONGEST_HOLD else {}


def _in_period(times: np.ndarray, averaging: Averaging, time: np.datetime64) -> np.ndarray:
    if unit := _PERIODS.get(averaging):
        return times.astype(unit) == time.astype(unit)
    months = times.astype("datetime64[M]") - time.astype("datetime64[M]")
    return months.astype(int) % 12 == 0


def _weighted_planes(steps: list[_Step]) -> Iterator[np.ndarray]:
    for series, index, weight in steps:
        with opened(series.path) as dataset:
            plane = series.plane(dataset, index)
        if np.isnan(plane).all():
            cause = f"{series.variable} has no valid value at {series.times[index]}"
            raise InputError(series.path, cause, "Check its units, or download it again.")
        yield weight * plane
