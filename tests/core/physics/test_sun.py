import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyorbital import astronomy

from lwcube.physics import sun


@given(st.integers(0, 40 * 365 * 24 * 60), st.floats(-180, 180), st.floats(-90, 90))
def test_the_sun_is_where_pyorbital_puts_it(minutes, lon, lat):
    time = np.datetime64("2000-01-01") + np.timedelta64(minutes, "m")
    assert sun.cos_zenith(time, lon, lat) == pytest.approx(
        astronomy.cos_zen(time, lon, lat), abs=5e-4
    )


def test_day_length_is_chens_example():
    # Chen et al. (2020) give 0.3 for 76.7°N on 28 February 2014.
    assert sun.lit_fraction(np.datetime64("2014-02-28T12"), 76.7) == pytest.approx(0.30, abs=0.005)
    assert sun.lit_fraction(np.datetime64("2014-06-21"), [80, -80]).tolist() == [1, 0]


def test_sunlight_varies_with_the_orbits_eccentricity():
    factor = sun.distance_factor(np.array(["2020-01-05", "2020-07-04"], "datetime64[D]"))
    np.testing.assert_allclose(factor, [(1 - 0.0167) ** -2, (1 + 0.0167) ** -2], rtol=2e-4)
