"""`lwcube build --fetch` against the tests' stand-in for NASA, on loopback.

    python benchmarks/fetching.py speed CACHE [--granules 24]
    python benchmarks/fetching.py kills [--rounds 4]
    python benchmarks/fetching.py length

`speed` holds the link to 50 MB/s, and compares a build with a bare download of the same full-size
simulated granules, which are kept in CACHE. Run it on an idle machine: the ratio is of wall time.
`kills` sends SIGKILL at random moments, amid bad transfers, and compares the finished cube with one
built from disk. `length` compares the memory and scratch space of 30 days and of 300.
"""

import argparse
import contextlib
import os
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import psutil
import requests
from _granules import cheng_granules

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from nasa_stand_in import StandIn, size_of
from toy_cubes import TOY_PLUGIN, contents, lattice, write

WORKERS = 2
BYTES_A_SECOND = 50e6
MOST_TIME_OVER_DOWNLOAD = 1.2
MOST_SCRATCH = WORKERS * 1e9
MOST_GROWTH = 1.1
BARE_SECONDS = 5
FIRST_DAY = date(2020, 7, 1)
TOY = ["--algorithm=toy", "--bbox=14,46,16,48", f"--start={FIRST_DAY}", "--end=2021-06-30"]


class Run(NamedTuple):
    """`scratch` and `memory` are peaks in bytes; the memory is of the process that was started."""

    status: int
    wall: float
    scratch: int
    memory: int


class Bench(NamedTuple):
    nasa: StandIn
    folder: Path

    def build(self, *arguments: object, kill_after: float | None = None) -> Run:
        command = [sys.executable, "-m", "lwcube", "build", f"--workers={WORKERS}", *arguments]
        paths = {"PYTHONPATH": os.pathsep.join([TOY_PLUGIN, *sys.path])}
        environment = os.environ | self.nasa.environment(self.folder) | paths
        began, scratch, memory = time.perf_counter(), 0, 0
        with psutil.Popen(list(map(str, command)), env=environment) as process:
            while process.poll() is None:
                scratch = max(scratch, size_of(self.folder / "scratch"))
                with contextlib.suppress(psutil.Error):
                    memory = max(memory, process.memory_info().rss)
                if kill_after is not None and time.perf_counter() - began > kill_after:
                    process.kill()
                time.sleep(0.05)
            status = process.wait()
        return Run(status, time.perf_counter() - began, scratch, memory)

    def fetch(self, *arguments: object, kill_after: float | None = None) -> Run:
        scratch = self.folder / "scratch"
        run = self.build("--fetch", "--scratch", scratch, *arguments, kill_after=kill_after)
        if run.status > 0 or (run.status == 0 and list(scratch.glob("*"))):
            sys.exit(f"The build ended with status {run.status}, or left files in {scratch}.")
        return run

    def publish_toys(self, days: int, a_day: int, side: int) -> None:
        where = lattice(shape=(side, side))
        for number in range(days * a_day):
            start = f"{FIRST_DAY + timedelta(number // a_day)}T{4 + 4 * (number % a_day):02}:30"
            self.nasa.publish(write(self.folder / "in", start, 300 + number % 50, where=where))


@contextlib.contextmanager
def bench() -> Iterator[Bench]:
    with StandIn() as nasa, tempfile.TemporaryDirectory() as folder:
        yield Bench(nasa, Path(folder))


def bare_rate(nasa: StandIn) -> float:
    """Bytes a second of plain requests that keep nothing, over a few seconds."""
    began, size = time.perf_counter(), 0
    with requests.Session() as session:
        session.trust_env = False
        for name in sorted(nasa.granules, key=lambda name: -nasa.granules[name].size):
            with session.get(f"{nasa.bucket}/{name}", stream=True, timeout=60) as response:
                size += sum(map(len, response.iter_content(1 << 20)))
            if time.perf_counter() - began > BARE_SECONDS:
                break
    return size / (time.perf_counter() - began)


def speed(cache: Path, granules: int) -> bool:
    with bench() as b:
        for folder in cheng_granules(cache, granules):
            b.nasa.publish(*folder.iterdir())
        b.nasa.bytes_a_second = BYTES_A_SECOND
        volume = sum(granule.size for granule in b.nasa.granules.values())
        # The link's own rate is the stricter measure wherever the bare download falls short of it.
        bare, ideal = volume / bare_rate(b.nasa), volume / BYTES_A_SECOND
        # A strip along the tracks, which every granule crosses.
        where = ["--bbox=29,15,32,55", f"--start={FIRST_DAY}", "--end=2020-07-31"]
        run = b.fetch("--algorithm=cheng", *where, "--out", b.folder / "cube")
    print(
        f"{volume / 1e9:.2f} GB: bare download {bare:.1f} s ({ideal:.1f} s at the link's rate), "
        f"build {run.wall:.1f} s.\nRatio {run.wall / bare:.2f} ({run.wall / ideal:.2f}), target "
        f"{MOST_TIME_OVER_DOWNLOAD}. Scratch peaked at {run.scratch / 1e6:.0f} MB."
    )
    return run.wall <= MOST_TIME_OVER_DOWNLOAD * bare and run.scratch < MOST_SCRATCH


def kills(rounds: int) -> bool:
    chance, same, killed = random.Random(0), True, 0
    with bench() as b:
        b.publish_toys(days=10, a_day=3, side=40)
        b.build(b.folder / "in", *TOY, "--out", b.folder / "from-disk")
        expected = {
            k: v for k, v in contents(b.folder / "from-disk").items() if "/pieces/" not in k
        }
        fetching = [*TOY, "--instruments=toy_one", "--prune", "--out"]
        b.nasa.bytes_a_second = 200e3
        whole = b.fetch(*fetching, b.folder / "timed").wall
        for number in range(rounds):
            cube = b.folder / f"cube-{number}"
            for name in chance.sample(sorted(b.nasa.granules), 4):
                b.nasa.faults[name] = [chance.choice(["flipped", "cut", "dropped", (429, "0")])]
            for _ in range(3):
                killed += (
                    b.fetch(*fetching, cube, kill_after=chance.uniform(0.2, 1) * whole).status < 0
                )
            b.fetch(*fetching, cube)
            same &= expected == {k: v for k, v in contents(cube).items() if "/pieces/" not in k}
    print(f"{killed} kills in {rounds} cubes. All equal the cube from disk: {same}.")
    return same


def length() -> bool:
    runs = {}
    with bench() as b:
        b.publish_toys(days=300, a_day=1, side=60)
        for days in (30, 300):
            flags = [f"--end={FIRST_DAY + timedelta(days - 1)}", "--periods=daily", "--grid=5km"]
            run = b.fetch(*TOY, *flags, "--instruments=toy_one", "--out", b.folder / f"{days}")
            runs[days] = run
        granule = max(granule.size for granule in b.nasa.granules.values())
    for days, run in runs.items():
        print(
            f"{days} days: {run.memory / 1e6:.0f} MB, {run.scratch / granule:.1f} granules waiting."
        )
    return (
        runs[300].memory <= MOST_GROWTH * runs[30].memory
        and runs[300].scratch <= 3 * WORKERS * granule
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "kills", "length"])
    parser.add_argument("cache", type=Path, nargs="?")
    parser.add_argument("--granules", type=int, default=24)
    parser.add_argument("--rounds", type=int, default=4)
    given = parser.parse_args()
    if given.what == "speed" and not given.cache:
        parser.error("speed needs CACHE")
    checks = {
        "speed": lambda: speed(given.cache, given.granules),
        "kills": lambda: kills(given.rounds),
        "length": length,
    }
    sys.exit(0 if checks[given.what]() else "A target was missed.")
