"""What a user asks of a build or a fetch, checked in one place however it was given."""

from __future__ import annotations

import contextlib
from collections.abc import Collection
from datetime import date
from typing import Any

import pydantic

from lwcube._calendar import PERIODS, parse_date, parse_periods
from lwcube._geometry.longitudes import wrap
from lwcube._geometry.region import Region, parse_bbox, parse_tiles
from lwcube._support.errors import UsageError, unknown_name
from lwcube.grids import GRIDS
from lwcube.plugin._registry import installed

RESAMPLERS = ("footprint", "nearest", "ewa")
AREAS = ("bbox", "tiles", "sites")
"""The settings that give the region, of which a build has at most one."""

_DEFAULT_RADIUS, _MAX_RADIUS = 5.0, 100.0
_MAX_SITES = 10_000


def one_value(value: Any) -> str:
    if isinstance(value, list | dict):
        raise UsageError(f"expected one value, not {value!r}.")
    return str(value).strip()


def _one_of(kind: str, value: Any, choices: Collection[str]) -> str:
    if (name := one_value(value).lower()) not in choices:
        raise unknown_name(kind, str(value), choices)
    return name


def _sites(table_or_pairs: Any) -> tuple[tuple[float, float], ...]:
    """In one order and to about a metre, so that any table of the same sites is the same region."""
    from lwcube._inputs.places import read_places

    places = read_places(table_or_pairs)
    lon, lat = (wrap(places.lon).round(5) + 0.0).tolist(), (places.lat.round(5) + 0.0).tolist()
    if len(sites := set(zip(lon, lat, strict=True))) > _MAX_SITES:
        raise UsageError(f"--sites: {len(sites):,} are more than {_MAX_SITES:,}. Use --bbox.")
    return tuple(sorted(sites))


def _radius(value: Any) -> float:
    with contextlib.suppress(ValueError):
        if 0 < (radius := float(one_value(value))) <= _MAX_RADIUS:
            return radius
    raise UsageError(f"--radius {value}: give kilometres, above 0 and up to {_MAX_RADIUS:g}.")


_CHECKS: dict[str, Any] = {
    "algorithm": lambda value: installed().algorithm(one_value(value)).name,
    "options": lambda given: {key.strip().replace("-", "_"): given[key] for key in given},
    "grid": lambda value: _one_of("grid", value, GRIDS),
    "bbox": parse_bbox,
    "tiles": parse_tiles,
    "sites": _sites,
    "radius": _radius,
    "start": lambda value: parse_date("--start", value),
    "end": lambda value: parse_date("--end", value),
    "periods": parse_periods,
    "resampler": lambda value: _one_of("resampler", value, RESAMPLERS),
    "zarr_format": lambda value: int(_one_of("Zarr format", value, ("2", "3"))),
}


class BuildSettings(pydantic.BaseModel):
    """A wrong value raises `UsageError`. `options` are checked later, against the cube's own."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", defer_build=True)

    algorithm: str = ""
    options: dict[str, Any] = {}
    grid: str | None = None
    bbox: tuple[float, float, float, float] | None = None
    tiles: tuple[str, ...] | None = None
    sites: tuple[tuple[float, float], ...] | None = None
    radius: float | None = None
    start: date | None = None
    end: date | None = None
    periods: tuple[str, ...] = PERIODS
    resampler: str = RESAMPLERS[0]
    zarr_format: int = 2

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _check(cls, value: Any, about: pydantic.ValidationInfo) -> Any:
        return _CHECKS[str(about.field_name)](value)

    @pydantic.model_validator(mode="after")
    def _agree(self) -> BuildSettings:
        if len(areas := [name for name in AREAS if getattr(self, name)]) > 1:
            raise UsageError(f"Give --{areas[0]} or --{areas[1]}, not both.")
        if self.start and self.end and self.start > self.end:
            raise UsageError(f"--start {self.start} is after --end {self.end}.")
        return self

    @property
    def region(self) -> Region:
        if self.sites:
            return Region(sites=self.sites, radius=self.radius or _DEFAULT_RADIUS)
        return Region(self.bbox, self.tiles)
