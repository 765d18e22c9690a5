"""netCDF-4 on a file system that has no locks."""

import errno
import fcntl

import netCDF4
import pytest

from lwcube import InputError
from lwcube.formats import netcdf


@pytest.fixture
def no_locks(monkeypatch):
    """``flock`` fails, and so does the library for any file that it would have to lock."""
    dataset = netCDF4.Dataset

    def flock(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    def in_memory_only(*arguments, **options):
        if "memory" not in options:
            raise OSError(-101, "NetCDF: HDF error")
        return dataset(*arguments, **options)

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(netCDF4, "Dataset", in_memory_only)


@pytest.mark.usefixtures("no_locks")
def test_a_file_is_written_and_read_and_damage_is_still_named(tmp_path):
    path = tmp_path / "a.nc"
    with netcdf.created(path) as file:
        file.createDimension("x", 3)
        file.createVariable("v", "f4", "x")[:] = [1, 2, 3]
    with netcdf.opened(str(path)) as file:
        assert file["v"][:].tolist() == [1, 2, 3]
    for size in (500, 0):
        path.write_bytes(path.read_bytes()[:size])
        with pytest.raises(InputError, match="damaged netCDF"), netcdf.opened(str(path)):
            pass
