"""How a build grows: ten times the granules, one more day, a distant box, a year's dry run.

    python benchmarks/scale.py CACHE [--granules 12]

CACHE keeps ten times that many full-size simulated granules, up to 200 MB each.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import psutil
from _granules import cheng_granules

import lwcube
from lwcube import simulate

GRANULES_A_DAY = 12
YEAR_PRODUCTS = ("021KM", "03", "05_L2", "35_L2", "11_L2")


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def build(*arguments: object) -> Run:
    """A whole `cheng` command. Memory is the peak sum over its processes, shared pages once."""
    command = [sys.executable, "-m", "lwcube", "build", "--algorithm=cheng", *map(str, arguments)]
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
                process.wait(0.25)
            except psutil.Error:
                continue
        log.seek(0)
        output = log.read()
    if process.returncode:
        sys.exit(output)
    return Run(time.perf_counter() - began, peak / 1e9, output)


def name_a_year(folder: Path) -> int:
    """Empty files named as a year of Terra and Aqua, with every thousandth cloud mask missing."""
    count = 0
    for slot in range(365 * 288):
        start = datetime(2021, 1, 1) + timedelta(minutes=5 * slot)
        (day := folder / f"{start:%j}").mkdir(parents=True, exist_ok=True)
        for prefix in ("MOD", "MYD"):
            for product in YEAR_PRODUCTS:
                if product != "35_L2" or slot % 1000:
                    (day / f"{prefix}{product}.A{start:%Y%j.%H%M}.061.2022001000000.hdf").touch()
                    count += 1
    return count


def judge(what: str, value: float, limit: float) -> bool:
    print(f"{what}: {value:.2f}; at most {limit:g}: {'met' if value <= limit else 'MISSED'}")
    return value <= limit


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--granules", type=int, default=GRANULES_A_DAY)
    arguments = parser.parse_args()
    count = arguments.granules
    many = cheng_granules(arguments.cache, 10 * count)
    few, last_day = many[:count], many[-GRANULES_A_DAY:]

    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        build(few[0], "--out", scratch / "warm.zarr")  # numba compiles once for each installation
        small = build(*few, "--out", scratch / "small.zarr")
        large = build(*many, "--out", scratch / "large.zarr")
        for n, run in ((count, small), (10 * count, large)):
            print(f"{n} granules, all periods: {run.seconds:.1f} s, {run.gigabytes:.2f} GB in all")
        met = judge("Time at ten times the granules", large.seconds / small.seconds, 11)
        met &= judge("Memory at ten times the granules", large.gigabytes / small.gigabytes, 1.2)

        parts = ("_lwcube/pieces", "1km/daily", "1km/8day", "1km/monthly", "5km", "1deg")
        sizes = [f"{part} {megabytes(scratch / 'large.zarr' / part):.0f}" for part in parts]
        estimate = lwcube.build(many, algorithm="cheng", out=scratch / "none", dry_run=True)
        print(f"MB stored: {', '.join(sizes)}")
        print(f"MB that a dry run estimates: {estimate.estimated_bytes / 1e6:.0f}")

        build(*many[:-GRANULES_A_DAY], "--periods=daily", "--out", scratch / "long.zarr")
        alone = build(*last_day, "--periods=daily", "--out", scratch / "day.zarr")
        added = build(*many, "--periods=daily", "--out", scratch / "long.zarr")
        print(f"One day: {alone.seconds:.1f} s alone, {added.seconds:.1f} s added to the others")

        far = simulate.write_overpass(scratch / "far", over=(-100, 30), scans=2).files.values()
        box = [*far, "--bbox=-101,29,-99,31", "--periods=daily"]
        near = build(*box, "--out", scratch / "near.zarr")
        mixed = build(*many, *box, "--out", scratch / "mixed.zarr")
        cost = (mixed.seconds - near.seconds) / len(many)
        print(f"A granule outside --bbox: {1000 * cost:.0f} ms")

        names = name_a_year(scratch / "year")
        year = build(scratch / "year", "--dry-run", "--out", scratch / "none")
        print(f"Dry run over {names:,} names, in {year.gigabytes:.2f} GB:")
        print(*year.output.splitlines()[-5:], sep="\n")
        met &= judge("Seconds for the dry run", year.seconds, 60)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
