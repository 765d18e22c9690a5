"""What a global year of `cheng` from Terra and Aqua would take, from one unbroken orbit.

    python benchmarks/sizing.py CACHE

Time and pieces grow with the granules, so they are the orbit's, scaled up. Means do not: a day's
orbits share their cells. Their size is that of the fullest chunk of a day of four overpasses,
scaled to the globe.
"""

import argparse
import math
import tempfile
from collections import Counter
from pathlib import Path

from _granules import cheng_granules, orbit_granules
from scale import GRANULES_A_DAY, megabytes
from whole_build import CORES, run

from lwcube.grids import EARTH_RADIUS, GRIDS

GRANULES_A_YEAR = 2 * 288 * 365
STEPS_A_YEAR = {"daily": 365, "8day": 46, "monthly": 12}
CELLS_ON_EARTH = 4 * math.pi * (EARTH_RADIUS / GRIDS["1km"].cell_size) ** 2
CHUNKS_ON_EARTH = {"1km": CELLS_ON_EARTH / 600**2, "5km": CELLS_ON_EARTH / 1200**2}


def fullest_chunk(group: Path) -> float:
    """Megabytes, over all its arrays."""
    sizes: Counter[tuple[str, ...]] = Counter()
    for path in group.glob("*/[0-9]*/*/*"):
        sizes[path.parts[-3:]] += path.stat().st_size
    return max(sizes.values()) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    cache = parser.parse_args().cache
    orbit, day = orbit_granules(cache), cheng_granules(cache, GRANULES_A_DAY)
    command = ("-m", "lwcube", "build", "--algorithm=cheng", f"--workers={CORES}", "--out")
    with tempfile.TemporaryDirectory() as scratch:
        run(*command, Path(scratch, "day"), *day)
        timed = run(*command, Path(scratch, "orbit"), *orbit, "--periods=daily")

        scale = GRANULES_A_YEAR / len(orbit)
        print(f"One orbit: {timed.cpu:.0f} s of CPU; a year: {timed.cpu * scale / 3600:.0f} hours")
        for part in ("_lwcube/pieces", "1km", "5km", "1deg"):
            print(f"One orbit's {part}: {megabytes(Path(scratch, 'orbit', part)):.0f} MB")
        pieces = megabytes(Path(scratch, "orbit/_lwcube/pieces"))
        print(f"A year's pieces: {pieces * scale / 1e6:.2f} TB")
        inputs = sum(map(megabytes, day)) / len(day)
        print(f"A year's input: {inputs * GRANULES_A_YEAR / 1e6:.0f} TB")
        for grid, chunks in CHUNKS_ON_EARTH.items():
            for period, steps in STEPS_A_YEAR.items():
                step = fullest_chunk(Path(scratch, "day", grid, period)) * chunks
                print(f"{grid}/{period}: {step / 1e3:.2f} GB a step, {step * steps / 1e6:.2f} TB")


if __name__ == "__main__":
    main()
