"""Writes simulated scenes as VIIRS files, in NASA's layouts or NOAA's."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from lwcube.plugin import Instrument
from lwcube.simulate import Orbit, Scanner, Scene, SceneWriter
from lwcube_viirs._instrument import INSTRUMENTS, ROWS_PER_SCAN, SCAN_SECONDS
from lwcube_viirs._products import products_of
from lwcube_viirs._sdr_names import ENTERPRISE_MASK

_SAMPLE_ANGLE = 56.06 / 3152  # degrees; 3152 samples reach from nadir to the edge
_ROW_ANGLE = np.degrees(0.742 / 833)


def _scan_angles() -> np.ndarray:
    """Pixels are sums of three samples near nadir, then of two, then single samples."""
    samples = np.repeat([3, 2, 1], [592, 368, 640])
    half = (np.cumsum(samples) - samples / 2) * _SAMPLE_ANGLE
    return np.concatenate([-half[::-1], half])


class _ViirsSceneWriter(SceneWriter):
    granule_minutes = 6
    scanner = Scanner(_scan_angles(), _ROW_ANGLE, ROWS_PER_SCAN, SCAN_SECONDS)
    orbits = dict.fromkeys(INSTRUMENTS, Orbit(7205, 98.72, 101.44, ascending_hour=13.42))


class L1bSceneWriter(_ViirsSceneWriter):
    name = "viirs-l1b"
    summary = "NASA's VIIRS radiances, geolocation and Level 2 products in netCDF-4"

    def products(self, instrument: Instrument) -> Sequence[str]:
        return products_of(instrument)

    def write(
        self, scene: Scene, folder: Path, products: Sequence[str], bands: Collection[str] | None
    ) -> Mapping[str, Path]:
        from lwcube_viirs._scene import _nasa

        return {product: _nasa.write(scene, folder, product) for product in products}


class SdrSceneWriter(_ViirsSceneWriter):
    name = "viirs-sdr"
    summary = "NOAA's VIIRS radiances, geolocation and cloud masks, each as one aggregate"

    def products(self, instrument: Instrument) -> Sequence[str]:
        return ("GMTCO", "SVM14", "SVM15", "SVM16", ENTERPRISE_MASK, "IICMO")

    def write(
        self, scene: Scene, folder: Path, products: Sequence[str], bands: Collection[str] | None
    ) -> Mapping[str, Path]:
        from lwcube_viirs._scene import _noaa

        granules = _noaa.split(scene)
        return {
            product: _noaa.write_enterprise_mask(granules, folder)
            if product == ENTERPRISE_MASK
            else _noaa.write_records(granules, folder, [product])
            for product in products
        }
