import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lwcube
from lwcube import InputError, UsageError
from lwcube.models import load_model, save_model
from lwcube.physics import sun
from lwcube_verma import _table_maker
from lwcube_verma._gaps import from_neighbours
from lwcube_verma._interpolate import interpolate, locate
from lwcube_verma.daily import daytime_ratio, mean_24h
from lwcube_verma.radiation import near_surface, net_radiation, vapour_pressure
from lwcube_verma.shortwave import _SHIPPED, ShortwaveTable, blue_sky_albedo

SIGMA = 5.670374419e-8


def at_solar_time(day, hours):
    """The UTC time, at longitude 0."""
    noon = np.datetime64(f"{day}T12:00:00")
    return noon + (np.asarray(hours) - 12 - sun.equation_of_time(noon)) * np.timedelta64(3600, "s")


def test_eq_4_by_hand():
    assert vapour_pressure(293.15) == pytest.approx(23.592, abs=0.001)


def test_eq_1_and_5_to_7_by_hand():
    inputs = {
        "swdn": 800,
        "albedo": 0.2,
        "air_temperature": 288.15,
        "vapour_pressure": [12.318, np.nan, np.nan],
        "surface_temperature": 300,
        "emissivity": 0.95,
        "cloudy": [False, True, False],
    }
    lwdn = np.array([0.7944, 1, np.nan]) * SIGMA * 288.15**4
    emitted = 0.95 * SIGMA * 300**4
    paper, full = net_radiation(**inputs), net_radiation(**inputs, reflected_longwave=True)
    np.testing.assert_allclose(paper.lwdn, lwdn, atol=0.05)
    np.testing.assert_allclose(paper.rn, 640 + lwdn - emitted, atol=0.05)
    np.testing.assert_allclose(full.lwup, emitted + 0.05 * lwdn, atol=0.05)
    assert net_radiation(**inputs | {"vapour_pressure": 12.3, "cloudy": False}).swup == 160


def test_eq_3_recovers_the_standard_atmosphere_past_missing_levels():
    pressure = np.array([500, 620, 700, 780, 850, 920, 950, 1000.0])[:, None]
    temperature = np.repeat(288.15 * (pressure / 1013.25) ** 0.190263, 5, axis=1)
    temperature[-2:, 1] = temperature[1:, 3] = temperature[3:, 4] = np.nan
    surface = np.array([1013.25, 1013.25, 795, 600, 1013.25])
    air, dew = near_surface(pressure, temperature, temperature - 5, surface)
    # Then a profile with one level, and one that ends 3 km up.
    np.testing.assert_allclose(air, [288.15, 288.15, 275.15, np.nan, np.nan], atol=0.15)
    np.testing.assert_allclose(dew, air - 5)


def test_eq_8_by_hand():
    ratio = daytime_ratio(at_solar_time("2020-07-01", 10.5), 0.0, 0.0)
    assert 500 * ratio == pytest.approx(275.63, abs=0.02)


@pytest.mark.parametrize(("hours", "lat"), [(6.1, 0), (7.9, 0), (17, 0), (23, 0), (12, -80)])
def test_no_daytime_mean_from_twilight_or_night(hours, lat):
    assert np.isnan(daytime_ratio(at_solar_time("2020-07-01", hours), 0.0, lat))


def test_polar_day_joins_eq_8_and_is_flat_at_the_pole():
    time = at_solar_time("2020-06-21", 9)
    circle = 90 - sun.declination(time)
    south, north = daytime_ratio(time, 0.0, [circle - 1e-4, circle + 1e-4])
    assert south == pytest.approx(north, rel=2e-3)
    assert daytime_ratio(time, [0.0, 120], 90.0) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("lat", [72.0, 78.0, 85.0])
def test_polar_day_follows_the_suns_height(lat):
    day = at_solar_time("2020-06-21", np.arange(0, 24, 0.25))
    height = sun.cos_zenith(day, 0.0, lat)
    assert daytime_ratio(day[42], 0.0, lat) == pytest.approx(height.mean() / height[42], rel=0.03)


@given(st.integers(0, 366 * 1440), st.floats(-180, 180), st.floats(-90, 90))
def test_the_daytime_ratio_is_bounded_and_only_by_day(minutes, lon, lat):
    time = np.datetime64("2020-01-01") + np.timedelta64(minutes, "m")
    ratio = daytime_ratio(time, lon, lat)
    assert np.isnan(ratio) or (0.5 < ratio < 1.52 and sun.cos_zenith(time, lon, lat) > -1e-6)


def test_the_24_hour_mean_weights_day_and_night():
    assert mean_24h(300, np.array([0.5, 1])) == pytest.approx([120.9, 280.5])


def test_blue_sky_albedo():
    assert blue_sky_albedo(0.1, 0.2, np.array([0, 0.3, 1])) == pytest.approx([0.1, 0.13, 0.2])


@given(st.lists(st.floats(-1, 9), min_size=4, max_size=4))
def test_interpolation_is_exact_for_a_plane(point):
    nodes, slopes = np.array([0, 1, 3, 8.0]), [1, -2, 3, 0.5]
    table = sum(s * x for s, x in zip(slopes, np.ix_(*[nodes] * 4), strict=True)).astype("f4")
    found = interpolate(table, [locate(np.array([x]), nodes) for x in point])
    assert found == pytest.approx(np.clip(point, 0, 8) @ slopes, abs=0.01)


@given(st.integers(0, 1000), st.floats(0.5, 0.99))
def test_the_growing_window_equals_a_plain_search(seed, missing):
    random = np.random.default_rng(seed).random
    values = np.where(random((9, 12)) < missing, np.nan, random((9, 12)))
    expected = np.full(values.shape, np.nan)
    for row, column in np.argwhere(np.isnan(values)):
        for r in (4, 2, 1):
            window = values[max(row - r, 0) : row + r + 1, max(column - r, 0) : column + r + 1]
            if np.isfinite(window).sum() >= 3:
                expected[row, column] = np.nanmean(window)
    np.testing.assert_allclose(from_neighbours(values, reach=4), expected, atol=1e-6)


def test_the_table_has_the_papers_nodes():
    axes = ShortwaveTable.load().axes
    assert {*axes["solar_zenith"]} >= {*range(5, 90, 5)}
    assert {*axes["aerosol_optical_depth"]} >= {0.1, 0.3, 0.5, 0.7, 0.9}
    assert {*axes["cloud_optical_thickness"]} >= {0.1, 0.5, 1, 5, 10, 20, 40, 60, 80, 110}
    assert {*axes["albedo"]} >= {0.1, 0.4, 0.7}


def test_the_table_matches_sbdart_under_cloud():
    found = ShortwaveTable.load()(
        solar_zenith=30, aerosol_optical_depth=0.1, albedo=0.1, cloud_optical_thickness=[1, 10, 40]
    )
    assert found.swdn == pytest.approx([874, 513, 203], rel=0.03)
    assert found.diffuse_fraction[1:] == pytest.approx(1, abs=1e-3)


def test_the_table_gives_nan_for_low_sun_and_unknown_input():
    found = ShortwaveTable.load()(
        solar_zenith=[85, 85.1, 120, 30], aerosol_optical_depth=[0, 0, 0, np.nan], albedo=0.2
    )
    assert np.isnan(found).tolist() == [[False, True, True, True]] * 2


def test_sunlight_follows_the_suns_distance():
    near, far = ShortwaveTable.load()(
        solar_zenith=30, aerosol_optical_depth=0, albedo=0.2, distance_factor=[1.034, 0.967]
    ).swdn
    assert near / far == pytest.approx(1.034 / 0.967)


def test_a_table_with_disordered_axes_is_refused(tmp_path):
    model = load_model(_SHIPPED)
    arrays = {**model.arrays, "albedo": model.arrays["albedo"][::-1]}
    save_model(dataclasses.replace(model, arrays=arrays), tmp_path / "bad.json")
    with pytest.raises(InputError, match=r"bad\.json.*not increasing"):
        ShortwaveTable.load(tmp_path / "bad.json")


def test_training_reproduces_the_shipped_table(reference_data, tmp_path, monkeypatch):
    pytest.importorskip("pvlib")
    corners = {name: (nodes[0], nodes[-2]) for name, nodes in _table_maker.NODES.items()}
    monkeypatch.setattr(_table_maker, "NODES", corners)
    monkeypatch.setattr(_table_maker, "_SCORED_SKIES", 4)
    lwcube.train("verma", data=str(reference_data), out=str(tmp_path / "table.json"))
    nodes = dict(zip(corners, np.ix_(*corners.values()), strict=True))
    fresh, shipped = ShortwaveTable.load(tmp_path / "table.json"), ShortwaveTable.load()
    np.testing.assert_allclose(fresh(**nodes).swdn, shipped(**nodes).swdn, rtol=0.015)


def test_training_refuses_an_impossible_aerosol(tmp_path):
    with pytest.raises(UsageError, match=r"aerosol_scattering_albedo is 1\.2"):
        lwcube.train("verma", data=tmp_path, out=tmp_path / "t", aerosol_scattering_albedo=1.2)
