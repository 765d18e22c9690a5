import shutil
from contextlib import nullcontext
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import xarray as xr
from gridded_files import GAUSSIAN_LAT, GAUSSIAN_LON, points, write_reanalysis
from hypothesis import given
from hypothesis import strategies as st

from lwcube import InputError
from lwcube_gridded._lat_lon import LatLonSampler
from lwcube_gridded._reanalysis import ReanalysisReader

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning",
    "error:.*encountered",
    "ignore:NCEP's 6-hourly",
    "ignore:.* has (cells|steps) of",
)

READER = ReanalysisReader()
STEPS = ["2020-07-01T06", "2020-07-01T12"]
FORECASTS = ["2020-07-01T00", "2020-07-01T06"]  # which hold at STEPS, on the Gaussian grid
TIME = "2020-07-01T10:30"
ERA5 = {
    "lat": np.arange(50, 39.9, -0.25),
    "lon": np.arange(-10, 10.1, 0.25),
    "axes": ("valid_time", "latitude", "longitude"),
    "since": "seconds since 1970-01-01",
    "title": "",
    "units": "K",
}


def sample(paths, swath, field="air_temperature"):
    time = swath.time[0].item()
    files = [f for p in paths for f in READER.identify(str(p)) or READER.inspect(str(p))]
    files = [file for file in files if file.start <= time < file.end]
    return READER.sample(files, swath, [field])[field][0]


def by_time(*values):
    return np.array(values)[:, None, None]


def test_the_real_ncep_climatology_matches_xarray(reference_data):
    path = reference_data / "satellite/NCEP/air.mon.ltm.nc"
    lon, lat = np.array([-100.5, 11.3, 140]), np.array([45, -33.7, 88.0])
    july = xr.load_dataset(path, decode_times=False).air[6]
    expected = july.interp(lon=xr.DataArray(lon % 360), lat=xr.DataArray(lat)) + 273.15
    with pytest.warns(UserWarning, match="climatology"):
        found = sample([path], points(lon, lat, TIME))
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("name", ["air.2m.gauss.2020.nc", "renamed [é].NC"])
@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"extra": ("level", [2.0])},
        {"packed": True, "since": "hours since 1-1-1 00:00:0.0", "valid_range": [150.0, 400.0]},
    ],
    ids=["reanalysis 1", "reanalysis 2", "packed"],
)
def test_the_gaussian_grid(tmp_path, name, layout):
    air = 250 + GAUSSIAN_LAT[:, None] / 2 + 15 * (GAUSSIAN_LON == 0)
    path = write_reanalysis(tmp_path / name, {"air": air}, FORECASTS, **layout)
    found = sample([path], points([100, 100, 100, -0.5, 359.5], [45, 89.5, -90, 0, 0], TIME))
    seam = 250 + 15 * (1 - 0.5 / 1.875)
    assert found == pytest.approx([272.5, 250 + 88.542 / 2, 250 - 88.542 / 2, seam, seam], abs=0.01)


def test_time_is_linear_across_the_years_files(tmp_path):
    old, new = (tmp_path / f"shum.2m.gauss.{year}.nc" for year in (2020, 2021))
    write_reanalysis(old, {"shum": by_time(0.002, 0.004)}, ["2020-12-31T12", "2020-12-31T18"])
    write_reanalysis(new, {"shum": by_time(0.010, 0.02)}, ["2021-01-01T00", "2021-01-01T06"])
    swath = points(5, 5, "2021-01-01T04:00")
    assert sample([new, old], swath, "specific_humidity") == pytest.approx(0.008)
    with pytest.raises(
        InputError, match=r"2020\.nc: it has no specific humidity for 2021-01-01T04"
    ):
        sample([old], swath, "specific_humidity")


@pytest.mark.parametrize("limit", ["cells of 1.9°", "steps of 6 h"])
def test_a_coarse_reanalysis_is_named(tmp_path, limit):
    with pytest.warns(UserWarning, match=f"NCEP has {limit}"):
        sample([write_reanalysis(tmp_path / "a.nc", {"air": 280}, FORECASTS)], points(5, 5, TIME))


def test_a_gap_in_time_is_named_not_bridged(tmp_path):
    path = write_reanalysis(tmp_path / "a.nc", {"air": 280}, ["2020-06-30T12", "2020-07-02T12"])
    with pytest.raises(InputError, match="no air temperature for 2020-07-01T10:30"):
        sample([path], points(5, 5, TIME))


def test_daily_means_serve_their_day_with_a_notice_and_yield_to_instants(tmp_path):
    daily = write_reanalysis(
        tmp_path / "a.nc",
        {"air": by_time(280, 290)},
        ["2020-07-01", "2020-07-02"],
        long_name="mean Daily Air temperature at 2 m",
    )
    swath = points(5, 45, "2020-07-01T23:00")
    with pytest.warns(UserWarning, match="daily mean"):
        assert sample([daily], swath) == pytest.approx(280)
    hourly = write_reanalysis(tmp_path / "b.nc", {"t2m": 300}, ["2020-07-01T23"], **ERA5)
    assert sample([daily, hourly], swath) == pytest.approx(300)


def test_era5_across_greenwich_with_missing_sea(tmp_path):
    dew = np.where(ERA5["lon"] > 5, np.nan, 280 + ERA5["lon"])
    path = write_reanalysis(tmp_path / "data.nc", {"t2m": 290, "d2m": dew}, STEPS, **ERA5)
    (file,) = READER.inspect(str(path))
    assert (file.product, file.fields) == ("ERA5", ("air_temperature", "dew_point"))
    found = sample([path], points([-0.1, 5.1, 8], 45, TIME, land=1), "dew_point")
    np.testing.assert_allclose(found, [279.9, 285, np.nan], atol=1e-3)


def test_era5_with_final_and_provisional_layers(tmp_path):
    layers = np.array([[280, np.nan], [np.nan, 284]])[..., None, None]
    layout = ERA5 | {"axes": ("time", "latitude", "longitude"), "extra": ("expver", [1, 5])}
    path = write_reanalysis(tmp_path / "e.nc", {"t2m": layers}, STEPS, packed=True, **layout)
    assert sample([path], points(0, 45, TIME)) == pytest.approx(283, abs=0.01)


def test_land_outside_a_region_is_named_unless_another_file_covers_it(tmp_path):
    region = write_reanalysis(tmp_path / "region.nc", {"t2m": 290}, STEPS, **ERA5)
    swath = points([0, 20], 45, TIME, land=1)
    with pytest.warns(UserWarning, match=r"region\.nc: its area does not cover"):
        np.testing.assert_allclose(sample([region], swath), [290, np.nan])
    globe = write_reanalysis(tmp_path / "globe.nc", {"air": 270}, FORECASTS)
    assert sample([globe, region], swath) == pytest.approx([290, 270])


def test_a_wide_swath_is_sampled_on_cells_that_reach_its_edge(tmp_path):
    path = write_reanalysis(tmp_path / "e.nc", {"t2m": 280 + ERA5["lon"]}, STEPS, **ERA5)
    lon = np.tile(np.linspace(-9, 9, 1354), (10, 1))
    swath = replace(points(lon, 45, TIME), time=np.full(10, np.datetime64(TIME)))
    found = READER.sample(READER.inspect(str(path)), swath, ["air_temperature"])
    np.testing.assert_allclose(swath.expand(found["air_temperature"]), 280 + lon, atol=0.03)


def test_air_on_pressure_levels_is_not_taken_for_the_surface(tmp_path):
    path = tmp_path / "air.2020.nc"
    write_reanalysis(
        path, {"air": 250}, STEPS, extra=("level", [500]), level_desc="Pressure Levels"
    )
    assert not READER.inspect(str(path))


def test_ceres_is_passed_over(reference_data):
    assert not READER.inspect(str(next((reference_data / "satellite/CERES").glob("*SYN*"))))


@pytest.mark.parametrize(
    ("air", "units", "cause"), [(60, "degF", "unknown units"), (15, "K", "no valid value")]
)
def test_wrong_units_are_named(tmp_path, air, units, cause):
    path = write_reanalysis(tmp_path / "a.nc", {"air": air}, FORECASTS, units=units)
    with pytest.raises(InputError, match=cause):
        sample([path], points(5, 5, TIME))


@pytest.mark.parametrize("packed", [True, False])
@pytest.mark.parametrize("kept", [0, 0.6])
def test_a_truncated_file_is_named(tmp_path, packed, kept):
    path = write_reanalysis(tmp_path / "air.2m.gauss.2020.nc", {"air": 280}, STEPS, packed=packed)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    with pytest.raises(InputError, match="damaged netCDF"):
        sample([path], points(5, 5, TIME))


@pytest.mark.parametrize("content", [b"", b"<html>Sign in", b"PK\x03\x04"])
def test_a_failed_or_zipped_download_is_named(tmp_path, content):
    (tmp_path / "era5.nc").write_bytes(content)
    with pytest.raises(InputError, match="not netCDF"):
        READER.inspect(str(tmp_path / "era5.nc"))


@given(st.floats(-180, 360), st.floats(-88, 88), st.integers(0, 191), st.booleans(), st.booleans())
def test_order_and_convention_of_the_axes_change_nothing(lon, lat, roll, flip, signed):
    grid_lon, grid_lat = np.roll(GAUSSIAN_LON, roll), GAUSSIAN_LAT[:: -1 if flip else 1]
    grid_lon = (grid_lon + 180) % 360 - 180 if signed else grid_lon
    plane = np.sin(np.radians(grid_lon)) + grid_lat[:, None]
    sampler = LatLonSampler(grid_lat, grid_lon, np.array([lat]), np.array([lon]))
    found = sampler(plane[sampler.window.slices])
    assert found == pytest.approx(np.sin(np.radians(lon)) + lat, abs=3e-4)


def test_only_nceps_gaussian_instants_hold_six_hours_later(tmp_path):
    air, stamps = {"air": by_time(280, 286, 292)}, [*FORECASTS, STEPS[1]]
    swath = points(5, 45, "2020-07-01T12:00")
    with pytest.warns(UserWarning, match="6 h is added"):
        assert sample([write_reanalysis(tmp_path / "gauss.nc", air, stamps)], swath) == 286
    regular = {"lat": np.arange(90, -91, -2.5), "lon": np.arange(0, 360, 2.5)}
    assert sample([write_reanalysis(tmp_path / "sig.nc", air, stamps, **regular)], swath) == 292


@pytest.mark.parametrize(
    ("name", "step", "times", "kind"),
    [
        ("2m_temperature_0_daily-mean.nc", 1, ["2025-08-11T10:30", "2025-08-11T23:30"], "daily"),
        ("data_stream-moda.nc", 0, ["2025-03-01T00:10", "2025-03-31T23:30"], "monthly"),
        ("date_axis_data_1.nc", 2, ["1984-03-01T10:30", "1984-03-31T23:30"], "monthly"),
        ("era5_1995-07-14T12.nc", (), ["1995-07-14T12:20"], None),
    ],
)
def test_real_era5_serves_its_period_as_xarray_reads_it(
    reference_data, tmp_path, name, step, times, kind
):
    path = shutil.copyfile(reference_data / "satellite/ERA5" / name, tmp_path / "renamed.nc")
    plane = xr.load_dataset(path).t2m[step]
    cell = plane.stack(cell=plane.dims).dropna("cell")[3]
    for time in times:
        with pytest.warns(UserWarning, match=f"{kind} mean") if kind else nullcontext():
            found = sample([path], points(cell.longitude.item(), cell.latitude.item(), time))
        assert found == pytest.approx(cell.item(), abs=1e-3)


def daily_statistic(folder, how, shift="0 days 00:00:00"):
    """With the history and the attribute of a real file from the Climate Data Store."""
    days = ["2020-07-01", "2020-07-02"]
    path = write_reanalysis(folder / "data.nc", {"t2m": by_time(280, 290)}, days, **ERA5)
    with netCDF4.Dataset(path, "a") as file:
        file.history = f"earthkit.transforms.aggregate.temporal.daily_reduce(t, how={how}, **{{}})"
        file["valid_time"].time_shift = shift
    return path


@pytest.mark.parametrize("how", ["min", "max", "unheard_of"])
def test_other_daily_statistics_are_refused(tmp_path, how):
    with pytest.raises(InputError, match="Supply hourly values, or else daily or monthly means"):
        READER.inspect(str(daily_statistic(tmp_path, how)))


@pytest.mark.parametrize(
    ("shift", "time", "expected"),
    [("0 days 10:00:00", "2020-07-01T15:00", 290), ("-1 days +19:00:00", "2020-07-02T04:00", 280)],
)
def test_a_daily_mean_in_another_zone_serves_its_own_hours(tmp_path, shift, time, expected):
    with pytest.warns(UserWarning, match="daily mean"):
        assert sample([daily_statistic(tmp_path, "mean", shift)], points(0, 45, time)) == expected


def test_ncep_2s_daily_means_are_not_instants(tmp_path):
    title = "Daily Forecast of Air temperature at 2 m"
    days = ["2020-07-01", "2020-07-02"]
    path = write_reanalysis(tmp_path / "a.nc", {"air": by_time(280, 290)}, days, long_name=title)
    with pytest.warns(UserWarning, match="daily mean"):
        assert sample([path], points(5, 45, "2020-07-01T23:30")) == pytest.approx(280)
