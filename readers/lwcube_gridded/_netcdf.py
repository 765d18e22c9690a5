"""netCDF files, with every failure turned into an `InputError`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from lwcube.plugin import InputError

if TYPE_CHECKING:
    import netCDF4

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_netcdf(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError:
        return False


@contextmanager
def opened(path: str) -> Iterator[netCDF4.Dataset]:
    import netCDF4

    try:
        with netCDF4.Dataset(path) as dataset:
            # Past the end of a classic file the library returns zeros, which unpack as weather.
            if dataset.disk_format == "NETCDF3" and os.path.getsize(path) < _data_size(dataset):
                raise OSError("it is cut short")
            yield dataset
    except (OSError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(path, f"damaged netCDF ({cause})", "Download it again.") from error


def _data_size(dataset: netCDF4.Dataset) -> int:
    return sum(math.prod(v.shape) * v.dtype.itemsize for v in dataset.variables.values())


def coordinate_values(path: str, variable: netCDF4.Variable) -> np.ndarray:
    variable.set_auto_mask(False)
    values = np.asarray(variable[:], np.float64)
    if not (np.abs(values) < 1e30).all():
        raise InputError(path, f"{variable.name} has missing values", "Download it again.")
    return values
