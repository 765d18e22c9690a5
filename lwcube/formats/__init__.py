"""Tools for readers: `hdf4` and `hdf5` files, packed `values`, `scan_times` and `nasa_names`.

`replacing` is for whatever writes a file, so that it appears whole or not at all.
"""

from lwcube._atomic import replacing

__all__ = ["replacing"]
