"""The one way to read a cube: as an xarray Dataset, and by place."""

from lwcube._query import accessor  # noqa: F401 (importing it registers `.lwcube`)
