"""Opening a 25-year global cube, a year's series at one point, and the memory of a large export.

The cube is `cheng`'s, with 16 arrays. Its ledger lists every day, and it has chunks for a year at
one place and for a day over 25 tiles. They are links to one noisy, 60% clear chunk of each array,
so reads come from the page cache. Times are CPU seconds.
"""

import os
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import xarray as xr
from _timing import least_cpu

import lwcube
from lwcube._cube.ledger.ledger import Ledger
from lwcube._cube.ledger.records import DaySummary, State
from lwcube._cube.publish import Publisher
from lwcube._cube.storage.chunks import Chunk
from lwcube._cube.storage.store import ObjectStore
from lwcube._geometry.blocks import BLOCK, Block, Window
from lwcube._settings.method import choose_method, make_spec
from lwcube.grids import GRIDS, project

FIRST, LAST = date(2000, 1, 1), date(2024, 12, 31)
YEAR = {"start": "2020-01-01", "end": "2020-12-31"}
LON, LAT = 10.0, 45.0
WIDE = Window(4800, 10800, 21600, 27600)


def make_cube(path: Path) -> None:
    spec = make_spec(choose_method("cheng", {}), {})
    days = [FIRST + timedelta(n) for n in range((LAST - FIRST).days + 1)]
    globe, instruments = spec.region.window, ["modis_aqua", "modis_terra"]
    summaries = {day: DaySummary(576, day, day, instruments, globe, True, []) for day in days}
    ledger = Ledger(ObjectStore(path), State(spec, days=summaries))
    Publisher(ledger).cover(FIRST, LAST)
    ledger.save_state()

    random = np.random.default_rng(0)
    clear = random.random((30, 30)).repeat(20, 0).repeat(20, 1) < 0.6
    arrays = {}
    for name, array in spec.arrays("1km").items():
        values = (
            random.normal(8000, 60, clear.shape)
            if array.step
            else random.integers(1, 4, clear.shape)
        )
        arrays[name] = np.where(clear, values, array.fill).astype(array.dtype)
    here = Block(*(int(index) // BLOCK for index in GRIDS["1km"].cell(LON, LAT)))
    original = ledger.time_step("daily", FIRST)
    original.write(str(here.tile), {Chunk("1km", *here): arrays}, sweep=False)

    copies = [(day, here) for day in days if day.year == 2020]
    for day, block in copies + [(LAST, block) for block in WIDE.blocks()]:
        step = ledger.time_step("daily", day)
        for name in arrays:
            target = path / step.key(f"1km/{name}/{block.row}/{block.column}")
            target.parent.mkdir(parents=True, exist_ok=True)
            os.link(path / original.key(f"1km/{name}/{here.row}/{here.column}"), target)


def in_new_process(*arguments: object) -> tuple[float, float]:
    """CPU seconds, imports included, and the peak memory in MB."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *map(str, arguments)], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {arguments}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def measure(cube: Path) -> list[tuple[str, float, float | None, str]]:
    x, y = project(LON, LAT)

    def by_accessor() -> np.ndarray:
        return lwcube.open(cube, **YEAR)["lwup"].lwcube.point(LON, LAT).values

    def by_xarray() -> np.ndarray:
        year = xr.open_zarr(cube, group="1km/daily", chunks=None)["lwup"].sel(time="2020")
        return year.sel(x=x, y=y, method="nearest").values

    np.testing.assert_allclose(by_accessor(), by_xarray(), rtol=1e-6)
    year = [f"--{key}={value}" for key, value in YEAR.items()]
    extract = ["-m", "lwcube", "extract", cube, f"--point={LON},{LAT}", *year]
    export = ["-m", "lwcube", "export", cube, f"--start={LAST}", "--bbox=0,0,50,50"]
    export += ["--variables=lwup,lwdn,lwnet", "--out"]
    opening = ["-c", "import lwcube, sys; lwcube.open(sys.argv[1])", cube]

    def by_extract() -> object:
        return lwcube.extract(cube, point=(LON, LAT), **YEAR)

    def cold(*arguments: object) -> float:
        return min(in_new_process(*arguments)[0] for _ in range(3))

    def peak(suffix: str) -> float:
        return in_new_process(*export, cube.with_suffix(suffix))[1]

    return [
        ("open 25 years", least_cpu(lambda: lwcube.open(cube), 3), 2, "s"),
        ("  in a new process, imports included", cold(*opening), 2, "s"),
        ("open, and a year of lwup at a point", least_cpu(by_accessor, 3), 2, "s"),
        ("  by plain xarray", least_cpu(by_xarray, 3), None, "s"),
        ("  as a command, imports included", cold(*extract, "--variables=lwup"), 2, "s"),
        ("extract a year of all 16 arrays", least_cpu(by_extract, 3), 2, "s"),
        ("  as a command, imports included", cold(*extract), None, "s"),
        ("export 3 x 6000 x 6000 as netCDF", peak(".nc"), 600, "MB"),
        ("  as GeoTIFF", peak(".tif"), 600, "MB"),
    ]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        make_cube(cube := Path(folder, "long.zarr"))
        results = measure(cube)
    for label, value, target, unit in results:
        verdict = f"target {target} {unit}{'' if value < target else ': MISSED'}" if target else ""
        print(f"{label:<40}{value:>8.2f} {unit:<4}{verdict}")
    return int(any(target and value >= target for _, value, target, _ in results))


if __name__ == "__main__":
    sys.exit(main())
