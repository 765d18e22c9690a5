"""pyhdf is the reference throughout: it reads through the HDF4 library."""

import ctypes
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyhdf import _hdfext
from pyhdf.SD import SD, SDC

from lwcube.formats.hdf4 import Hdf4File, is_hdf4, odl_value
from lwcube.plugin import InputError

COUNTS = np.random.default_rng(0).integers(0, 3000, (5, 37, 53), np.uint16)


class ChunkDefinition(ctypes.Structure):
    _fields_ = (
        ("lengths", ctypes.c_int32 * 32),
        ("coder", ctypes.c_int32),
        ("model", ctypes.c_int32),
        ("parameters", ctypes.c_int32 * 14),
    )


def write(path, values=COUNTS, coder=SDC.COMP_DEFLATE, chunks=None, planes=slice(None)):
    file = SD(str(path), SDC.WRITE | SDC.CREATE | SDC.TRUNC)
    array = file.create("counts", SDC.UINT16, values.shape)
    array.setfillvalue(65535)
    if chunks:  # pyhdf does not wrap SDsetchunk.
        definition = ChunkDefinition(chunks, coder or 0, 0, (4,))
        library = ctypes.CDLL(_hdfext.__file__)
        assert library.SDsetchunk(array._id, definition, 3 if coder else 1) == 0
    elif coder:
        array.setcompress(coder, 2)
    if planes is not None:
        array[planes] = values[planes]
    array.endaccess()
    file.end()
    return path


def read(path, planes=None):
    with Hdf4File(path) as file:
        return file.read("counts", planes)


@pytest.fixture
def without_the_library(monkeypatch):
    monkeypatch.delattr("pyhdf.SD.SDS.get")


def test_every_array_of_every_real_file_equals_pyhdfs(reference_data):
    paths = [path for path in (reference_data / "satellite").rglob("*") if is_hdf4(path)]
    assert len(paths) >= 8
    for path in paths:
        library = SD(str(path))
        with Hdf4File(path) as file:
            for name in library.datasets():
                expected = library.select(name).get()
                assert file.read(name).dtype == expected.dtype
                assert np.array_equal(file.read(name), expected), (path, name)
            for name, expected in library.attributes().items():
                assert file.attribute(name) == expected


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("MOD11_L2/MYD11_L2.*", "LST"),
        ("MOD07_L2/MAC07S0.*", "Retrieved_Temperature_Profile"),
        ("MCD43A3/MCD43A3.*", "Albedo_WSA_shortwave"),
    ],
    ids=["contiguous", "linked blocks", "chunked"],
)
@pytest.mark.usefixtures("without_the_library")
def test_real_layouts_are_inflated_directly(reference_data, path, name):
    with Hdf4File(next((reference_data / "satellite").glob(path))) as file:
        assert file.read(name).shape == file.shape(name)


@pytest.mark.parametrize("coder", [None, SDC.COMP_DEFLATE])
@pytest.mark.parametrize("chunks", [None, (1, 37, 53), (2, 10, 20), (5, 1, 53)])
@pytest.mark.parametrize("planes", [None, [0], [4, 1], [2, 2, 3]])
@pytest.mark.usefixtures("without_the_library")
def test_planes_of_each_layout(tmp_path, coder, chunks, planes):
    path = write(tmp_path / "a.hdf", coder=coder, chunks=chunks)
    assert np.array_equal(read(path, planes), COUNTS[planes or slice(None)])


@pytest.mark.parametrize(
    ("coder", "chunks"),
    [(SDC.COMP_DEFLATE, None), (SDC.COMP_DEFLATE, (2, 7, 11)), (SDC.COMP_RLE, None)],
)
@pytest.mark.parametrize("planes", [None, [3, 1]])
def test_some_rows_of_each_layout(tmp_path, coder, chunks, planes):
    rows = np.array([2, 3, 6, 7, 8, COUNTS.shape[1] - 1])
    with Hdf4File(write(tmp_path / "a.hdf", coder=coder, chunks=chunks)) as file:
        assert np.array_equal(file.read("counts", planes, rows), COUNTS[planes or ...][:, rows])
        with pytest.raises(InputError, match="too small"):
            file.read("counts", planes, rows + 1)


def test_an_array_longer_than_one_piece(tmp_path):
    values = np.random.default_rng(1).integers(0, 65535, (3, 401, 503), np.uint16)
    values[1] = 7
    assert np.array_equal(read(write(tmp_path / "a.hdf", values), [1, 2]), values[1:])


@pytest.mark.parametrize(
    "layout",
    [
        {"coder": SDC.COMP_RLE},
        {"coder": SDC.COMP_SKPHUFF},
        {"planes": None},
        {"coder": None, "planes": slice(0, 2)},
        {"chunks": (2, 10, 20), "planes": slice(0, 2)},
    ],
    ids=["run lengths", "Huffman", "never written", "partly written", "missing chunks"],
)
def test_unusual_layouts_equal_pyhdfs(tmp_path, layout):
    path = write(tmp_path / "a.hdf", **layout)
    expected = SD(str(path)).select("counts").get()
    assert np.array_equal(read(path), expected)
    assert np.array_equal(read(path, [1, 4]), expected[[1, 4]])


@pytest.mark.parametrize("chunks", [None, (2, 20, 53)])
def test_a_flipped_bit_in_compressed_data_never_changes_a_value(tmp_path, chunks):
    sound = write(tmp_path / "a.hdf", chunks=chunks).read_bytes()
    first = sound.index(b"\x78\x5e")
    refused = 0
    for position in range(first, first + 2500, 13):
        damaged = bytearray(sound)
        damaged[position] ^= 1 << position % 8
        (tmp_path / "b.hdf").write_bytes(damaged)
        try:
            assert np.array_equal(read(tmp_path / "b.hdf", [0]), COUNTS[:1])
        except InputError as error:
            refused += "damaged" in error.cause
    assert refused > 150


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\n<!DOCTYPE html><title>Earthdata Login</title>", "login page"),
        (b"HTTP Basic: Access denied.\n", "login page"),
        (b"\x1f\x8b\x08\x00", "compressed archive"),
        (b"\x0e\x03", "truncated"),
        (b"\x0e\x03\x13\x01", "truncated"),
        (b"\x0e\x03\x13\x01\x00\x00\x00\x00\x00\x04", "loop"),
        (bytes(5000), "not an HDF4 file"),
    ],
)
def test_what_a_failed_download_leaves_is_named(tmp_path, content, cause):
    (tmp_path / "a.hdf").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Hdf4File(tmp_path / "a.hdf")


@pytest.mark.parametrize("share", [0.01, 0.3, 0.9, 0.999])
def test_truncation_is_named(tmp_path, share):
    path = write(tmp_path / "a.hdf")
    os.truncate(path, int(path.stat().st_size * share))
    with pytest.raises(InputError, match="is truncated"):
        Hdf4File(path)


def test_an_absurd_shape_is_refused_before_it_is_allocated(tmp_path):
    path = write(tmp_path / "a.hdf", np.broadcast_to(0, (30_000, 30_000)), None, planes=None)
    with pytest.raises(InputError, match="30000 x 30000"):
        read(path)


@pytest.mark.parametrize(
    "name", ["données [1] 数据.hdf", os.fsdecode(b"caf\xe9.hdf"), "/".join(["long" * 50] * 7)]
)
def test_any_path_will_do(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    for values in (COUNTS, COUNTS[::-1] + 1):
        shutil.copy(write(tmp_path / "a.hdf", values, SDC.COMP_RLE), tmp_path / name)
        assert np.array_equal(read(tmp_path / name), values)


def test_a_file_downloaded_again_is_read_afresh(tmp_path):
    path = write(tmp_path / "a.hdf", coder=SDC.COMP_RLE)
    with Hdf4File(path):  # as if the library had been left holding the old one
        write(tmp_path / "b.hdf", COUNTS[:2], SDC.COMP_RLE).replace(path)
        assert np.array_equal(read(path), COUNTS[:2])


def test_threads_read_what_one_thread_does(tmp_path):
    coders = [SDC.COMP_DEFLATE, SDC.COMP_RLE] * 2
    paths = [write(tmp_path / f"{n}.hdf", COUNTS + n, coder) for n, coder in enumerate(coders)]
    with ThreadPoolExecutor(4) as pool:
        for n, values in enumerate(pool.map(read, paths * 25)):
            assert np.array_equal(values, COUNTS + n % 4)


def test_no_file_is_left_open(tmp_path):
    import psutil

    path = write(tmp_path / "a.hdf")
    with pytest.raises(InputError, match="has no array absent"), Hdf4File(path) as file:
        file.read("absent")
    assert str(path) not in [entry.path for entry in psutil.Process().open_files()]


@given(st.text(st.characters(exclude_characters='"')), st.sampled_from(["", " ", "\t  "]))
def test_odl_values(value, gap):
    text = (
        f'OBJECT{gap}={gap}PLATFORMSHORTNAME\n VALUE = "Terra"\nEND_OBJECT = PLATFORMSHORTNAME\n'
        "OBJECT = EMPTY\n NUM_VAL = 0\nEND_OBJECT = EMPTY\n"
        f'OBJECT{gap}={gap}SHORTNAME\n NUM_VAL = 1\n VALUE{gap}={gap}"{value}"\nEND_OBJECT\n'
        f"XDim{gap}={gap}2400\nCorner=(-1.5, 2.0)\n"
    )
    assert odl_value(text, "SHORTNAME") == value
    assert odl_value(text, "XDim") == "2400"
    assert odl_value(text, "Corner") == "(-1.5, 2.0)"
    assert odl_value(text, "EMPTY") is None
