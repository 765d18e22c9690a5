"""Tools for readers: `hdf4` and `hdf5` files, packed `values`, `scan_times` and `nasa_names`.

`replacing` is for whatever writes a file, so that it appears whole or not at all.

`Hdf4File` and `Hdf5File` raise `InputError` for a file that is empty, truncated, damaged or too
large. They inflate deflated arrays with libdeflate, and leave other layouts to the HDF library.
Scan times know the leap seconds up to 2017.
"""

from lwcube._support.output_files import replacing

__all__ = ["replacing"]
