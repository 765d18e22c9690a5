"""Full-size simulated granules for the benchmarks, made once and kept in a folder.

    python benchmarks/_granules.py CACHE [modis viirs orbit complete] [--granules 24]

They are stored as NASA stores them. MODIS's Level 1B and geolocation have a chunk for each band of
each scan, which takes `hrepack`, of Debian's hdf4-tools. Level 2 is one stream for each array.
"""

import argparse
import itertools
import math
import subprocess
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from pyhdf.SD import SD

from lwcube import simulate

FULL_SCANS = 203
CHENG_PRODUCTS = {
    "modis_terra": ("MOD021KM", "MOD03", "MOD05_L2", "MOD35_L2"),
    "modis_aqua": ("MYD021KM", "MYD03", "MYD05_L2", "MYD35_L2"),
    "viirs_snpp": ("VNP02MOD", "VNP03MOD", "CLDMSK_L2_VIIRS_SNPP"),
    "viirs_noaa20": ("VJ102MOD", "VJ103MOD", "CLDMSK_L2_VIIRS_NOAA20"),
}
_GRANULES_AN_ORBIT = 20
_SCANS_A_GRANULE = 300 / 1.4771


def cheng_granules(cache: Path, count: int, sensor: str = "modis") -> list[Path]:
    """A folder for each granule: three in a row from two platforms, by day and night, each day."""
    return [
        _cached(cache / sensor / f"{index:03}", CHENG_PRODUCTS[where["instrument"]], **where)
        for index, where in enumerate(itertools.islice(_passes(sensor), count))
    ]


def reanalysis(cache: Path, count: int) -> Path:
    """A folder of MERRA-2 for the first `count` VIIRS granules, which have no vapour."""
    folder = cache / "viirs" / "merra2"
    for day in {where["day"] for where in itertools.islice(_passes("viirs"), count)}:
        if not any(folder.glob(f"*{day:%Y%m%d}*")):
            folder.mkdir(parents=True, exist_ok=True)
            simulate.write_reanalysis(folder, (-20, -10, 85, 80), day=day, product="M2T1NXSLV")
    return folder


def orbit_granules(cache: Path) -> list[Path]:
    """One unbroken orbit of Aqua, over both poles and the date line, with `cheng`'s bands alone."""
    firsts = [math.ceil(index * _SCANS_A_GRANULE) for index in range(_GRANULES_AN_ORBIT + 1)]
    return [
        _cached(
            cache / "orbit" / f"{index:03}",
            CHENG_PRODUCTS["modis_aqua"],
            "modis_aqua",
            over=(30.0, 0.0),
            start="2020-07-01T11:30",
            granule=index,
            scans=following - first,
            bands=(29, 31, 32),
        )
        for index, (first, following) in enumerate(itertools.pairwise(firsts))
    ]


def complete_granule(cache: Path, name: str, scans: int = FULL_SCANS) -> Path:
    """A daytime granule with every product and band; `name` is "temperate" or "arctic"."""
    over = {"temperate": (20.0, 35.0), "arctic": (-40.0, 75.0)}[name]
    return _cached(cache / f"{name}-{scans}", None, "modis_terra", over=over, scans=scans)


def _passes(sensor: str) -> Iterator[dict[str, Any]]:
    instruments = [name for name in CHENG_PRODUCTS if name.startswith(sensor)]
    for days in itertools.count():
        day = date(2020, 7, 1) + timedelta(days)
        for night, instrument, granule in itertools.product((False, True), instruments, (0, 1, -1)):
            yield {
                "instrument": instrument,
                "over": (30.0 + 3 * (days % 5), 35.0),
                "day": day,
                "night": night,
                "granule": granule,
                "scans": FULL_SCANS if sensor == "modis" else 202,
            }


def _cached(folder: Path, products: Sequence[str] | None, instrument: str, **where: Any) -> Path:
    if not folder.is_dir():
        print(f"Simulating {folder}", flush=True)
        partial = folder.with_name(f".{folder.name}.partial")
        simulate.write_overpass(partial, instrument, products=products, **where)
        for path in [*partial.glob("M?D021KM.*.hdf"), *partial.glob("M?D03.*.hdf")]:
            _chunk_by_scan(path)
        partial.rename(folder)
    return folder


def _chunk_by_scan(path: Path) -> None:
    file = SD(str(path))
    shapes = {name: shape for name, (_, shape, *_) in file.datasets().items() if len(shape) > 1}
    file.end()
    options = ["-t", "*:GZIP 4"]
    for name, (*bands, rows, columns) in shapes.items():
        chunk = [1] * len(bands) + [min(rows, 10 if columns == 1354 else 16), columns]
        options += ["-c", f"{name}:{'x'.join(map(str, chunk))}"]
    chunked = path.with_suffix(".chunked")
    subprocess.run(["hrepack", "-i", path, "-o", chunked, *options], check=True)
    chunked.replace(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("sets", nargs="*", default=["modis", "viirs", "orbit", "complete"])
    parser.add_argument("--granules", type=int, default=24)
    arguments = parser.parse_args()
    for kind in arguments.sets:
        if kind == "orbit":
            orbit_granules(arguments.cache)
        elif kind == "complete":
            complete_granule(arguments.cache, "temperate")
            complete_granule(arguments.cache, "arctic")
        else:
            cheng_granules(arguments.cache, arguments.granules, kind)
