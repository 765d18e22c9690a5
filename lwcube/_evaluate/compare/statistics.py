"""Everything that a comparison keeps of one variable's pairs. Its size does not grow with them."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lwcube._evaluate.climate import TYPES, UNKNOWN, ClimateMap
from lwcube._evaluate.compare.bounds import Bounds
from lwcube._evaluate.scores import Agreement, deviation_from_bounds
from lwcube._geometry.longitudes import unwrap

SAMPLE_SIZE = 200_000


class Pairs(NamedTuple):
    """Flat arrays of cells that both sides have, in one period. `area` is relative."""

    start: np.datetime64
    end: np.datetime64
    lon: np.ndarray
    lat: np.ndarray
    area: np.ndarray
    ours: np.ndarray
    theirs: np.ndarray


@dataclass(frozen=True)
class MapGrid:
    """The latitude-longitude grid that pairs are averaged on for the maps."""

    south: int = -90
    north: int = 90
    west: int = -180
    east: int = 180
    per_degree: int = 1

    @property
    def lat(self) -> np.ndarray:
        return self._centres(self.south, self.north)

    @property
    def lon(self) -> np.ndarray:
        return self._centres(self.west, self.east)

    def _centres(self, low: int, high: int) -> np.ndarray:
        return (np.arange(low * self.per_degree, high * self.per_degree) + 0.5) / self.per_degree

    def cell(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = ((lat - self.south) * self.per_degree).astype(int).clip(0, self.lat.size - 1)
        return rows, ((lon - self.west) * self.per_degree).astype(int).clip(0, self.lon.size - 1)


class _Group:
    def __init__(self) -> None:
        self.agreement = Agreement()
        self._bounded = 0
        self._sums = np.zeros(4)

    def add_deviations(self, deviation: np.ndarray, error: np.ndarray, area: np.ndarray) -> None:
        known = np.isfinite(deviation)
        self._bounded += int(known.sum())
        terms = (np.ones(known.size), deviation, deviation == 0, error)
        self._sums += [np.sum(area * term, where=known) for term in terms]

    def scores(self) -> dict[str, Any]:
        scores: dict[str, Any] = self.agreement.scores()
        if self._bounded:
            _, deviation, within, error = self._sums / self._sums[0]
            scores["bounds"] = {
                "n": self._bounded,
                "half_width": error,
                "mean_deviation": deviation,
                "within_bounds": within,
            }
        return scores


class PairStatistics:
    def __init__(
        self, grid: MapGrid, climates: ClimateMap | None = None, bounds: Bounds | None = None
    ) -> None:
        self.grid, self.bounds, self._climates = grid, bounds, climates
        self.excluded: Counter[str] = Counter()
        self.ends: dict[np.datetime64, np.datetime64] = {}
        self._all = _Group()
        self._by_climate: dict[int, _Group] = defaultdict(_Group)
        # Pairs, area, and the area-weighted sums of ours, theirs and the deviation.
        self._maps = np.zeros((5, grid.lat.size, grid.lon.size))
        self._zonal: dict[np.datetime64, np.ndarray] = {}
        self._sample = np.empty((3, 0))
        self._cutoff = 1.0
        self._random = np.random.default_rng(0)

    @property
    def n(self) -> int:
        return self._all.agreement.n

    @property
    def sample(self) -> np.ndarray:
        """Ours and theirs for all the pairs, or for an even random sample of `SAMPLE_SIZE`."""
        return self._sample[1:]

    def add(self, pairs: Pairs) -> None:
        if not pairs.ours.size:
            return
        _, _, lon, lat, area, ours, theirs = pairs
        rows, columns = self.grid.cell(lon, lat)
        deviation = error = np.full(ours.size, np.nan)
        if self.bounds:
            error = self.bounds.error[rows, columns]
            deviation = deviation_from_bounds(ours - self.bounds.bias[rows, columns], error, theirs)
        groups: list[tuple[_Group, Any]] = [(self._all, slice(None))]
        if self._climates:
            types = self._climates.at(lon, lat)
            groups += [(self._by_climate[t], types == t) for t in np.unique(types) if t != UNKNOWN]
        for group, part in groups:
            group.agreement.add(ours[part], theirs[part], area[part])
            if self.bounds:
                group.add_deviations(deviation[part], error[part], area[part])
        cells = rows * self._maps.shape[2] + columns
        terms = (None, area, area * ours, area * theirs, area * deviation)
        for total, term in zip(self._maps, terms, strict=True):
            total += np.bincount(cells, term, total.size).reshape(total.shape)
        zonal = self._zonal.setdefault(pairs.start, np.zeros((2, self._maps.shape[1])))
        zonal += [np.bincount(rows, w, zonal.shape[1]) for w in (area, area * (ours - theirs))]
        self.ends[pairs.start] = pairs.end
        self._keep_sample(ours, theirs)

    def _keep_sample(self, ours: np.ndarray, theirs: np.ndarray) -> None:
        """Each pair draws a number, and those with the lowest stay."""
        draws = self._random.random(ours.size)
        new = draws < self._cutoff
        self._sample = np.hstack([self._sample, [draws[new], ours[new], theirs[new]]])
        if self._sample.shape[1] > SAMPLE_SIZE:
            kept = np.argpartition(self._sample[0], SAMPLE_SIZE)[:SAMPLE_SIZE]
            self._sample = self._sample[:, kept]
            self._cutoff = self._sample[0].max()

    def scores(self) -> dict[str, Any]:
        """Over every cell and period; and under ``time_mean``, over the map of their means."""
        _, area, ours, theirs, _ = self._maps
        seen = area > 0
        weights = np.broadcast_to(np.cos(np.radians(self.grid.lat))[:, None], seen.shape)[seen]
        means = Agreement().add(ours[seen] / area[seen], theirs[seen] / area[seen], weights)
        scores: dict[str, Any] = self._all.scores() | {
            "time_mean": means.scores(),
            "excluded": dict(self.excluded),
            "by_climate": {
                TYPES[t]: group.scores() for t, group in sorted(self._by_climate.items())
            },
        }
        if self.bounds and "bounds" in scores:
            scores["bounds"]["source"] = self.bounds.source
        return scores

    def fields(self) -> xr.Dataset:
        """The maps and the latitude-time diagram, on the whole of `grid`."""
        count, area, *sums = self._maps
        starts = sorted(self._zonal)
        by_time = np.array([self._zonal[start] for start in starts])
        with np.errstate(invalid="ignore"):
            ours, theirs, deviation = np.array(sums) / area
            zonal = by_time[:, 1] / by_time[:, 0]
        maps = {"cube": ours, "reference": theirs, "difference": ours - theirs}
        if self.bounds:
            maps["deviation"] = deviation
        units = {"units": "W m-2"}
        return xr.Dataset(
            {name: (("lat", "lon"), values, units) for name, values in maps.items()}
            | {"pairs": (("lat", "lon"), count.astype(int), {})}
            | {"zonal_difference": (("time", "lat"), zonal, units)},
            {"time": np.array(starts, "M8[s]"), "lat": self.grid.lat, "lon": self.grid.lon},
            {"step": 1 / self.grid.per_degree},
        )


def cropped(fields: xr.Dataset) -> xr.Dataset:
    """The box that holds pairs. Across the date line its longitudes run past 180."""
    seen = fields["pairs"] > 0
    lat, lon = (
        fields[axis].values[seen.any(set(seen.dims) - {axis}).values] for axis in ("lat", "lon")
    )
    west, east = unwrap(lon).min(), unwrap(lon).max()
    turned = fields["lon"].where(fields["lon"] >= west, fields["lon"] + 360)
    fields = fields.assign_coords(lon=turned).sortby("lon")
    return fields.sel(lat=slice(lat.min(), lat.max()), lon=slice(west, east))
