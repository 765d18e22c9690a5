"""Reading a cube: as an xarray Dataset, a series, a picture or a file in another format."""

from lwcube._query.opening import open

__all__ = ["open"]
