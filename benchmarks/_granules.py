"""Full-size simulated MODIS granules for the benchmarks, made once and kept in a folder.

python benchmarks/_granules.py CACHE [--granules 12]
"""

import argparse
import itertools
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from lwcube import simulate

FULL_SCANS = 203
CHENG_PRODUCTS = ("021KM", "03", "05_L2", "35_L2")
# Bands 29, 31 and 32 lie behind others in one compressed stream, so every thermal band is real.
THERMAL_BANDS = (*range(20, 26), *range(27, 37))
PREFIXES = {"modis_terra": "MOD", "modis_aqua": "MYD"}


def cheng_granules(cache: Path, count: int) -> list[Path]:
    """A folder for each granule: three in a row from Terra and Aqua, by day and night, each day."""
    return [
        _cached(cache / "cheng" / f"{index:03}", CHENG_PRODUCTS, bands=THERMAL_BANDS, **where)
        for index, where in enumerate(itertools.islice(_passes(), count))
    ]


def complete_granule(cache: Path, name: str, scans: int = FULL_SCANS) -> Path:
    """A daytime granule with every product and band; `name` is "temperate" or "arctic"."""
    over = {"temperate": (20.0, 35.0), "arctic": (-40.0, 75.0)}[name]
    return _cached(cache / f"{name}-{scans}", None, "modis_terra", over=over, scans=scans)


def _passes() -> Iterator[dict[str, Any]]:
    for days in itertools.count():
        day = date(2020, 7, 1) + timedelta(days)
        for night, instrument, granule in itertools.product((False, True), PREFIXES, (0, 1, -1)):
            yield {
                "instrument": instrument,
                "over": (30.0 + 3 * (days % 5), 35.0),
                "day": day,
                "night": night,
                "granule": granule,
                "scans": FULL_SCANS,
            }


def _cached(folder: Path, products: Sequence[str] | None, instrument: str, **where: Any) -> Path:
    if not folder.is_dir():
        print(f"Simulating {folder}", flush=True)
        partial = folder.with_name(f".{folder.name}.partial")
        names = products and [PREFIXES[instrument] + product for product in products]
        simulate.write_overpass(partial, instrument, products=names, **where)
        partial.rename(folder)
    return folder


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--granules", type=int, default=12)
    arguments = parser.parse_args()
    cheng_granules(arguments.cache, arguments.granules)
    for name in ("temperate", "arctic"):
        complete_granule(arguments.cache, name)
