"""CPU time and peak memory of one full-size granule through each algorithm.

    python benchmarks/granule_cost.py CACHE [ALGORITHM...]

It counts every process of a one-worker build, from the files to the daily means on each grid.
The worker is already running and has built a small granule, so start-up is left out.
"""

import argparse
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from _granules import complete_granule

import lwcube
from lwcube._build.workers.cluster import local_cluster

# Seconds of CPU. Algorithms with no target of their own are held to that of `cheng`.
CPU_TARGETS = {
    **dict.fromkeys(("cheng", "cheng-vapour", "lst-emissivity", "jiao", "glass"), 3.0),
    "verma": 4.0,
    "chen": 5.0,
}
MEMORY_TARGET = 1.5  # GB a worker
OPTIONS = {"verma": {"albedo": 0.2}}


@dataclass
class Cost:
    cpu: float = 0.0
    gigabytes: float = 0.0


def cpu_seconds() -> float:
    """Of this process and all its descendants, living or waited for."""
    this = psutil.Process()
    return sum(sum(process.cpu_times()[:4]) for process in [this, *this.children(recursive=True)])


@contextmanager
def measure() -> Iterator[Cost]:
    """Memory is the greatest sum over the worker's processes, sampled every 20 ms."""
    cost, done, workers = Cost(), threading.Event(), psutil.Process().children(recursive=True)

    def watch() -> None:
        while not done.wait(0.02):
            with suppress(psutil.NoSuchProcess):
                resident = sum(process.memory_info().rss for process in workers)
                cost.gigabytes = max(cost.gigabytes, resident / 1e9)

    watcher, before = threading.Thread(target=watch), cpu_seconds()
    watcher.start()
    try:
        yield cost
    finally:
        done.set()
        watcher.join()
    cost.cpu = cpu_seconds() - before


def granule_cost(algorithm: str, cache: Path) -> Cost:
    place = "arctic" if algorithm == "chen" else "temperate"
    small, full = complete_granule(cache, place, scans=2), complete_granule(cache, place)
    with tempfile.TemporaryDirectory() as scratch, local_cluster(workers=1) as client:

        def build(folder: Path) -> None:
            report = lwcube.build(
                [folder],
                algorithm=algorithm,
                out=Path(scratch, f"{folder.name}.zarr"),
                periods=["daily"],
                options=OPTIONS.get(algorithm),
                client=client,
                progress=False,
            )
            if report.built != 1:
                sys.exit(f"{algorithm} did not build {folder}: {report.problems}")

        build(small)
        with measure() as cost:
            build(full)
    return cost


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("algorithms", nargs="*", default=list(CPU_TARGETS))
    arguments = parser.parse_args()
    missed = False
    for algorithm in arguments.algorithms:
        cost, target = granule_cost(algorithm, arguments.cache), CPU_TARGETS[algorithm]
        met = cost.cpu <= target and 0 < cost.gigabytes <= MEMORY_TARGET
        missed |= not met
        print(
            f"{algorithm:<15} {cost.cpu:5.2f} s of CPU (target {target:g}), "
            f"{cost.gigabytes:.2f} GB (target {MEMORY_TARGET}): {'met' if met else 'MISSED'}",
            flush=True,
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
