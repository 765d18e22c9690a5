"""What both layouts are made from."""

from datetime import timedelta

import numpy as np

from lwcube.simulate import Scene
from lwcube_viirs._instrument import BOW_TIE_COUNT, LARGEST_COUNT, ROWS_PER_SCAN, bow_tie

WAVELENGTHS = {"M14": 8.581, "M15": 10.738, "M16": 11.856}  # µm
SIMULATED = {"lwcube_simulated": "This file is simulated. It holds no observation."}
PRODUCTION_DELAY = timedelta(hours=9)


def scan_times(scene: Scene) -> np.ndarray:
    return scene.time[::ROWS_PER_SCAN]


def without_bow_tie(values: np.ndarray, fill: int) -> np.ndarray:
    return np.where(bow_tie(len(values) // ROWS_PER_SCAN), values.dtype.type(fill), values)


def counts(scene: Scene, band: str, scale: float, offset: float) -> np.ndarray:
    radiance = scene.thermal_radiance(WAVELENGTHS[band])
    packed = np.rint((radiance - offset) / scale).clip(0, LARGEST_COUNT).astype(np.uint16)
    return without_bow_tie(packed, BOW_TIE_COUNT)
