"""The simulation database as one small file, so that training needs no inputs and no compiler.

It holds what LOWTRAN gave for each atmosphere, and the emissivity of mixed pixels, both as
principal components. It holds no profile, and none of the library's files.
"""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lwcube._support.output_files import replacing
from lwcube.radiative._database import Database
from lwcube.radiative._surfaces import KINDS, Mixtures
from lwcube.radiative.thermal import Air

SHIPPED = Path(__file__).with_name("spectra.npz")

_PIXELS_OF_A_KIND = 1500
_COMPONENTS = 64
# The step to which each array's components are rounded, in its own units. Any band's radiance is
# then good to a small part of the 0.1 K of noise that training adds.
_STEPS = {"transmittance": 5e-4, "path_radiance": 5e-3, "sky_radiance": 1e-2, "emissivity": 1e-3}


def write_table(database: Database, path: str | os.PathLike[str]) -> None:
    rng = np.random.default_rng(0)
    mixed = [
        [side.mix(kind, _PIXELS_OF_A_KIND, rng) for kind in KINDS] for side in database.surfaces
    ]
    spectra = vars(database.air) | {"emissivity": np.array(mixed)}
    arrays = {
        "ground": database.ground.round(1),
        "held_out": database.held_out,
        "weights": database.weights,
        "view_zeniths": database.air.view_zeniths,
        "kinds": np.array(KINDS),
        "sources": np.array(database.sources),
    }
    for name, step in _STEPS.items():
        arrays |= _pack(name, spectra[name], step)
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, **arrays)  # type: ignore[arg-type]


def read_table(path: str | os.PathLike[str] = SHIPPED) -> Database:
    with np.load(path, allow_pickle=False) as stored:
        spectra = {name: _unpack(name, stored) for name in _STEPS}
        kinds = stored["kinds"].tolist()
        training, held_out = (
            Mixtures(dict(zip(kinds, side, strict=True))) for side in spectra.pop("emissivity")
        )
        return Database(
            stored["ground"],
            stored["held_out"],
            stored["weights"],
            Air(stored["view_zeniths"], **spectra),
            (training, held_out),
            [
                "lwcube's compact table of simulated spectra, made from:",
                *stored["sources"].tolist(),
            ],
        )


def _pack(name: str, spectra: np.ndarray, step: float) -> dict[str, np.ndarray]:
    """Spectra, along the last axis, as their mean plus whole numbers of scaled components."""
    rows = spectra.reshape(-1, spectra.shape[-1]).astype(float)
    mean = rows.mean(axis=0)
    components = np.linalg.eigh(np.cov(rows.T)).eigenvectors[:, ::-1][:, :_COMPONENTS].T
    counts = np.round(components @ (rows - mean).T / step)
    if np.abs(counts).max() > np.iinfo(np.int16).max:
        raise OverflowError(f"{name} spans too many steps of {step}")
    return {
        f"{name}_mean": mean.astype(np.float32),
        f"{name}_components": (step * components).astype(np.float32),
        # Components first: numbers of like size then lie together, and compress better.
        f"{name}_counts": counts.astype(np.int16).reshape(-1, *spectra.shape[:-1]),
    }


def _unpack(name: str, stored: Mapping[str, np.ndarray]) -> np.ndarray:
    counts = stored[f"{name}_counts"].astype(np.float32)
    return stored[f"{name}_mean"] + np.tensordot(counts, stored[f"{name}_components"], (0, 0))
