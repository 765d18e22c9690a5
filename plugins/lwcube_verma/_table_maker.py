"""Runs the radiative transfer model over the table's axes.

That is `lwcube.radiative.shortwave`: eight streams in three layers and 16 bands. Cloud optics are
from ECMWF's ecRad: 10 µm droplets for tops up to 5 km above the ground, and 30 µm ice from 8 km.
One aerosol serves the globe.
"""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lwcube.models import Model
from lwcube.plugin import Progress
from lwcube.radiative.shortwave import Sky, SolarOptics, sunlight
from lwcube_verma.shortwave import AXES, BEAM_AXES, KIND, ROW_AXES, ShortwaveTable

# The paper's nodes, and others where the flux curves or the paper stops short.
# fmt: off
NODES: Mapping[str, tuple[float, ...]] = {
    "solar_zenith": (*range(0, 80, 5), 77.5, 80, 82.5, 85),
    "aerosol_optical_depth": (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.5, 2.5, 5),
    "surface_pressure": (300, 700, 1100),
    "water_vapour": (0, 0.05, 0.2, 0.5, 1, 2, 4, 8),
    "cloud_top_height": (1000, 5000, 8000, 14000),
    "albedo": (0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9, 1),
    "cloud_optical_thickness": (0, 0.1, 0.25, 0.5, 1, 1.7, 3, 5, 7, 10, 14, 20, 28, 40, 60, 80,
                                110, 160),
}
# fmt: on
_SKY_AXES = tuple(name for name in AXES if name not in ("solar_zenith", "albedo"))
_LIQUID_UP_TO, _ICE_FROM = 5000, 8000
_DROPLET_RADIUS, _ICE_RADIUS = 10, 30
_RANK = 12
_BATCH = 500
_SCORED_SKIES = 1000


def make_table(optics_folder: Path, settings: Mapping[str, float]) -> Model:
    optics = SolarOptics(optics_folder)
    total, beam = _solve(optics, settings)
    matrix = total.reshape(math.prod(total.shape[:ROW_AXES]), -1)
    left, strengths, right = np.linalg.svd(matrix, full_matrices=False)
    weight = np.sqrt(strengths[:_RANK])
    model = Model(
        kind=KIND,
        origin="Computed for lwcube by 8-stream discrete ordinates; not the paper's FLiES table",
        inputs=AXES,
        valid_ranges={name: (min(nodes), max(nodes)) for name, nodes in NODES.items()},
        sources=(
            "Sunlight and gases: SPECTRL2 (Bird and Riordan 1984) and ASTM G173, through pvlib",
            "Droplet and ice optics: ECMWF's ecRad (R. J. Hogan; ice after Baum et al.)",
        ),
        settings=settings,
        arrays={
            **{name: np.array(nodes, float) for name, nodes in NODES.items()},
            "rows": (left[:, :_RANK] * weight).round(4),
            "columns": (right[:_RANK] * weight[:, None]).round(4),
            "beam": beam.round(4),
        },
    )
    return dataclasses.replace(model, scores=_score(ShortwaveTable(model), optics, settings))


def _sky(columns: Mapping[str, np.ndarray], settings: Mapping[str, float]) -> Sky:
    ice = columns["cloud_top_height"] >= _ICE_FROM
    radius = np.where(ice, _ICE_RADIUS, _DROPLET_RADIUS)
    return Sky(**columns, **settings, cloud_is_ice=ice, cloud_radius=radius)


def _solve(optics: SolarOptics, settings: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """Logarithms of the total on AXES and of the cloudless beam, over the Sun's cosine."""
    mesh = np.meshgrid(*(NODES[name] for name in _SKY_AXES), indexing="ij")
    cosine = np.cos(np.radians(NODES["solar_zenith"]))
    totals, beams = [], []
    starts = range(0, mesh[0].size, _BATCH)
    with Progress().stage("Solving", len(starts)) as advance:
        for start in starts:
            batch = (axis.ravel()[start : start + _BATCH] for axis in mesh)
            sky = _sky(dict(zip(_SKY_AXES, batch, strict=True)), settings)
            light = sunlight(optics.broadband, sky, cosine)
            totals.append(np.stack([light.down(a).sum(axis=0) for a in NODES["albedo"]], 1))
            beams.append(light.direct.sum(axis=0))
            advance()
    total = np.concatenate(totals).reshape(*mesh[0].shape, -1, cosine.size) / cosine
    beam = np.concatenate(beams).reshape(*mesh[0].shape, cosine.size) / cosine
    computed = (*_SKY_AXES, "albedo", "solar_zenith")
    return (
        np.log(total).transpose([computed.index(name) for name in AXES]),
        np.log(np.moveaxis(beam[..., 0, 0, :], BEAM_AXES - 1, 0)),
    )


def _score(
    table: ShortwaveTable, optics: SolarOptics, settings: Mapping[str, float]
) -> dict[str, float]:
    """Errors of compression and interpolation together, on random skies, half of them clear."""
    uniform, count = np.random.default_rng(0).uniform, _SCORED_SKIES
    top = uniform(1000, 11000, count)
    columns = {
        "aerosol_optical_depth": np.exp(uniform(-4, 0.7, count)),
        "surface_pressure": uniform(550, 1040, count),
        "water_vapour": np.exp(uniform(-2.5, 1.9, count)),
        # The solver has no mixed phase to compare with.
        "cloud_top_height": top + (top > _LIQUID_UP_TO) * (_ICE_FROM - _LIQUID_UP_TO),
        "cloud_optical_thickness": np.exp(uniform(-2, 5, count)) * (np.arange(count) % 2),
    }
    zenith, albedo = uniform(0, 85, count), uniform(0.02, 0.9, count)
    light = sunlight(optics.broadband, _sky(columns, settings), np.cos(np.radians(zenith))[:, None])
    swdn = light.down(albedo).sum(axis=0)[:, 0]
    found = table(solar_zenith=zenith, albedo=albedo, **columns)
    error = found.swdn - swdn
    diffuse_error = found.diffuse_fraction - (1 - light.direct.sum(axis=0)[:, 0] / swdn)
    return {
        "swdn_bias": round(float(error.mean()), 2),
        "swdn_rmse": round(float(np.sqrt(np.mean(error**2))), 2),
        "swdn_worst": round(float(np.abs(error).max()), 2),
        "diffuse_fraction_rmse": round(float(np.sqrt(np.mean(diffuse_error**2))), 4),
    }
