"""`allsky` on simulated files: what a full granule costs, and a month through `compare`.

    python benchmarks/allsky.py cost CACHE
    python benchmarks/allsky.py month

The cost counts every process of a one-worker build, without start-up, from the files to the daily
means on each grid. A day's step is shared by its overpasses, so the granule is built alone, and
then as one of four over the same place. Agreement with the simulator proves only the plumbing.
"""

import sys
import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path

from _granules import complete_granule
from granule_cost import MEMORY_TARGET, measure

import lwcube
from lwcube import simulate
from lwcube._build.workers.cluster import local_cluster
from lwcube._demo.references import write_ceres
from lwcube._demo.scenarios import scenario_for
from lwcube.plugin import find_algorithm

CPU_TARGET = 2.5
UNDER_THE_GRANULE = (2, 22, 38, 48)


def other_overpasses(folder: Path) -> Path:
    """Three more granules over the place and on the day of the complete one."""
    if not folder.is_dir():
        partial = folder.with_suffix(".partial")
        for instrument, night in (
            ("modis_aqua", False),
            ("modis_aqua", True),
            ("modis_terra", True),
        ):
            prefix = "MYD" if instrument == "modis_aqua" else "MOD"
            products = [prefix + name for name in ("021KM", "03", "35_L2", "06_L2")]
            where = {"over": (20, 35), "night": night, "scans": 203, "bands": (29, 31, 32, 33)}
            simulate.write_overpass(partial, instrument, products=products, **where)
        partial.rename(folder)
    return folder


def cost(cache: Path) -> bool:
    small, full = (complete_granule(cache, "temperate", scans) for scans in (2, 203))
    others, weather = other_overpasses(cache / "allsky-others"), cache / "allsky-era5"
    if not weather.is_dir():
        simulate.write_reanalysis(weather, UNDER_THE_GRANULE)
    with tempfile.TemporaryDirectory() as scratch, local_cluster(workers=1) as client:
        for count, folders in ((0, [small]), (1, [full]), (4, [full, others])):
            with measure() as used:
                report = lwcube.build(
                    [*folders, weather],
                    algorithm="allsky",
                    out=f"{scratch}/{count}.zarr",
                    periods=["daily"],
                    client=client,
                    progress=False,
                )
            if report.problems:
                sys.exit(str(report))
            if count:
                print(
                    f"{count} granule(s) a day: {used.cpu / count:.2f} s of CPU each (target "
                    f"{CPU_TARGET}), {used.gigabytes:.2f} GB (target {MEMORY_TARGET})"
                )
    return used.cpu / count <= CPU_TARGET and used.gigabytes <= MEMORY_TARGET


def month() -> bool:
    """One overpass a day, Aqua's in the afternoon, on four cells of 1°."""
    allsky = find_algorithm("allsky")
    scenario = replace(
        scenario_for(allsky),
        view=(10, 44, 12, 46),
        margin=(0, 0),
        first_day=date(2020, 7, 1),
        day_count=31,
        scans=28,
        nights=False,
    )
    with tempfile.TemporaryDirectory() as scratch:
        inputs, cube, ceres = (Path(scratch, name) for name in ("in", "cube.zarr", "ceres.nc"))
        for arguments in list(scenario.overpasses(allsky))[1::2]:
            simulate.write_overpass(inputs, **arguments)
            day, world = arguments["day"], scenario.world
            simulate.write_reanalysis(inputs, scenario.surroundings, day=day, world=world)
        write_ceres(ceres, scenario, allsky.sky)
        print(lwcube.build(inputs, algorithm="allsky", out=cube, bbox=scenario.bbox, workers=1))
        days = lwcube.open(cube, chunks=None)
        holes = int((days.lwdn.notnull() & days.lwnet_24h.isnull()).sum())
        print(f"{holes} of {int(days.lwdn.count()):,} cells that were seen have no 24-hour mean")
        for period in (None, "monthly"):
            print(lwcube.compare(cube, ceres, period=period).attrs["summary"])
    return not holes


if __name__ == "__main__":
    sys.exit(not (month() if sys.argv[1] == "month" else cost(Path(sys.argv[2]))))
