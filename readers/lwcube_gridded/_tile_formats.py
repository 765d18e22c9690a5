"""MODIS's tiles are HDF4, and VIIRS's the same arrays in HDF5."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lwcube.formats.hdf4 import Hdf4File
from lwcube.formats.hdf5 import Hdf5File
from lwcube.plugin import GriddedFile
from lwcube_gridded._tile_files import VIIRS_ALBEDO

_FIELDS = "HDFEOS/GRIDS/VIIRS_Grid_BRDF/Data Fields/"


class _ViirsTile:
    """With the methods of an `Hdf4File`."""

    def __init__(self, file: Hdf5File) -> None:
        self._file = file

    def __contains__(self, name: str) -> bool:
        return _FIELDS + name in self._file

    def metadata(self, name: str) -> str:
        return self._file.text(f"HDFEOS INFORMATION/{name}.0")

    def shape(self, name: str) -> tuple[int, ...]:
        return self._file.shape(_FIELDS + name)

    def attributes(self, name: str) -> dict[str, Any]:
        return self._file.attributes(_FIELDS + name)

    def read(self, name: str, rows: range) -> np.ndarray:
        return self._file.read(_FIELDS + name, slice(rows.start, rows.stop))


OpenTile = Hdf4File | _ViirsTile


@contextmanager
def opened(tile: GriddedFile) -> Iterator[OpenTile]:
    if tile.product in VIIRS_ALBEDO:
        with Hdf5File(tile.path) as file:
            yield _ViirsTile(file)
    else:
        with Hdf4File(tile.path) as older:
            yield older
