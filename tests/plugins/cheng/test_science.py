import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from lwcube_cheng import science
from lwcube_cheng._fast_lwup import fast_linear_lwup

COEFFICIENTS = np.random.default_rng(0).uniform(-20, 40, (3, 5, 4))


def test_equations_worked_separately():
    assert science.hybrid_lwdn(420, 2, 8) == pytest.approx(328.45, abs=0.005)
    assert science.power_law_lwdn(0.3) == pytest.approx(210.82, abs=0.005)
    assert science.cloudy_lwdn(288.15, 283.15, 0.9, 250) == pytest.approx(351.54, abs=0.005)
    assert np.isnan(science.power_law_lwdn(np.array([0, -1, np.nan]))).all()


@pytest.mark.parametrize(("error", "eq_3", "eq_4"), [(0.2, 8.851, 22.724), (0.5, 21.224, 29.808)])
def test_uncertainty_gives_the_four_figures_of_cheng_section_3_3(error, eq_3, eq_4):
    propagated = science.hybrid_lwdn_uncertainty(1.88, 8, vapour_error=error, fit_error=0)
    assert propagated == pytest.approx(eq_3, abs=0.01)
    total = science.hybrid_lwdn_uncertainty(1.88, 8, vapour_error=error)
    assert total == pytest.approx(eq_4, abs=0.01)


@given(st.floats(-90, 90), st.floats(0, 70))
def test_the_formulae_interpolate_as_scipy_does(lat, angle):
    nodes = ([0, 25, 35, 55, 65, 90], [0, 15, 30, 45, 60])
    table = RegularGridInterpolator(
        nodes, COEFFICIENTS.repeat(2, axis=0), bounds_error=False, fill_value=None
    )
    expected = table([abs(lat), angle])[0] @ [1, 7, 9, 8]
    radiances = np.array([[7], [9], [8]])
    lwup = science.linear_lwup(COEFFICIENTS, radiances, np.array([angle]), np.array([lat]))
    assert lwup[0] == pytest.approx(expected, abs=0.01)


def test_a_missing_input_spoils_only_its_own_pixel():
    inputs = np.full((5, 6), 8.0)
    np.fill_diagonal(inputs, np.nan)
    lwup = science.linear_lwup(COEFFICIENTS, inputs[:3], inputs[3], inputs[4])
    assert np.isnan(lwup).tolist() == [True] * 5 + [False]


def test_the_fast_formulae_equal_the_plain_ones():
    rng = np.random.default_rng(0)
    angle, lat = rng.uniform(0, 70, 5000), rng.uniform(-90, 90, 5000)
    angle[0] = np.nan
    arguments = rng.uniform(-50, 90, (3, 5, 4)), rng.uniform(2, 12, (3, 5000)), angle, lat
    np.testing.assert_allclose(
        fast_linear_lwup(*arguments), science.linear_lwup(*arguments), atol=0.01
    )
