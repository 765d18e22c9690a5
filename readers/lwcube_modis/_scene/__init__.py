"""Writes simulated scenes as MODIS files, in the archive's layouts."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from lwcube.plugin import Instrument
from lwcube.simulate import Orbit, Scanner, Scene, SceneWriter
from lwcube_modis._names import AQUA, LEVEL_1, PREFIXES, TERRA

_PRODUCTS = ("021KM", "03", "04_L2", "05_L2", "06_L2", "07_L2", "11_L2", "35_L2")
_PIXEL_ANGLE = np.degrees(1 / 705.3)  # 1 km from the nominal height


class ModisSceneWriter(SceneWriter):
    name = "modis"
    summary = "MODIS Level 1B, geolocation and Level 2 swaths in HDF4"
    granule_minutes = 5
    scanner = Scanner((np.arange(1354) - 676.5) * _PIXEL_ANGLE, _PIXEL_ANGLE, 10, 1.4771)
    _in_collection_7: Collection[str] = ()

    def __init__(self) -> None:
        self.orbits = {
            TERRA: Orbit(7082.5, 98.2, 98.88, ascending_hour=22.5),
            AQUA: Orbit(7082.5, 98.2, 98.88, ascending_hour=13.5),
        }

    def products(self, instrument: Instrument) -> Sequence[str]:
        return [PREFIXES[instrument] + product for product in _PRODUCTS]

    def write(
        self, scene: Scene, folder: Path, products: Sequence[str], bands: Collection[str] | None
    ) -> Mapping[str, Path]:
        from lwcube_modis._scene import _collection7, _file, _level1, _level2

        fillers = {
            "021KM": lambda file, scene: _level1.radiances(file, scene, bands),
            "03": _level1.geolocation,
            "04_L2": _level2.aerosol,
            "05_L2": _level2.water_vapour,
            "06_L2": _level2.cloud,
            "07_L2": _level2.profiles,
            "11_L2": _level2.land_temperature,
            "35_L2": _level2.cloud_mask,
        }
        _level1.check_bands(bands or ())
        paths = {}
        for product in products:
            layout = _collection7 if product[3:] in self._in_collection_7 else _file
            with layout.create(folder, product, scene) as file:
                fillers[product[3:]](file, scene)
            paths[product] = file.path
        return paths


class Collection7SceneWriter(ModisSceneWriter):
    name = "modis-c7"
    summary = "MODIS Level 1B and geolocation in Collection 7's netCDF-4, with 6.1's Level 2"
    _in_collection_7 = LEVEL_1
