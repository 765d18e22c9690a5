"""`lwcube build` against satpy and pyresample, as whole commands with start-up included.

    python benchmarks/whole_build.py CACHE [--sensor viirs] [--granules 24] [--peers ewa-lean,...]

Each makes the daily 1 km `cheng` product from the same full-size simulated granules, which are
kept in CACHE (up to 200 MB each). Run it on two idle cores: the ratios are of wall time.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from _granules import cheng_granules, reanalysis

from lwcube.grids import GRIDS

HERE = Path(__file__).parent
CORES = 2
PEER_THREADS = {"DASK_NUM_WORKERS": str(CORES)}
PEERS = ("ewa", "nearest", "ewa-lean", "nearest-lean")
# The lean EWA is the fastest, and so the one that counts.
SPEED_UP_TARGETS = {"ewa-lean": 6.0, "ewa": 4.0, "nearest": 15.0}
# The others reach into cloud from clear pixels, so only this one should give lwcube's values.
SAME_METHOD = "nearest-lean"
MOST_RMS_DIFFERENCE = 1.5  # W m-2
LEAST_SHARED_CELLS = 0.98
MOST_BIAS = 0.2  # W m-2


class Run(NamedTuple):
    wall: float
    cpu: float
    output: str


def run(*arguments: object) -> Run:
    """Time a Python command, with the CPU time of all its processes."""

    def children() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    command = [sys.executable, *map(str, arguments)]
    cpu, wall = children(), time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | PEER_THREADS)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    wall = time.perf_counter() - wall
    return Run(wall, children() - cpu, done.stdout)


def build(folders: list[Path], out: Path) -> Run:
    settings = ["--algorithm", "cheng", "--periods", "daily", "--workers", CORES, "--out", out]
    return run("-m", "lwcube", "build", *folders, *settings)


def by_cell(daily: xr.Dataset) -> xr.Dataset:
    """Label by global row and column, since two programs' metres may differ in the last digit."""
    grid = GRIDS["1km"]
    rows = np.rint((grid.y(0) - daily.y.to_numpy()) / grid.cell_size).astype(int)
    columns = np.rint((daily.x.to_numpy() - grid.x(0)) / grid.cell_size).astype(int)
    return daily.assign_coords(y=rows, x=columns)


def agrees(cube: Path, other: Path) -> bool:
    """Print how the two products differ, and say whether they have the same values."""
    ours = by_cell(xr.open_zarr(cube, group="1km/daily", chunks=None))
    theirs = by_cell(xr.open_zarr(other, chunks=None))
    # With room to spare around the peer's window, so that cells that only we fill count too.
    margin = {dim: slice(int(theirs[dim][0]) - 600, int(theirs[dim][-1]) + 600) for dim in "yx"}
    agreed = True
    for name in ("lwup", "lwdn"):
        shared = either = total = squares = 0.0
        for day in theirs.time:
            mine = ours[name].sel(time=day, **margin).compute().astype(np.float32)
            other_day = theirs[name].sel(time=day).compute()
            difference = (mine - other_day).to_numpy()
            difference = difference[np.isfinite(difference)].astype(np.float64)
            shared += difference.size
            either += int(mine.count()) + int(other_day.count()) - difference.size
            total += difference.sum()
            squares += difference @ difference
        bias, rms = total / shared, np.sqrt(squares / shared)
        same = (
            abs(bias) <= MOST_BIAS
            and rms <= MOST_RMS_DIFFERENCE
            and shared / either >= LEAST_SHARED_CELLS
        )
        print(
            f"  {name}: {shared / either:.1%} of cells in both, bias {bias:+.3f}, "
            f"RMS difference {rms:.2f} W m-2"
        )
        agreed &= same
    return agreed


def report(name: str, timed: Run, count: int) -> None:
    print(
        f"{name:<21} {timed.wall:7.1f} s; a granule, {timed.wall / count:5.2f} s "
        f"and {timed.cpu / count:5.2f} s of CPU",
        flush=True,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--granules", type=int, default=24)
    parser.add_argument("--sensor", choices=("modis", "viirs"), default="modis")
    parser.add_argument("--peers", default="ewa-lean", help=f"any of {','.join(PEERS)}")
    arguments = parser.parse_args()
    count = arguments.granules
    folders = cheng_granules(arguments.cache, count, arguments.sensor)
    vapour = [reanalysis(arguments.cache, count)] if arguments.sensor == "viirs" else []

    met = True
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        # Untimed: numba compiles once for each installation, and the page cache is filled.
        build([folders[0], folders[min(6, count - 1)], *vapour], scratch / "warm.zarr")
        for path in (path for folder in folders for path in folder.iterdir()):
            path.read_bytes()
        if arguments.sensor == "modis":
            floor = float(run(HERE / "_floor.py", *folders).output)
            print(f"{'pyhdf alone':<21} {floor / count:.2f} s of CPU a granule to decompress")

        ours = build([*folders, *vapour], scratch / "lwcube.zarr")
        report("lwcube", ours, count)
        for peer in filter(None, arguments.peers.split(",")):
            theirs = run(HERE / "_satpy_pipeline.py", peer, scratch / f"{peer}.zarr", *folders)
            report(f"satpy, {peer}", theirs, count)
            ratio, target = theirs.wall / ours.wall, SPEED_UP_TARGETS.get(peer, 0)
            verdict = f"; target {target:g}: {'met' if ratio >= target else 'MISSED'}"
            print(f"  lwcube is {ratio:.1f} times as fast{verdict if target else ''}")
            print(f"  satpy takes {theirs.cpu / ours.cpu:.1f} times the CPU")
            met &= ratio >= target
            if (
                not agrees(scratch / "lwcube.zarr", scratch / f"{peer}.zarr")
                and peer == SAME_METHOD
            ):
                print("  The values DISAGREE.")
                met = False
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
