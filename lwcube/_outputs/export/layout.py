"""What an export hands to a file's writer."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr


class Layout(NamedTuple):
    """`frame` has the coordinates and attributes. `arrays` lend only their types and attributes."""

    frame: xr.Dataset
    dims: tuple[str, str]
    cell_size: float
    arrays: Mapping[Hashable, xr.DataArray]


class Cutout(NamedTuple):
    """Some cells of one variable at one time. Cells that no cutout covers were not observed."""

    name: str
    step: int
    rows: slice
    columns: slice
    values: np.ndarray
