import numpy as np
import pandas as pd
import pytest

from lwcube import simulate
from lwcube.plugin import Swath
from lwcube_chen import science

SOLAR_MICROMETRES = (0.645, 0.858, 0.469, 0.555, 1.24, 1.64, 2.13, 0.94)
THERMAL_MICROMETRES = (6.77, 7.34, 8.53, 9.73, 11.02, 12.03, 13.36, 13.68, 13.91, 14.2)


@pytest.fixture(scope="session")
def polar_swath():
    """Makes a scene of two scans, thinned across the track, and its swath."""

    def make(instrument="modis_terra", every=9, **where):
        scene = simulate.observe(instrument, scans=2, **where)
        scene = scene.subset(slice(None), slice(None, None, every))
        angles = ("solar_zenith", "solar_azimuth", "view_zenith", "view_azimuth")
        fields = {name: getattr(scene, name) for name in angles}
        fields["elevation"] = scene.truth.elevation
        fields |= zip(science.SOLAR, map(scene.reflectance, SOLAR_MICROMETRES), strict=True)
        fields |= zip(
            science.THERMAL, map(scene.thermal_radiance, THERMAL_MICROMETRES), strict=True
        )
        place = {name: getattr(scene, name) for name in ("instrument", "lon", "lat", "time")}
        return scene, Swath(**place, rows_per_scan=10, fields=fields)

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
