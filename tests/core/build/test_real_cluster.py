"""Builds on a `dask scheduler` and `dask worker` processes, all on loopback."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import pytest
from distributed import Security
from toy_cubes import TOY_PLUGIN, contents, write

import lwcube
from lwcube import simulate
from lwcube._build import launch

LOOPBACK = ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port=0", f"--scheduler-file={file}")
        self.address = eventually(lambda: json.loads(file.read_text())["address"])

    def add_worker(self, threads=1, plugins=TOY_PLUGIN):
        return self._start(
            "worker", self.address, f"--nthreads={threads}", "--no-nanny", plugins=plugins
        )

    def _start(self, *arguments, plugins=""):
        paths = [plugins, os.environ.get("PYTHONPATH")]
        self.processes.append(
            subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                cwd=self.folder,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
                stderr=subprocess.DEVNULL,
            )
        )
        return self.processes[-1]


def eventually(attempt):
    for _ in range(2400):
        try:
            return attempt()
        except (OSError, ValueError):
            time.sleep(0.05)
    raise TimeoutError


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def test_workers_may_join_and_leave_and_the_scheduler_may_be_lost(
    build, cluster, inputs, cube, tmp_path
):
    def on_cluster():
        return build(client=None, scheduler=cluster.address, periods="daily")

    for day in range(1, 9):
        write(inputs, f"2020-07-0{day}T10:30", 300 + day, delay=0.2)
    with ThreadPoolExecutor() as background:
        running = background.submit(on_cluster)  # before any worker exists
        first = cluster.add_worker()
        eventually(lambda: min(cube.glob("_lwcube/pieces/*")))
        first.kill()
        cluster.add_worker()
        assert running.result().built == 8

        write(inputs, "2020-07-09T10:30")
        slow = write(inputs, "2020-07-10T10:30", delay=8)
        running = background.submit(on_cluster)
        eventually(lambda: (cube / "_lwcube/ledger/granules/2020-07-09.json").stat())
        cluster.scheduler.kill()
        with pytest.raises(lwcube.LwcubeError, match="scheduler was lost"):
            running.result()
    slow.unlink()
    build(periods="daily")
    build(periods="daily", out=tmp_path / "undisturbed.zarr")
    assert contents(cube) == contents(tmp_path / "undisturbed.zarr")


def test_four_threads_read_hdf4_as_one_does_and_a_lacking_plugin_is_named(
    build, cluster, inputs, cube, tmp_path
):
    cluster.add_worker(threads=4, plugins="")
    for day in range(1, 9):
        simulate.write_overpass(inputs, day=f"2020-07-0{day}", scans=2, products=["MOD05_L2"])
    settings = {"algorithm": "cheng-vapour", "periods": "daily", "grid": "5km"}
    assert build(client=None, scheduler=cluster.address, **settings).built == 8
    build(out=tmp_path / "serial.zarr", **settings)
    assert contents(cube) == contents(tmp_path / "serial.zarr")

    with pytest.raises(
        lwcube.LwcubeError, match=r"lwcube_toy.*Install the same lwcube and plugins"
    ):
        build(write(tmp_path), client=None, scheduler=cluster.address, out=tmp_path / "toy.zarr")


def test_a_worker_with_another_version_is_refused(build, inputs, monkeypatch):
    write(inputs)
    monkeypatch.setattr(launch, "software_versions", lambda names: dict.fromkeys(names, "0.0"))
    with pytest.raises(lwcube.LwcubeError, match=r"A worker has the plugin lwcube .* has 0\.0"):
        build()


@pytest.mark.parametrize("private", ["inputs", "cube"])
def test_a_worker_that_cannot_see_a_path_is_refused(build, inputs, tmp_path, monkeypatch, private):
    # This path is the working folder of whoever reads it, so the worker sees another one there.
    here = "/proc/self/cwd"
    if not os.path.isdir(here):
        pytest.skip("needs Linux's /proc")
    write(inputs)
    monkeypatch.chdir(tmp_path)
    place = (
        {"source": f"{here}/{inputs.name}"} if private == "inputs" else {"out": f"{here}/c.zarr"}
    )
    with pytest.raises(lwcube.LwcubeError, match=f"A worker cannot see {here}"):
        build(**place)


def test_a_local_build_encrypts_where_dask_is_told_to(build, inputs, tmp_path):
    pytest.importorskip("cryptography")
    made = Security.temporary()
    (pem := tmp_path / "dask.pem").write_text(made.tls_client_key + made.tls_client_cert)
    tls = {
        f"distributed.comm.tls.{role}.cert": str(pem) for role in ("scheduler", "worker", "client")
    }
    write(inputs)
    with dask.config.set({"distributed.comm.require-encryption": True}):
        with pytest.raises(lwcube.LwcubeError, match="requires encryption"):
            build(client=None, workers=1)
        with dask.config.set(tls | {"distributed.comm.tls.ca-file": str(pem)}):
            assert build(client=None, workers=1, periods="daily").built == 1
