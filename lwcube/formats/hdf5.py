"""HDF5 files, which include netCDF-4, with every failure turned into an `InputError`."""

import os

from lwcube.formats._signatures import HDF5, has_signature

__all__ = ["is_hdf5"]


def is_hdf5(path: str | os.PathLike[str]) -> bool:
    """Whether a file begins as HDF5 does. It reads a few bytes and loads no library."""
    return has_signature(path, HDF5)
