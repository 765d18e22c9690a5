"""CPU time of the chen algorithm on a full granule, and of training it on 50,000 match-ups.

python benchmarks/chen.py

The granule is simulated, and sunlit throughout, so that every pixel takes the larger network.
"""

import contextlib
import io
import sys
import tempfile
import time
import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from _timing import least_cpu

import lwcube
from lwcube import simulate
from lwcube.plugin import find_algorithm
from lwcube_chen import science

ROWS = 50_000
RETRIEVAL_SECONDS, RETRIEVAL_MB, TRAINING_SECONDS = 1.5, 400, 300


def within(label: str, measured: float, target: float, units: str) -> bool:
    print(f"{label:46}{measured:8.2f} {units} (target {target:g})", flush=True)
    return measured <= target


def retrieval(folder: Path) -> bool:
    """Ten scans, repeated to a granule's 2,030 rows, with two of Terra's detectors dead."""
    simulate.write_overpass(folder, over=(-40, 75), scans=10, products=["MOD021KM", "MOD03"])
    chen = find_algorithm("chen")
    fields = [*science.SOLAR, *science.THERMAL, "elevation"]
    fields += [f"{body}_{angle}" for body in ("solar", "view") for angle in ("zenith", "azimuth")]
    [part] = lwcube.swaths(folder, fields)
    rows = np.arange(2030) % 100
    swath = replace(
        part,
        **{name: getattr(part, name)[rows] for name in ("lon", "lat", "time")},
        fields={name: part[name][rows] for name in fields},
    )
    swath["reflectance_5"][3::10] = swath["radiance_29"][5::10] = np.nan

    seconds = least_cpu(lambda: chen.retrieve(swath, chen.options()), 3)
    tracemalloc.start()
    chen.retrieve(swath, chen.options())
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    fast = within("retrieve, full granule", seconds, RETRIEVAL_SECONDS, "s")
    return within("memory beyond its inputs", megabytes, RETRIEVAL_MB, "MB") and fast


def training(folder: Path) -> bool:
    """The worst case: every row is model I's, and the target is too smooth to stop a fit early."""
    random = np.random.default_rng(0)
    inputs = random.random((ROWS, len(science.DAY_INPUTS)))
    table = pd.DataFrame(inputs, columns=science.DAY_INPUTS).assign(
        site=np.arange(ROWS) % 80,
        lat=70,
        time=np.datetime64("2020-04-01T00:00") + np.arange(ROWS) * np.timedelta64(4, "m"),
        rn_24h=20 * np.sin(inputs @ random.normal(0, 0.6, (inputs.shape[1], 8))).sum(axis=1),
    )
    table.to_csv(folder / "table.csv", index=False)
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        lwcube.train("chen", matchups=folder / "table.csv", out=folder / "model.json")
    seconds = time.process_time() - start
    return within(f"train and score, {ROWS:,} rows", seconds, TRAINING_SECONDS, "s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if all([retrieval(Path(scratch)), training(Path(scratch))]) else 1)
