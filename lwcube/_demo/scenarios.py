"""Where, when and what the demo simulates for an algorithm."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

from lwcube._inputs.requirements import required_fields, wanted_fields
from lwcube._support.errors import UsageError
from lwcube.plugin import Algorithm, Instrument
from lwcube.plugin._registry import installed
from lwcube.simulate import World

INSTRUMENTS = (Instrument("modis", "terra"), Instrument("modis", "aqua"))
# Always simulated, so that other longwave algorithms can be tried on the demo's granules.
_WINDOW_BANDS = {"29", "31", "32", "33"}


@dataclass(frozen=True)
class Scenario:
    """Each overpass is `scans` long, which covers `view` (west, south, east, north)."""

    world: World = field(default_factory=lambda: World(cloud_cover=0.25))
    view: tuple[float, float, float, float] = (5.0, 42.4, 16.0, 47.0)
    margin: tuple[float, float] = (1.0, 0.6)
    """Degrees east and north by which the cube exceeds the view, to fill the map's corners."""
    first_day: date = date(2020, 7, 3)
    day_count: int = 3
    scans: int = 72
    nights: bool = True
    reanalysis: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    shown: str | None = None
    """The variable to draw, if not the algorithm's first."""

    @property
    def days(self) -> list[date]:
        return [self.first_day + timedelta(days) for days in range(self.day_count)]

    @property
    def bbox(self) -> tuple[float, float, float, float]:
        (west, south, east, north), (across, up) = self.view, self.margin
        return west - across, south - up, east + across, north + up

    @property
    def surroundings(self) -> tuple[float, float, float, float]:
        west, south, east, north = self.bbox
        return west - 0.5, south - 0.5, east + 0.5, north + 0.5

    def overpasses(self, algorithm: Algorithm) -> Iterator[dict[str, Any]]:
        """The arguments of `simulate.write_overpass` for each granule."""
        west, south, east, north = self.view
        # Tracks fall in a different place each day, as real ones do.
        shifts = itertools.cycle((0.0, -0.1, 0.1, 0.05, -0.05))
        halves = (False, True) if self.nights else (False,)
        for day, instrument, night in itertools.product(self.days, INSTRUMENTS, halves):
            products, bands = _inputs(algorithm, instrument, self)
            yield {
                "instrument": instrument,
                "over": ((west + east) / 2 + next(shifts) * (east - west), (south + north) / 2),
                "day": day,
                "night": night,
                "scans": self.scans,
                "world": self.world,
                "products": products,
                "bands": bands,
            }


_LONGWAVE = Scenario()
_SCENARIOS = {
    "allsky": replace(_LONGWAVE, world=World(cloud_cover=0.6), reanalysis=True),
    # The albedo is the mean over the land in view; real builds would use MCD43A3 tiles.
    "verma": replace(
        _LONGWAVE,
        world=World(cloud_cover=0.6),
        nights=False,
        options={"albedo": 0.16},
        shown="rn_daytime",
    ),
    "chen": replace(
        _LONGWAVE,
        nights=False,
        world=World(seed=21, cloud_cover=0.3),
        view=(-54, 72, -30, 76.5),
        margin=(5, 1),
        scans=90,
    ),
}


def scenario_for(algorithm: Algorithm) -> Scenario:
    return _SCENARIOS.get(algorithm.name, _LONGWAVE)


def _inputs(
    algorithm: Algorithm, instrument: Instrument, scenario: Scenario
) -> tuple[list[str], set[str]]:
    """The products and the Level 1 bands that the algorithm reads."""
    reader = next(r for r in installed().swath_readers.values() if instrument in r.instruments)
    sources: dict[str, str] = {}
    for product, fields in reader.products(instrument).items():
        for name in fields:
            sources.setdefault(name, product)

    needs = algorithm.needs(instrument, algorithm.options(**scenario.options))
    weather = installed().gridded_readers["reanalysis"].products["ERA5"]
    for choices in required_fields(needs):
        if not {*sources, *(weather if scenario.reanalysis else ())}.intersection(choices):
            raise UsageError(
                f"The demo simulates MODIS swaths only, and {algorithm.name} also needs "
                f"{' or '.join(choices)}. Use `lwcube build` with files that supply it."
            )
    names = wanted_fields(needs) & sources.keys()
    products = {sources[name] for name in names} | set(reader.always_reads(instrument))
    bands = {n.partition("_")[2] for n in names if n.startswith(("radiance_", "reflectance_"))}
    return sorted(products), bands | _WINDOW_BANDS
