"""Tools for readers: `hdf4` and `hdf5` files, packed `values`, `scan_times` and `nasa_names`."""
