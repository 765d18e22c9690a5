"""Zarr cubes of surface longwave and net radiation from satellite swaths."""

import lazy_loader

__version__ = "0.1.0"

# The names are in __init__.pyi. Each is imported on first use, so that `lwcube --help` and
# plugins do not pay for dask and xarray.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
