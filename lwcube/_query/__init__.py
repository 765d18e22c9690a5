"""Reading a cube: as an xarray Dataset, a series, a picture or a file in another format."""

from lwcube._query import accessor  # noqa: F401 (importing it registers `.lwcube`)
from lwcube._query.exporting import export
from lwcube._query.extracting import extract
from lwcube._query.opening import open
from lwcube._query.plotting import plot

__all__ = ["export", "extract", "open", "plot"]
