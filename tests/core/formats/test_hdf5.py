"""h5py, which reads through the HDF5 library, is the reference."""

import h5py
import numpy as np
import pytest

from lwcube.formats.hdf5 import Hdf5File, is_hdf5
from lwcube.plugin import InputError

VALUES = np.random.default_rng(0).uniform(0, 120, (37, 53))


def read(path, rows=slice(None)):
    with Hdf5File(path) as file:
        return file.read("values", rows)


@pytest.mark.parametrize("dtype", ["u1", ">u2", "<f4", ">f8"])
@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"compression": 4, "chunks": (37, 53)},
        {"compression": 1, "chunks": (8, 20), "shuffle": True},
        {"compression": 1, "chunks": (8, 20), "fletcher32": True},
    ],
)
def test_rows_of_each_layout(tmp_path, dtype, layout):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("values", data=VALUES.astype(dtype), **layout)
    for rows in (slice(None), slice(5, 30), slice(3, None, 16), np.array([0, 1, 36])):
        values = read(tmp_path / "a.h5", rows)
        assert values.dtype.isnative
        assert np.array_equal(values, VALUES.astype(dtype)[rows])


@pytest.mark.parametrize("size", [512, 1024, 8192])
def test_a_file_may_begin_with_a_user_block_as_noaas_do(tmp_path, size):
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=size) as file:
        file.create_dataset("values", data=VALUES, compression=1, chunks=(8, 20))
    with open(tmp_path / "a.h5", "r+b") as stream:
        stream.write(b"<HDF_UserBlock><Mission_Name>NPP</Mission_Name></HDF_UserBlock>")
    assert is_hdf5(tmp_path / "a.h5")
    assert np.array_equal(read(tmp_path / "a.h5"), VALUES)


def test_chunks_that_were_never_written_are_fill(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("values", (4, 2), "i2", chunks=(2, 2), compression=1, fillvalue=-9)
        file["values"][:2] = 1
    assert read(tmp_path / "a.h5")[:, 0].tolist() == [1, 1, -9, -9]


def test_every_plane_of_every_real_file_equals_h5pys(reference_data):
    compared = 0
    for path in filter(is_hdf5, (reference_data / "satellite").rglob("*")):
        with h5py.File(path) as library, Hdf5File(path) as file:
            library.visit((names := []).append)
            for name in (name for name in names if getattr(library[name], "ndim", 0) == 2):
                np.testing.assert_array_equal(file.read(name), library[name][:])
                compared += 1
    assert compared >= 10


def test_an_absurd_shape_is_refused_before_it_is_allocated(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("values", (10**6, 10**6), "f4", chunks=(10, 10))
    with pytest.raises(InputError, match="past the limit"):
        read(tmp_path / "a.h5")
