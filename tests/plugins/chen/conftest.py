import numpy as np
import pandas as pd
import pytest
from chen_threshold import swath_of

from lwcube import simulate
from lwcube_chen import science


@pytest.fixture(scope="session")
def polar_swath():
    """Makes a scene of two scans, thinned across the track, and its swath."""

    def make(instrument="modis_terra", every=9, **where):
        scene = simulate.observe(instrument, scans=2, **where)
        scene = scene.subset(slice(None), slice(None, None, every))
        return scene, swath_of(scene, rows_per_scan=10)

    return make


@pytest.fixture
def table():
    """June match-ups at four sites, whose net radiation is a known function of two bands."""
    random = np.random.default_rng(0)
    rows = pd.DataFrame({name: random.uniform(0.1, 1, 480) for name in science.DAY_INPUTS})
    rows["site"] = np.repeat(["A", "B", "C", "=1+1"], 120)
    rows["time"] = np.tile(pd.date_range("2020-06-01", periods=120, freq="6h", unit="s"), 4)
    rows["rn_24h"] = 200 * rows["radiance_31"] * (1 - rows["reflectance_1"])
    return rows.assign(lat=70.0, platform="terra", simulated=False)
