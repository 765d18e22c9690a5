"""Tools for readers: `hdf4` files, packed `values` and atomic `scan_times`."""
