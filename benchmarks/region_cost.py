"""CPU time a granule for a half-degree box, against that for the whole granule.

    python benchmarks/region_cost.py CACHE [--sensor viirs] [--granules 24]

Only granules that pass over the box count. Every process does, from the files to the daily means,
but the worker is already running. It also checks that the box has the global build's values.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from _granules import cheng_granules, reanalysis
from granule_cost import cpu_seconds

import lwcube
from lwcube._build.workers.cluster import local_cluster

BOX = (30.0, 35.0, 30.5, 35.5)
LARGEST_SHARE = 1 / 6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--sensor", choices=("modis", "viirs"), default="modis")
    parser.add_argument("--granules", type=int, default=24)
    arguments = parser.parse_args()
    over_the_box = cheng_granules(arguments.cache, arguments.granules, arguments.sensor)[::3]
    inputs = list(over_the_box)
    if arguments.sensor == "viirs":
        inputs.append(reanalysis(arguments.cache, arguments.granules))

    with tempfile.TemporaryDirectory() as scratch, local_cluster(workers=1) as client:

        def cost(name: str, bbox: tuple[float, ...] | None) -> float:
            before, out = cpu_seconds(), Path(scratch, name)
            settings = {"periods": ["daily"], "client": client, "progress": False}
            report = lwcube.build(inputs, algorithm="cheng", out=out, bbox=bbox, **settings)
            if report.built != len(over_the_box):
                sys.exit(f"Only {report.built} granules were built: {report.problems}")
            return (cpu_seconds() - before) / report.built

        cost("warm", BOX)
        box, whole = cost("box", BOX), cost("whole", None)
        mine, all_cells = (
            lwcube.open(Path(scratch, name)).lwcube.box(*BOX).load() for name in ("box", "whole")
        )
    # Each cube opens cropped to its own data, so the box's may lack a cloudy edge.
    shared = all_cells.sel(x=mine.x, y=mine.y)
    same = 0 < int(mine.lwup.count()) == int(all_cells.lwup.count()) and mine.equals(shared)
    met = box <= LARGEST_SHARE * whole
    print(f"A granule: {box:.3f} s of CPU for the box, {whole:.2f} s whole")
    print(f"That is 1/{whole / box:.1f}; at most 1/6: {'met' if met else 'MISSED'}")
    print(f"The box's values are {'the same' if same else 'DIFFERENT'}.")
    return 0 if met and same else 1


if __name__ == "__main__":
    sys.exit(main())
