"""Flies an instrument over a point, and has its plugin write the files."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lwcube._calendar import parse_moment
from lwcube._support.errors import UsageError, unknown_name
from lwcube.plugin import Instrument
from lwcube.plugin._registry import installed
from lwcube.simulate._orbit import Orbit, Scanner, crossing_over, scan, utc_hour
from lwcube.simulate._scene import Scene
from lwcube.simulate._world import World


class SceneWriter(ABC):
    """Saves scenes in one family of file layouts. Register it with ``lwcube_scene_writers``.

    readers/lwcube_modis/_scene/ is a full example.
    """

    name: str
    summary: str = ""
    orbits: Mapping[Instrument, Orbit]
    scanner: Scanner
    granule_minutes: int
    """Granules start on multiples of this, and last no longer."""

    @property
    def instruments(self) -> Sequence[Instrument]:
        return tuple(self.orbits)

    @abstractmethod
    def products(self, instrument: Instrument) -> Sequence[str]:
        """The short names of the products that `write` can make."""

    @abstractmethod
    def write(
        self, scene: Scene, folder: Path, products: Sequence[str], bands: Collection[str] | None
    ) -> Mapping[str, Path]:
        """Write `products`, marked as simulated, into `folder`; give the path of each.

        Bands other than `bands` may be left as fill, to save time. None means all.
        """


class Written(NamedTuple):
    """A scene, and the file of each of its products."""

    scene: Scene
    files: Mapping[str, Path]


def observe(
    instrument: str | Instrument = "modis_terra",
    *,
    over: tuple[float, float] = (10.0, 45.0),
    day: str | date = "2020-07-01",
    night: bool = False,
    scans: int = 8,
    granule: int = 0,
    start: str | datetime | None = None,
    world: World | None = None,
) -> Scene:
    """A granule centred on the point `over` (degrees east, north), without writing any file.

    Parameters
    ----------
    instrument
        Such as ``modis_terra``, ``modis_aqua`` or ``viirs_snpp``.
    day, night
        The UTC day, and whether to take the orbit's night side. The hour follows from the orbit.
        Poleward of 81.8° the satellite passes to one side, and the point is off nadir.
    scans
        The granule's length. A full one has 203 for MODIS, each 10 km long.
    granule
        1 for the next granule of the same pass, -1 for the one before. It joins up with this
        one if that fills its whole time slot, which for MODIS is 204 scans.
    start
        UTC of the first scan, in place of `day` and the orbit's own hour.
    world
        The planet below; ``World()`` by default.
    """
    writer, instrument = _find(instrument, (), None)
    orbit, scanner = writer.orbits[instrument], writer.scanner
    length = 60 * writer.granule_minutes
    _check(over, scans, int(length / scanner.seconds) + 1)

    crossing = crossing_over(orbit, *over, night)
    middle = (scans - 1) / 2 * scanner.seconds
    if start is None:
        slot = round((3600 * utc_hour(orbit, crossing) - middle) / length)
        slot = min(max(slot, 0), 86400 // length - 1)
        first = datetime.combine(parse_moment("day", day), datetime.min.time()) + timedelta(
            seconds=slot * length
        )
    else:
        first = parse_moment("start", start).replace(microsecond=0)

    # The mirror keeps its own rhythm, so a later granule begins with its first whole scan.
    skipped = int(np.ceil(granule * length / scanner.seconds))
    seconds = (skipped + np.arange(scans)) * scanner.seconds
    time = np.datetime64(first, "us") + np.round(seconds * 1e6).astype("timedelta64[us]")
    return Scene(
        world or World(),
        instrument,
        first + timedelta(seconds=granule * length),
        time.repeat(scanner.rows_per_scan),
        *scan(orbit, scanner, crossing, seconds - middle),
    )


def write_overpass(
    folder: str | os.PathLike[str],
    instrument: str | Instrument = "modis_terra",
    *,
    over: tuple[float, float] = (10.0, 45.0),
    day: str | date = "2020-07-01",
    night: bool = False,
    scans: int = 8,
    granule: int = 0,
    start: str | datetime | None = None,
    world: World | None = None,
    products: Sequence[str] | None = None,
    bands: Collection[str | int] | None = None,
    writer: str | None = None,
) -> Written:
    """Simulate a granule, as `observe` does, and write it into `folder` under archive names.

    Parameters
    ----------
    products
        Short names, such as ``MOD03`` or ``MYD35_L2``; by default all that the writer has.
    bands
        The Level 1 bands worth computing, such as ``[29, 31, 32]``; by default all.
    writer
        Its name, where an instrument has several file layouts. By default the first that has
        `products`.
    """
    products = [products] if isinstance(products, str) else products
    chosen, instrument = _find(instrument, products or (), writer)
    scene = observe(
        instrument,
        over=over,
        day=day,
        night=night,
        scans=scans,
        granule=granule,
        start=start,
        world=world,
    )
    Path(folder).mkdir(parents=True, exist_ok=True)
    products = chosen.products(instrument) if products is None else products
    named = None if bands is None else {str(band) for band in bands}
    return Written(scene, chosen.write(scene, Path(folder), products, named))


def _find(
    instrument: str | Instrument, products: Sequence[str], name: str | None
) -> tuple[SceneWriter, Instrument]:
    writers = installed().scene_writers
    if name is not None:
        if name not in writers:
            raise unknown_name("scene writer", name, writers)
        writers = {name: writers[name]}
    pairs = [(writer, flown) for writer in writers.values() for flown in writer.instruments]
    fitting = [pair for pair in pairs if str(pair[1]) == str(instrument)]
    if not fitting:
        raise unknown_name("instrument", str(instrument), {str(flown) for _, flown in pairs})
    for writer, flown in fitting:
        if set(products) <= set(writer.products(flown)):
            return writer, flown
    choices = "; or ".join(", ".join(writer.products(flown)) for writer, flown in fitting)
    raise UsageError(f"Cannot simulate {', '.join(products)} for {instrument}. Choices: {choices}.")


def _check(over: tuple[float, float], scans: int, most: int) -> None:
    lon, lat = over
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise UsageError(f"over={over} is not a (longitude, latitude) in degrees.")
    if not 1 <= scans <= most:
        raise UsageError(f"A granule has 1 to {most} scans, not {scans}.")
