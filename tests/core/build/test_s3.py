"""Inputs and cubes on a local S3 server that can be told to fail."""

import contextlib
import itertools
import json
import logging
import os
import re
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import fsspec
import pytest
import released
import xarray as xr
from moto.server import DomainDispatcherApplication, create_backend_app
from toy_cubes import contents, write
from werkzeug.serving import make_server

import lwcube
from lwcube._cube.ledger import lock
from lwcube._cube.storage.store import ObjectStore

SMALL = {"tiles": "h19v04", "periods": "daily"}
_buckets = itertools.count()
_DEAD_LEASE = json.dumps({"host": socket.gethostname(), "pid": os.getpid(), "born": 0}).encode()


class FlakyS3:
    def __init__(self):
        self.app = DomainDispatcherApplication(create_backend_app)
        self.refusal = lambda request: None
        self.keeps_objects = False

    def __call__(self, request, respond):
        if self.keeps_objects and request["QUERY_STRING"].startswith("delete"):
            # As S3 answers a bulk delete without s3:DeleteObject: 200, with an error for each key.
            body = request["wsgi.input"].read(int(request["CONTENT_LENGTH"])).decode()
            keys = re.findall("<Key>.*?</Key>", body)
            errors = "".join(f"<Error>{key}<Code>AccessDenied</Code></Error>" for key in keys)
            respond("200 OK", [("Content-Type", "application/xml")])
            return [f"<DeleteResult>{errors}</DeleteResult>".encode()]
        if not (refusal := self.refusal(request)):
            return self.app(request, respond)
        request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        respond(refusal, [("Content-Type", "application/xml")])
        return [f"<Error><Code>{refusal[4:]}</Code><Message>{refusal}</Message></Error>".encode()]


@pytest.fixture(scope="module")
def s3():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    flaky = FlakyS3()
    server = make_server("127.0.0.1", 0, flaky, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    flaky.options = {
        "key": "dummy",
        "secret": "dummy-secret",
        "endpoint_url": f"http://127.0.0.1:{server.port}",
        "client_kwargs": {"region_name": "us-west-2"},
    }
    flaky.files = fsspec.filesystem("s3", use_listings_cache=False, **flaky.options)
    yield flaky
    server.shutdown()


@pytest.fixture
def bucket(s3):
    s3.refusal, s3.keeps_objects = lambda request: None, False
    s3.files.mkdir(name := f"s3://bucket-{next(_buckets)}")
    return name


def test_a_cube_on_s3_equals_one_on_disk_despite_passing_errors(
    build, s3, bucket, inputs, cube, tmp_path
):
    settings = SMALL | {"zarr_format": 3}
    remote = settings | {"out": f"{bucket}/cube.zarr", "storage_options": s3.options}
    write(inputs, "2020-07-01T10:30", 300)
    later = write(inputs, "2020-07-03T10:30", 320)
    s3.files.put(str(inputs), f"{bucket}/in", recursive=True)
    s3.files.pipe(junk := f"{bucket}/in/VALUE.one.20200704T103000.a.toy", b"<html>")
    build(**settings)

    s3.refusal = lambda request: "403 AccessDenied" if "/lwup/c/" in request["PATH_INFO"] else None
    with pytest.raises(lwcube.CubeError, match=r"Cannot write s3://.*same command again"):
        build(f"{bucket}/in/{later.name}", **remote)
    requests = itertools.count()
    s3.refusal = lambda request: "503 SlowDown" if next(requests) % 61 == 0 else None
    assert build(f"{bucket}/in/*0703*", **remote).unchanged == 1
    report = build(f"{bucket}/in", **remote)
    assert (report.built, [problem.path for problem in report.problems]) == (1, [junk])

    s3.refusal = lambda request: None
    assert lwcube.verify(remote["out"], storage_options=s3.options) == []
    s3.files.get(remote["out"], str(tmp_path / "copy.zarr"), recursive=True)
    assert contents(tmp_path / "copy.zarr") == contents(cube)
    assert not any(
        b"dummy-secret" in p.read_bytes() for p in (tmp_path / "copy.zarr").rglob("*.json")
    )
    coarse = xr.open_zarr(
        remote["out"], group="1deg/daily", storage_options=s3.options, chunks=None
    )
    assert coarse.lwup.max(["lat", "lon"]).fillna(0).values.tolist() == [300, 0, 320]


def test_a_prefix_that_is_no_cube_is_refused(build, s3, bucket, inputs):
    write(inputs)
    s3.files.pipe(f"{bucket}/papers/thesis.tex", b"precious")
    for out in ("papers", "papers/thesis.tex"):
        with pytest.raises(lwcube.CubeError, match="not an lwcube cube"):
            build(out=f"{bucket}/{out}", storage_options=s3.options)
    assert len(s3.files.find(bucket)) == 1


def test_a_lease_blocks_only_while_its_holder_lives(s3, bucket, monkeypatch):
    monkeypatch.setattr(lock, "_HEARTBEAT_SECONDS", 0.25)
    objects = ObjectStore(f"{bucket}/cube.zarr", s3.options)
    with lock.locked(objects):
        lease = json.loads(objects.get("_lwcube/lease.json"))
        for host in (lease["host"], "another-machine"):
            monkeypatch.setattr(lock.socket, "gethostname", lambda host=host: host)
            with pytest.raises(lwcube.CubeError, match="Another build"), lock.locked(objects):
                pass
    # Left by a dead process of this machine, and by one of a machine that has gone quiet.
    for dead in ({"host": "another-machine", "born": 0}, {}):
        objects.put({"_lwcube/lease.json": json.dumps(lease | dead).encode()})
        with lock.locked(objects) as guard:
            guard()
        assert objects.get("_lwcube/lease.json") is None


def test_refused_deletes_stop_the_build_before_a_day_is_misdated(build, s3, bucket, inputs):
    remote = SMALL | {"out": f"{bucket}/cube.zarr", "storage_options": s3.options, "grid": "5km"}

    def daily():
        cube = xr.open_zarr(remote["out"], group="1deg/daily", storage_options=s3.options)
        values = cube.lwup.max(["lat", "lon"]).to_series().dropna()
        return {time.day: value for time, value in values.items()}

    s3.keeps_objects = True
    build(write(inputs, "2020-07-03T10:30", 303), **remote)
    ObjectStore(remote["out"], s3.options).put({"_lwcube/lease.json": _DEAD_LEASE})
    with pytest.raises(lwcube.CubeError, match="s3:DeleteObject"):
        build(write(inputs, "2020-07-01T10:30", 301), **remote)
    assert daily() == {3: 303}
    assert not lwcube.info(remote["out"], storage_options=s3.options)["complete"]

    s3.keeps_objects = False
    ObjectStore(remote["out"], s3.options).delete(["_lwcube/lease.json"])
    build(**remote)
    assert daily() == {1: 301, 3: 303}


@pytest.mark.parametrize("left", [None, _DEAD_LEASE], ids=["free", "abandoned"])
def test_a_late_write_does_not_win_the_lease_too(s3, bucket, monkeypatch, left):
    monkeypatch.setattr(lock, "_HEARTBEAT_SECONDS", 1.0)
    objects = ObjectStore(f"{bucket}/cube.zarr", s3.options)
    if left:
        objects.put({"_lwcube/lease.json": left})
    writes, delayed = itertools.count(), threading.Event()

    def delay_the_first_write(request):
        if request["REQUEST_METHOD"] == "PUT" and next(writes) == 0:
            delayed.set()
            time.sleep(0.7)

    def hold():
        with contextlib.suppress(lwcube.CubeError), lock.locked(objects):
            time.sleep(1)
            return True
        return False

    s3.refusal = delay_the_first_write
    with ThreadPoolExecutor() as pool:
        late = pool.submit(hold)
        assert delayed.wait(20)
        assert (hold(), late.result()) == (True, False)


def test_a_damaged_remote_tile_is_named_by_its_url_and_tried_again(build, s3, bucket, tmp_path):
    granules = released.write_day(tmp_path / "in", (10, 45), "2020-07-01")
    name = "MCD12Q1.A2020001.h18v04.061.2022171161700.hdf"
    s3.files.pipe(url := f"{bucket}/{name}", b"<html>")
    settings = released.settings("glass") | {"storage_options": s3.options}
    for _ in range(2):
        assert url in [problem.path for problem in build([granules, url], **settings).problems]
