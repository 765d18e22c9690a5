"""netCDF files, with every failure turned into an `InputError`."""

from __future__ import annotations

import errno
import math
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lwcube._support.output_files import replacing
from lwcube.plugin import InputError

if TYPE_CHECKING:
    import netCDF4

__all__ = ["AXES", "coordinate_values", "created", "decode_times", "is_netcdf", "opened"]

AXES = {"time": ("valid_time", "time"), "lat": ("lat", "latitude"), "lon": ("lon", "longitude")}
"""The usual names of each axis, in lower case."""

_MAX_LENGTH = 2_000_000  # A century of hours, with their bounds.
_RESTORE = "Use the file as its archive supplies it."
_IN_MEMORY = "in memory"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)  # The last is Cray's ENOTSUPP.
_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_netcdf(path: str) -> bool:
    """Whether it begins as netCDF does, which plain HDF5 does too."""
    try:
        with open(path, "rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError:
        return False


@contextmanager
def opened(path: str) -> Iterator[netCDF4.Dataset]:
    """The file, for a ``with`` block in which any failure to read it names it."""
    try:
        with _open(path) as dataset:
            # Past the end of a classic file the library returns zeros, which unpack as weather.
            if dataset.disk_format == "NETCDF3" and os.path.getsize(path) < _data_size(dataset):
                raise OSError("it is cut short")
            yield dataset
    except (OSError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(path, f"damaged netCDF ({cause})", "Download it again.") from error


@contextmanager
def created(path: str | os.PathLike[str]) -> Iterator[netCDF4.Dataset]:
    """A new netCDF-4 file, which takes its name only if the ``with`` block succeeds."""
    import netCDF4

    with replacing(path) as draft:
        Path(draft).touch()
        if _has_locks(draft):
            with netCDF4.Dataset(draft, "w") as dataset:
                yield dataset
            return
        dataset = netCDF4.Dataset(_IN_MEMORY, "w", memory=0)
        try:
            yield dataset
        finally:
            image = dataset.close()
        Path(draft).write_bytes(image)


def _open(path: str) -> netCDF4.Dataset:
    import netCDF4

    try:
        return netCDF4.Dataset(path)
    except OSError:
        if _has_locks(path) or not os.path.getsize(path):
            raise
    # HDF5 locks each file that it opens by name. A mapping needs no lock, and is read as lazily.
    with open(path, "rb") as file:
        image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset(_IN_MEMORY, memory=image)


def _has_locks(path: str | os.PathLike[str]) -> bool:
    """False on a file system that has none, as some of clusters do."""
    try:
        import fcntl

        with open(path, "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except ImportError:
        return True
    except OSError as error:
        return error.errno not in _NO_LOCKS
    return True


def _data_size(dataset: netCDF4.Dataset) -> int:
    return sum(math.prod(v.shape) * v.dtype.itemsize for v in dataset.variables.values())


def coordinate_values(path: str, variable: netCDF4.Variable) -> np.ndarray:
    """A coordinate or its bounds as float64, with at least one axis and no value missing."""
    if not 0 < variable.size <= _MAX_LENGTH:
        raise InputError(path, f"{variable.name} has the shape {variable.shape}", _RESTORE)
    variable.set_auto_mask(False)
    values = np.atleast_1d(np.asarray(variable[...], np.float64))
    if not (np.abs(values) < 1e30).all():
        raise InputError(path, f"{variable.name} has missing values", "Download it again.")
    return values


def decode_times(path: str, time: netCDF4.Variable, values: np.ndarray) -> np.ndarray:
    """`values` in the units of the variable `time`, as UTC to the second."""
    import netCDF4

    # Only the first is decoded by the library, since older NCEP files count from the year 1 in a
    # calendar that is Julian until 1582.
    origin = np.floor(values.flat[0])
    try:
        calendar = getattr(time, "calendar", "standard")
        if calendar.lower() not in ("standard", "gregorian", "proleptic_gregorian"):
            raise ValueError(f"the calendar is {calendar}")
        first, second = np.asarray(netCDF4.num2date(origin + np.arange(2), time.units, calendar))
        start = np.datetime64(first.isoformat(), "s")
    except (AttributeError, OverflowError, ValueError) as error:
        raise InputError(path, f"its time units are unreadable ({error})", _RESTORE) from error
    seconds = np.rint((values - origin) * (second - first).total_seconds())
    if np.abs(seconds).max() > 300 * 366 * 86400 or first.year > 2200:
        raise InputError(path, "its times run over centuries", _RESTORE)
    return start + seconds.astype("timedelta64[s]")
