"""After any interruption, running the build again gives the undisturbed cube, byte for byte."""

import contextlib
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time

import distributed
import numpy as np
import psutil
import pytest
from toy_cubes import TOY_PLUGIN, contents, lattice, write, written_times

import lwcube
from lwcube._cube.storage.store import ObjectStore

SETTINGS = {"tiles": "h18v04,h19v04", "periods": "daily,8day"}


@pytest.fixture
def rebuild(build):
    return lambda **more: build(**SETTINGS | more)


@pytest.fixture
def undisturbed(rebuild, inputs, cube, tmp_path):
    """Leaves `cube` and its copy `before` with work to do: earlier days, and a replaced granule."""
    write(inputs, "2020-07-09T10:30", 280, where=lattice(8, 45))
    write(inputs, "2020-07-10T10:30", 290)
    rebuild()
    shutil.copytree(cube, tmp_path / "before")
    write(inputs, "2020-07-09T10:30", 300, version="b")
    for n in range(4):
        write(inputs, f"2020-07-0{1 + n // 2}T{10 + 11 * (n % 2)}:00", 310 + n, delay=0.05)
    rebuild(out=tmp_path / "undisturbed.zarr")
    return contents(tmp_path / "undisturbed.zarr")


@pytest.fixture
def start(inputs, cube):
    started = []

    def run(workers=2, **popen):
        flags = [f"--{name}={value}" for name, value in SETTINGS.items()]
        command = [
            "build",
            inputs,
            "--algorithm=toy",
            "--out",
            cube,
            f"--workers={workers}",
            *flags,
        ]
        environment = os.environ | {"PYTHONPATH": TOY_PLUGIN}
        process = psutil.Popen(
            [sys.executable, "-m", "lwcube", *command],
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            **popen,
        )
        started.append(process)
        return process

    yield run
    for process in started:
        kill(family(process))
        process.wait()
        process.stderr.close()


def family(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def kill(processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def wait_for_writing(process, cube):
    def snapshot():
        with contextlib.suppress(FileNotFoundError):
            return written_times(cube / "_lwcube")

    before = snapshot()
    wait_until(lambda: process.poll() is not None or snapshot() != before)


def reset(cube):
    shutil.rmtree(cube)
    shutil.copytree(cube.parent / "before", cube)


def test_sigkill_at_twenty_random_moments(start, undisturbed, cube):
    moments = random.Random(0)
    process = start()
    wait_for_writing(process, cube)
    began = time.monotonic()
    assert process.wait() == 0
    duration = time.monotonic() - began
    assert contents(cube) == undisturbed  # with two workers, where that had one
    reset(cube)

    kills = 0
    while kills < 20:
        process = start()
        wait_for_writing(process, cube)
        time.sleep(moments.uniform(0, 0.7 * duration))
        kill(family(process))
        kills += process.wait() == -signal.SIGKILL
        assert process.returncode in (0, -signal.SIGKILL), process.stderr.read()
        if not lwcube.verify(cube) and lwcube.info(cube)["granules"] == 6:
            assert contents(cube) == undisturbed
            reset(cube)
    assert start().wait() == 0
    assert contents(cube) == undisturbed


@pytest.mark.parametrize("operation", ["put", "move_tree"])
def test_dying_at_chosen_writes_of_the_ledger_and_the_axis(
    rebuild, undisturbed, cube, monkeypatch, operation
):
    real, stride = getattr(ObjectStore, operation), {"put": 4, "move_tree": 45}[operation]
    for survives in range(1, 1000, stride):
        calls = iter(range(survives))

        def doomed(*arguments, calls=calls):
            if next(calls, None) is None:
                raise KeyboardInterrupt
            real(*arguments)

        with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            patch.setattr(ObjectStore, operation, doomed)
            rebuild()
            break
        assert "unfinished" in lwcube.verify(cube)[0]
        rebuild()
        assert contents(cube) == undisturbed
        reset(cube)
    assert survives > 2 * stride


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_live_build_holds_the_cube_and_a_dead_one_leaves_nothing(
    start, rebuild, undisturbed, inputs, cube, stop
):
    slow = write(inputs, "2020-07-05T10:30", delay=100)
    process = start(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for_writing(process, cube)
    with pytest.raises(lwcube.CubeError, match="Another build is writing"):
        rebuild()
    everyone = family(process)
    process.send_signal(stop)
    said = process.communicate()[1]
    wait_until(lambda: not any(map(is_alive, everyone)))
    assert "Traceback" not in said
    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert "same command again" in said
    slow.unlink()
    rebuild()
    assert contents(cube) == undisturbed


def test_ctrl_c_while_the_cluster_starts_is_not_lost_and_closes_it(inputs, cube, monkeypatch):
    made = []

    class Interrupted(distributed.LocalCluster):
        def __init__(self, **options):
            super().__init__(**options)
            made.append(self)
            with contextlib.suppress(KeyboardInterrupt):  # as some imports do
                signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(distributed, "LocalCluster", Interrupted)
    write(inputs, "2020-07-05T10:30")
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            lwcube.build(inputs, algorithm="toy", out=cube, workers=1)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert [cluster.status.name for cluster in made] == ["closed"]


def test_killed_workers_are_replaced_and_all_listen_on_loopback(start, undisturbed, cube):
    process = start(workers=1)
    wait_for_writing(process, cube)
    listening = [c for p in family(process) for c in p.net_connections() if c.status == "LISTEN"]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    kill(process.children()[0].children())
    assert process.wait() == 0
    assert contents(cube) == undisturbed


def test_losing_the_workers_host_stops_the_build(start, rebuild, undisturbed, inputs, cube):
    slow = write(inputs, "2020-07-05T10:30", delay=100)
    process = start()
    wait_for_writing(process, cube)
    everyone = family(process)
    process.children()[0].kill()
    assert "The local workers were killed" in process.communicate()[1]
    wait_until(lambda: not any(map(is_alive, everyone)))
    slow.unlink()
    rebuild()
    assert contents(cube) == undisturbed


def test_a_full_disk_stops_the_build_and_a_rerun_completes_it(
    start, rebuild, inputs, cube, tmp_path
):
    noise = np.random.default_rng(0).uniform(200, 500, (300, 300))
    write(inputs, value=noise, where=lattice(shape=noise.shape))
    rebuild(out=tmp_path / "undisturbed.zarr")
    # A limit on file size fails a write part of the way through, as a full disk does.
    process = start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000,) * 2))
    said = process.communicate()[1]
    assert process.returncode == 1
    assert "Free some space" in said
    assert "Traceback" not in said
    rebuild()
    assert contents(cube) == contents(tmp_path / "undisturbed.zarr")
