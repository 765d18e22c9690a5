"""Inputs and cubes on a local S3 server that can be told to fail."""

import itertools
import json
import logging
import threading

import fsspec
import pytest
import xarray as xr
from moto.server import DomainDispatcherApplication, create_backend_app
from toy_cubes import contents, write
from werkzeug.serving import make_server

import lwcube
from lwcube._store import lock
from lwcube._store.objects import Objects

SMALL = {"tiles": "h19v04", "periods": "daily"}
_buckets = itertools.count()


class FlakyS3:
    def __init__(self):
        self.app = DomainDispatcherApplication(create_backend_app)
        self.refusal = lambda request: None

    def __call__(self, request, respond):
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
    s3.refusal = lambda request: None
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
    objects = Objects(f"{bucket}/cube.zarr", s3.options)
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
