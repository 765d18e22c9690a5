"""The shortcut for telling night from day, against the Sun's height at every pixel."""

import numpy as np
import pytest

from lwcube import simulate
from lwcube.physics import sun
from lwcube.plugin import Swath
from lwcube_cheng._cheng import _night


@pytest.mark.parametrize("hour", ["02:00", "03:50", "04:50", "11:00", "19:20"])
def test_night_is_where_the_sun_is_down(hour):
    scene = simulate.observe(over=(10, 45), scans=2, start=f"2020-07-01T{hour}")
    geometry = {name: getattr(scene, name) for name in ("instrument", "lon", "lat", "time")}
    expected = sun.cos_zenith(scene.time[:, None], scene.lon, scene.lat) <= 0
    assert np.array_equal(_night(Swath(**geometry, rows_per_scan=10)), expected)
