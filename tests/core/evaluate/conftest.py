"""Cubes of known values, built by the real engine from a made-up reader in this process."""

import json
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import dask
import numpy as np
import pytest
from distributed import Client

import lwcube
from lwcube._build.workers import sandbox
from lwcube._build.workers.cluster import QUIET_DASK
from lwcube.plugin import Algorithm, Instrument, Needs, Output, Swath, SwathFile, SwathReader
from lwcube.plugin._registry import installed

# Two whole 1° cells wide and high, and a fifth of a third column.
PLAINS = (-101, 40, -98.8, 42)
CLOUD = (-100.9, 41.1, -100.6, 41.4)
IN_PROCESS = {
    "processes": False,
    "n_workers": 1,
    "threads_per_worker": 1,
    "protocol": "tcp",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "set_as_default": False,
}


class PatchReader(SwathReader):
    """A granule is a JSON description of a box. Values rise by `slope` a degree northwards."""

    name = "patch"
    instruments = (Instrument("patch", "am"), Instrument("patch", "pm"))

    def products(self, instrument):
        return {"PATCH": ("lst", "cloud_fraction")}

    def identify(self, path):
        platform, start = Path(path).stem.split("_")
        start = datetime.strptime(start, "%Y-%m-%dT%H%M")
        return [SwathFile(path, "PATCH", Instrument("patch", platform), start)]

    def read(self, granule, fields):
        patch = json.loads(Path(granule.files["PATCH"]).read_text())
        west, south, east, north = patch["box"]
        lat, lon = np.mgrid[north - 0.005 : south : -0.01, west + 0.005 : east : 0.01]
        left, bottom, right, top = CLOUD
        cloudy = (lon > left) & (lon < right) & (lat > bottom) & (lat < top)
        value = patch["value"] + patch["slope"] * (np.floor(lat) - np.floor(south))
        return Swath(
            instrument=granule.instrument,
            lon=np.float32((lon + 180) % 360 - 180),
            lat=np.float32(lat),
            time=np.full(len(lat), granule.start, "M8[s]"),
            rows_per_scan=len(lat),
            fields={"lst": np.float32(value), "cloud_fraction": np.float32(cloudy)},
            simulated=patch["simulated"],
        )


class AllSky(Algorithm):
    """lwup is the patch's value; rn, rn_daytime and rn_24h are 100, 150 and 200 less.

    lwup and rn_24h have an uncertainty of 4.
    """

    name = "patch-all"
    sky = "all-sky"
    flags = ("other", "cloudy")

    def needs(self, instrument, options):
        return Needs(["lst", "cloud_fraction"])

    def outputs(self, options):
        names = ("lwup", "rn", "rn_daytime", "rn_24h")
        return [Output(name, uncertainty=name in ("lwup", "rn_24h")) for name in names]

    def retrieve(self, swath, options):
        less = {"lwup": 0, "rn": 100, "rn_daytime": 150, "rn_24h": 200}
        flags = {"quality_flag": np.uint16(1 + 2 * swath["cloud_fraction"])}
        errors = {f"{name}_uncertainty": 0 * swath["lst"] + 4 for name in ("lwup", "rn_24h")}
        return {name: swath["lst"] - amount for name, amount in less.items()} | flags | errors


class ClearSky(AllSky):
    name = "patch-clear"
    sky = "clear-sky"
    flags = ()

    def outputs(self, options):
        return [Output("lwup", day_night_mean=True)]

    def retrieve(self, swath, options):
        return {"lwup": np.where(swath["cloud_fraction"] > 0, np.nan, swath["lst"])}


class DayOnly(ClearSky):
    name = "patch-overpass"

    def outputs(self, options):
        return [Output("lwup")]


@pytest.fixture(scope="session")
def make_cube(tmp_path_factory):
    """`values` maps granule names, such as ``am_2020-07-03T1730``, to their values."""

    def make(algorithm, values, box=PLAINS, slope=10, simulated=False, **settings):
        folder = tmp_path_factory.mktemp("cube")
        for name, value in values.items():
            area = box[name] if isinstance(box, dict) else box
            patch = {"box": area, "value": value, "slope": slope, "simulated": simulated}
            (folder / f"{name}.patch").write_text(json.dumps(patch))
        granules, registry = sorted(folder.iterdir()), installed()
        direct = SimpleNamespace(call=lambda timeout, function, *arguments: function(*arguments))
        with (
            pytest.MonkeyPatch.context() as patched,
            dask.config.set(QUIET_DASK),
            Client(**IN_PROCESS) as threads,
        ):
            patched.setattr(sandbox, "for_this_thread", lambda: direct)
            patched.setitem(registry.versions, "patch", "1")
            for kind, index, item in (
                ("reader", registry.readers, PatchReader()),
                ("algorithm", registry.algorithms, algorithms[algorithm]),
            ):
                patched.setitem(index, item.name, item)
                patched.setitem(registry.providers, (kind, item.name), "patch")
            out = folder / "my cube [é].zarr"
            built = lwcube.build(granules, algorithm=algorithm, out=out, client=threads, **settings)
        assert not built.problems
        return out

    algorithms = {algorithm.name: algorithm for algorithm in (AllSky(), ClearSky(), DayOnly())}
    return make


@pytest.fixture(scope="session")
def all_sky(make_cube):
    """One whole 8-day period, seen at 17:35 UTC. lwup is 400 on 3 July, and 2 more each day."""
    return make_cube("patch-all", {f"am_2020-07-{3 + n:02}T1735": 400 + 2 * n for n in range(8)})


@pytest.fixture(scope="session")
def clear_sky(make_cube):
    """3 July by day, five minutes after `all_sky` and 3 higher, and by night."""
    values = {"pm_2020-07-03T1740": 403, "pm_2020-07-03T0810": 350}
    return make_cube("patch-clear", values, simulated=True)
