import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants, integrate

from lwcube.physics import humidity, longwave, planck


def test_planck_integrates_to_scipys_stefan_boltzmann_constant():
    total, _ = integrate.quad(planck.radiance, 0.5, 5000, args=(300.0,), points=[10, 100])
    assert np.pi * total == pytest.approx(constants.sigma * 300**4, rel=1e-6)
    assert longwave.emission(300.0, 0.5) == pytest.approx(constants.sigma * 300**4 / 2)


@given(st.floats(3, 100), st.floats(150, 400))
def test_brightness_temperature_inverts_radiance(wavelength, temperature):
    radiance = planck.radiance(wavelength, temperature)
    assert planck.brightness_temperature(wavelength, radiance) == pytest.approx(temperature)


def test_a_radiance_that_is_not_positive_has_no_temperature():
    assert np.isnan(planck.brightness_temperature(11.0, np.array([0, -1, np.nan]))).all()


def test_zeng_equations_6_to_8_worked_separately():
    pressure = humidity.vapour_pressure(283.15)
    emissivity = longwave.air_emissivity(288.15, pressure)
    assert pressure == pytest.approx(12.318, abs=1e-3)
    assert emissivity == pytest.approx(0.7944, abs=1e-4)
    assert longwave.emission(288.15, emissivity) == pytest.approx(310.55, abs=0.01)
    assert humidity.dew_point(pressure) == pytest.approx(283.15)


def test_specific_humidity_inverts_its_definition():
    specific = 0.622 * 20 / (1000 - 0.378 * 20)
    assert humidity.vapour_pressure_from_specific_humidity(specific, 1000) == pytest.approx(20)


def test_verma_equation_2_without_its_misprint():
    assert longwave.broadband_emissivity(0.98, 0.985) == pytest.approx(0.9709, abs=1e-4)
    assert longwave.broadband_emissivity(0.5, 1.0) <= 1


def test_land_cover_emissivity():
    barren, water = longwave.land_cover_emissivity(np.array([16, 17]))
    assert 0.9 < barren < 0.95 < water < 1
    assert np.isnan(longwave.land_cover_emissivity(np.array([0, 18, 255, np.nan]))).all()


def test_float32_stays_float32():
    kelvin = np.full(3, 280, np.float32)
    results = (
        planck.brightness_temperature(11.0, planck.radiance(11.0, kelvin)),
        longwave.emission(
            kelvin, longwave.air_emissivity(kelvin, humidity.vapour_pressure(kelvin))
        ),
    )
    assert {result.dtype for result in results} == {np.dtype("float32")}
