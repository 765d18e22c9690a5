from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from lwcube import UsageError, simulate

WGS84 = Geod(ellps="WGS84")


def kilometres(lon, lat, other_lon, other_lat):
    return WGS84.inv(*np.broadcast_arrays(lon, lat, other_lon, other_lat))[2] / 1000


def between(scene, one, other):
    return kilometres(scene.lon[one], scene.lat[one], scene.lon[other], scene.lat[other])


def lay_over(lon, lat, instrument):
    """The simulated scans centred where some real ones are."""
    rows = len(lon) // 2
    middle = np.s_[rows - 1 : rows + 1, 676:678]
    over = lon[middle].mean().item(), lat[middle].mean().item()
    return simulate.observe(instrument, over=over, scans=len(lon) // 10)


def test_pixels_lie_where_those_of_a_real_terra_cut_do(reference_data):
    h5py = pytest.importorskip("h5py")
    with h5py.File(reference_data / "satellite/MOD03_geoloc/modis_test_data.h5") as file:
        lon, lat, zenith = (file[name][:] for name in ("lon_1km", "lat_1km", "satz_1km"))
    scene = lay_over(lon, lat, "modis_terra")
    apart = kilometres(scene.lon, scene.lat, lon, lat)
    assert np.median(apart) < 1
    assert apart.max() < 5
    assert np.abs(scene.view_zenith - zenith).max() < 0.25


def test_pixels_lie_where_those_of_a_real_northbound_cut_do(reference_data):
    h5py = pytest.importorskip("h5py")
    with h5py.File(reference_data / "satellite/MOD03_geoloc/test_5_to_1_geoloc_full.h5") as file:
        lon, lat = file["longitude"][:] / 1000, file["latitude"][:] / 1000
    scene = lay_over(lon, lat, "modis_aqua")
    apart = kilometres(scene.lon, scene.lat, lon, lat)
    assert np.median(apart) < 1.5
    assert apart.max() < 5


@given(lon=st.floats(-180, 180), lat=st.floats(-90, 90), night=st.booleans())
def test_scans_keep_their_shape_anywhere(lon, lat, night):
    """MODIS's published sizes: a 2330 km swath, with pixels of 1 km growing to 4.8 × 2 km."""
    scene = simulate.observe(over=(lon, lat), night=night, scans=2)
    assert np.abs(scene.lon).max() <= 180
    assert between(scene, (4, 0), (4, -1)) == pytest.approx(2330, rel=0.05)
    across = between(scene, np.s_[4, 1:], np.s_[4, :-1])
    assert across.min() == pytest.approx(1, rel=0.05)
    assert across.max() == pytest.approx(4.8, rel=0.09)
    # The bow-tie: scans abut at nadir, and overlap by half at the edge.
    assert between(scene, (0, 677), (10, 677)) == pytest.approx(10, rel=0.03)
    assert between(scene, (0, 0), (9, 0)) == pytest.approx(18, rel=0.05)
    assert between(scene, (0, 0), (10, 0)) == pytest.approx(10, rel=0.1)
    assert kilometres(scene.lon, scene.lat, lon, lat).min() < (1 if abs(lat) < 81.8 else 8)


@pytest.mark.parametrize(
    ("instrument", "night", "hour", "northbound"),
    [
        ("modis_terra", False, 10.5, False),
        ("modis_terra", True, 22.5, True),
        ("modis_aqua", False, 13.5, True),
        ("modis_aqua", True, 1.5, False),
    ],
)
def test_the_equator_is_crossed_at_the_missions_local_time(instrument, night, hour, northbound):
    scene = simulate.observe(instrument, over=(-150, 0), day="2019-12-31", night=night, scans=2)
    assert scene.start.date().isoformat() == "2019-12-31"
    assert (scene.start.hour + scene.start.minute / 60 - 10) % 24 == pytest.approx(hour, abs=0.05)
    assert (scene.lat[-1, 677] > scene.lat[0, 677]) == northbound
    assert scene.daylit.all() != night


def test_angles_agree_with_pyorbital():
    astronomy = pytest.importorskip("pyorbital.astronomy")
    scene = simulate.observe(over=(179, -35), scans=1)
    altitude, azimuth = np.degrees(astronomy.get_alt_az(scene.start, scene.lon, scene.lat))
    np.testing.assert_allclose(scene.solar_zenith, 90 - altitude, atol=0.03)
    np.testing.assert_allclose(scene.solar_azimuth, azimuth, atol=0.03)


def test_view_azimuth_points_to_the_track():
    scene = simulate.observe(over=(60, 70), scans=1)
    for column in (0, 300, 1353):
        ends = scene.lon[4, column], scene.lat[4, column], 60, 70
        assert scene.view_azimuth[4, column] == pytest.approx(WGS84.inv(*ends)[0], abs=0.2)


def test_the_next_granule_carries_on_the_pass():
    first = simulate.observe(scans=204, start="2020-12-31T23:55").subset(
        np.s_[-10:], np.s_[677:678]
    )
    second = simulate.observe(scans=204, start="2020-12-31T23:55", granule=1)
    assert second.start == datetime(2021, 1, 1)
    assert (second.time[0] - first.time[0]).item() == timedelta(seconds=1.4771)
    step = kilometres(first.lon[0, 0], first.lat[0, 0], second.lon[0, 677], second.lat[0, 677])
    assert step == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instrument": "modis_tera"}, "Did you mean 'modis_terra'"),
        ({"over": (45, 100)}, "longitude, latitude"),
        ({"over": (float("nan"), 0)}, "longitude, latitude"),
        ({"scans": 0}, "1 to 204 scans"),
        ({"scans": 10**9}, "1 to 204 scans"),
        ({"day": "July"}, "not a date"),
        ({"day": ""}, "not a date"),
    ],
)
def test_wrong_arguments_are_explained(arguments, message):
    with pytest.raises(UsageError, match=message):
        simulate.observe(**arguments)
