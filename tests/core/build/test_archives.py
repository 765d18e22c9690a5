"""Granules inside archives, and files that a build passes over."""

import gzip
import io
import random
import tarfile
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from toy_cubes import contents, write

from lwcube import InputError
from lwcube._inputs.inventory import inspect_file, take_inventory
from lwcube._inputs.remote import local_copies
from lwcube._support.gzip_stream import GzipStream
from lwcube._support.listing import Listing

GRANULE = "VALUE.one.20200701T103000.a.toy"


def pack(path, members):
    path.parent.mkdir(exist_ok=True)
    if path.suffix in (".zip", ".nc"):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, data)
        return path
    with tarfile.open(path, "w" if path.suffix == ".tar" else "w:gz") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return path


def inventory(*inputs):
    return take_inventory(Listing(inputs, {}), lambda path: inspect_file(path, {}))


def test_packed_granules_give_the_same_cube_and_are_then_unchanged(build, inputs, cube, tmp_path):
    a, b, c, d, e = (write(inputs, f"2020-07-01T{hour}:30", 280 + hour) for hour in range(10, 15))
    build(periods="daily")
    packed = tmp_path / "packed!"
    pack(packed / "a.zip", {f"order/{a.name}": a.read_bytes(), "README.txt": b"Thanks"})
    pack(packed / "b.tar", {f"../../{b.name}": b.read_bytes()})
    pack(packed / "c.tgz", {c.name: c.read_bytes(), f"{d.name}.gz": gzip.compress(d.read_bytes())})
    (packed / f"{e.name}.gz").write_bytes(gzip.compress(e.read_bytes()))
    before = sorted(tmp_path.iterdir()), sorted(packed.iterdir())

    report = build(packed, out=inputs / "other.zarr", periods="daily")
    assert (report.built, report.problems) == (5, [])
    assert report.notices == ["Passed over 1 file(s) that no reader knows."]
    assert contents(inputs / "other.zarr") == contents(cube)
    assert (sorted(tmp_path.iterdir()), sorted(packed.iterdir())) == before
    assert build(packed, out=inputs / "other.zarr", periods="daily").unchanged == 5


def test_a_zip_under_another_ending_is_known_by_content(tmp_path):
    [files] = inventory(pack(tmp_path / "download.nc", {GRANULE: b"x"})).granules.values()
    assert files["VALUE"].path == f"{tmp_path}/download.nc!/{GRANULE}"


def test_an_archive_in_a_remote_store(tmp_path):
    import fsspec

    data = pack(tmp_path / "a.tgz", {GRANULE: b"abc"}).read_bytes()
    fsspec.filesystem("memory").pipe_file("/archives/a.tgz", data)
    found = inventory("memory:///archives")
    [files] = found.granules.values()
    assert found.listing.size_and_stamp(files["VALUE"].path)[0] == 3
    with local_copies({}) as local, open(local(files["VALUE"].path), "rb") as copy:
        assert copy.read() == b"abc"


@pytest.mark.parametrize("name", ["a.zip", "a.tar", "a.tar.gz"])
def test_an_archive_that_is_cut_short_is_named(tmp_path, name):
    path = pack(tmp_path / name, {GRANULE: random.randbytes(512), "b": random.randbytes(9000)})
    path.write_bytes(path.read_bytes()[: 2048 + 100])
    [problem] = inventory(tmp_path).problems
    assert (problem.path, "cannot be unpacked" in problem.cause) == (str(path), True)


def test_a_file_that_expands_without_end_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(20_000_000)) * 1000)
    with pytest.raises(InputError, match=r"a\.gz!/a: .*100 times"), local_copies({}) as local:
        local(f"{tmp_path}/a.gz!/a")


def test_what_is_passed_over_is_counted_and_what_is_wanted_is_a_problem(tmp_path):
    later = GRANULE.replace("0701", "0702")
    for name in (GRANULE, f"{GRANULE}.xml", "notes.txt", "other.h5", f"{later}.bz2", "era5.grib"):
        (tmp_path / name).write_bytes(b"")
    pack(tmp_path / "photos.zip", {"a.jpg": b"", "b.jpg": b""})
    found = inventory(tmp_path)
    wanted = {f"{tmp_path}/{later}.bz2", f"{tmp_path}/era5.grib"}
    assert {problem.path for problem in found.problems} == wanted
    [notice] = found.notices()
    assert "4 file(s)" in notice
    assert f"data: {tmp_path}/other.h5, {tmp_path}/photos.zip." in notice
    by_name = inventory(*(tmp_path / name for name in (GRANULE, f"{GRANULE}.xml", "notes.txt")))
    assert [problem.path for problem in by_name.problems] == [f"{tmp_path}/notes.txt"]


class Counted(io.BytesIO):
    count = 0

    def read(self, size):
        self.count += len(data := super().read(size))
        return data


NOISE = random.Random(0).randbytes(1_500_000)
JOINED = gzip.compress(NOISE[:700_000], 1) + gzip.compress(NOISE[700_000:], 1) + bytes(100)
CHECKPOINTS = []
GzipStream(io.BytesIO(JOINED), CHECKPOINTS, spacing=100_000).seek(1 << 62)


@given(st.integers(0, len(NOISE) + 10), st.integers(0, 50_000))
def test_any_part_of_a_gzip_is_read_without_all_that_precedes_it(offset, size):
    file = Counted(JOINED)
    stream = GzipStream(file, CHECKPOINTS)
    stream.seek(offset)
    assert stream.read(size) == NOISE[offset : offset + size]
    assert file.count < 400_000
