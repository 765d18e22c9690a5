"""MERRA-2, water vapour, files of one point, and the height of a reanalysis's ground."""

import shutil
from dataclasses import replace
from datetime import datetime

import netCDF4
import numpy as np
import pytest
import xarray as xr
from gridded_files import points, write_reanalysis

import lwcube
from lwcube import InputError, simulate
from lwcube.plugin import Needs
from lwcube_gridded import _reanalysis_file
from lwcube_gridded._reanalysis import ReanalysisReader

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error:.*encountered", "ignore:Some of the reanalysis is simulated"
)

READER = ReanalysisReader()
HEIGHT, VAPOUR = "reanalysis_elevation", "reanalysis_water_vapour"
HOURS = ["2020-07-01T10", "2020-07-01T11"]
TIME = "2020-07-01T10:30"
AREA = (9, 44, 11, 46)


def sample(paths, swath, *fields):
    time = swath.time[0].item()
    files = [f for p in paths for f in READER.identify(str(p)) or READER.inspect(str(p))]
    files = READER.select([file for file in files if file.start <= time < file.end], swath)
    found = [values[0] for values in READER.sample(files, swath, fields).values()]
    return found if len(fields) > 1 else found[0]


def era5(path, times=HOURS, step=0.25, **variables):
    """Each variable is (values, units), with the Climate Data Store's axes."""
    write_reanalysis(
        path,
        {name: values for name, (values, _) in variables.items()},
        times,
        lat=np.arange(46, 43.99, -step),
        lon=np.arange(9, 11.01, step),
        axes=("valid_time", "latitude", "longitude"),
        since="seconds since 1970-01-01",
        title="",
    )
    with netCDF4.Dataset(path, "a") as file:
        for name, (_, units) in variables.items():
            file[name].units = units
    return path


def merra2(folder, day, stream=400, **variables):
    """With the axes, units and fill of the real subsets."""
    units = {"T2M": "K", "TQV": "kg m-2", "PS": "Pa", "SLP": "Pa"}
    path = folder / f"MERRA2_{stream}.tavg1_2d_slv_Nx.{day.replace('-', '')}.nc4"
    axes = {
        "time": (
            "time",
            np.arange(24, dtype="i4") * 60,
            {"units": f"minutes since {day} 00:30:00"},
        ),
        "lat": np.arange(40, 50, 0.5),
        "lon": np.arange(5, 25, 0.625),
    }
    data = {
        name: (tuple(axes), np.full((24, 20, 32), value, "f4"), {"units": units[name]})
        for name, value in variables.items()
    }
    xr.Dataset(data, axes).to_netcdf(path, encoding={name: {"_FillValue": 1e15} for name in data})
    return path


@pytest.mark.parametrize(
    ("name", "variable", "field", "scale", "place", "time"),
    [
        ("MERRA2/MERRA2_401*SUB.nc", "TQV", VAPOUR, 0.1, (-157.3, 19.6), "2020-09-29T20:50"),
        ("MERRA2/MERRA2_slv*", "T2M", "air_temperature", 1, (6.1, 50.8), "2015-01-02T00:10"),
        ("MERRA2/MERRA2_slv*", "T2MDEW", "dew_point", 1, (6.7, 51.2), "2015-01-03T12:45"),
        ("ERA5/new_cds*", "t2m", "air_temperature", 1, (-105.4, 39.1), "2021-01-01T01:20"),
        ("ERA5/old_cds*", "t2m", "air_temperature", 1, (-105.4, 39.1), "2021-01-01T01:20"),
    ],
)
def test_real_files_read_as_xarray_reads_them(
    reference_data, name, variable, field, scale, place, time
):
    path = next((reference_data / "satellite").glob(name))
    values = xr.load_dataset(path)[variable]
    expected = values.interp(dict(zip(values.dims, (time, *place[::-1]), strict=True))) * scale
    assert sample([path], points(*place, time), field) == pytest.approx(expected.item(), abs=1e-3)


def test_real_merra2_subsets_claim_only_what_they_hold(reference_data):
    def held(pattern):
        path = str(next((reference_data / "satellite/MERRA2").glob(pattern)))
        assert not READER.identify(path)
        (file,) = READER.inspect(path)
        return file.product, set(file.fields)

    assert held("*SUB.nc") == ("M2T1NXSLV", {VAPOUR, HEIGHT})
    assert held("*geo_temporal.nc4") == ("M2T1NXSLV", {HEIGHT})
    assert held("MERRA2_slv*") == ("M2T1NXSLV", {"air_temperature", "dew_point", HEIGHT})


def test_real_merra2_pressure_puts_the_sea_near_sea_level(reference_data):
    path = next((reference_data / "satellite/MERRA2").glob("*SUB.nc"))
    assert abs(sample([path], points(-159, 16, "2020-09-29T12:00"), HEIGHT)) < 40


def test_a_real_point_serves_its_own_cell_and_no_further(reference_data):
    path = reference_data / "satellite/ERA5/ERA5-US-GLE-1998-12.nc"  # ERA5-Land, of 0.1°
    expected = xr.load_dataset(path).t2m.sel(valid_time="1998-12-10T18").item()
    swath = points(
        [-106.25, -106.21, -106.19, -106.25], [41.36, 41.32, 41.36, 41.42], "1998-12-10T18"
    )
    with pytest.warns(UserWarning, match="does not cover"):
        found = sample([path], swath, "air_temperature")
    np.testing.assert_allclose(found, [expected, expected, np.nan, np.nan], atol=1e-3)


def test_real_pressure_gives_the_height_that_real_geopotential_does(reference_data, tmp_path):
    path = reference_data / "stations/with_era5/Artesonraju_ERA5_2017_ins.nc"
    real = xr.load_dataset(path)
    truth = real.z[0].item() / 9.80665
    # Without its axes of one value too, as xarray's sel leaves a point.
    real[["sp", "t2m"]].squeeze().to_netcdf(tmp_path / "point.nc")
    for time in ("2017-01-15T15:30", "2017-07-15T06:30"):
        swath = points(-77.6292, -8.9656, time)
        assert sample([path], swath, HEIGHT) == pytest.approx(truth, abs=0.1)
        assert sample([tmp_path / "point.nc"], swath, HEIGHT) == pytest.approx(truth, rel=0.025)


def test_height_from_pressure_follows_the_standard_atmosphere(tmp_path):
    """The US Standard Atmosphere has 794.95 hPa and 275.15 K at 2000 geopotential metres."""
    swath = points(10, 45, TIME)
    for more in ({}, {"T2M": 275.15}):
        path = merra2(tmp_path, "2020-07-01", PS=79495, **more)
        assert sample([path], swath, HEIGHT) == pytest.approx(2000, abs=1)
    storm = merra2(tmp_path, "2020-07-01", PS=97000, SLP=97000, T2M=280)
    assert sample([storm], swath, HEIGHT) == pytest.approx(0, abs=0.1)


def test_merra2_is_known_by_name_alone():
    (file,) = READER.identify("https://example.org/MERRA2_400.tavg1_2d_slv_Nx.20210110.nc4")
    assert (file.start, file.end) == (datetime(2021, 1, 9, 23, 30), datetime(2021, 1, 11, 0, 30))
    assert file.product in READER.archive_versions
    assert not READER.identify("MERRA2_400.tavg1_2d_slv_Nx.20211310.nc4")


def test_merra2_crosses_midnight_and_prefers_a_day_processed_again(tmp_path):
    paths = [
        merra2(tmp_path, "2020-08-31", TQV=10),
        merra2(tmp_path, "2020-09-01", TQV=70),
        merra2(tmp_path, "2020-09-01", 401, TQV=40),
    ]
    assert sample(paths, points(10, 45, "2020-08-31T23:50"), VAPOUR) == pytest.approx(2)


def test_a_subset_under_a_whole_files_name_is_named_and_still_serves(tmp_path):
    path = merra2(tmp_path, "2020-07-01", T2M=290)
    with pytest.warns(UserWarning, match=r"\.nc4: it has no dew point"):
        air, dew = sample([path], points(10, 45, TIME), "air_temperature", "dew_point")
    assert air == 290
    assert np.isnan(dew)


def test_merra2s_monthly_means_are_refused(tmp_path):
    path = shutil.move(merra2(tmp_path, "2020-07-01", T2M=290), tmp_path / "month.nc4")
    with netCDF4.Dataset(path, "a") as file:
        file.ShortName = "M2TMNXSLV"
    with pytest.raises(InputError, match="M2TMNXSLV, which is not hourly"):
        READER.inspect(str(path))


def test_tcwv_is_in_centimetres_and_tcw_is_not_taken_for_it(tmp_path):
    path = era5(tmp_path / "a.nc", tcwv=(25, "kg m**-2"), tcw=(30, "kg m**-2"))
    assert sample([path], points(10, 45, TIME), VAPOUR) == pytest.approx(2.5)
    assert not READER.inspect(str(era5(tmp_path / "b.nc", tcw=(30, "kg m**-2"))))


def test_geopotential_of_another_date_serves_and_beats_pressure(tmp_path):
    ground = era5(tmp_path / "z.nc", ["1979-01-01T00"], z=(9806.65, "m**2 s**-2"))
    weather = era5(tmp_path / "t.nc", t2m=(290, "K"), sp=(101325, "Pa"))
    assert sample([weather, ground], points(10, 45, TIME), HEIGHT) == pytest.approx(1000)


def test_geopotential_beside_weather_serves_only_its_dates(tmp_path):
    (file,) = READER.inspect(str(era5(tmp_path / "a.nc", t2m=(290, "K"), z=(10, "m**2 s**-2"))))
    assert file.start.date() == file.end.date()


def test_other_things_called_z_are_not_the_ground(tmp_path):
    aloft = np.array([14000, 14050])[:, None, None]
    assert not READER.inspect(str(era5(tmp_path / "850.nc", z=(aloft, "m**2 s**-2"))))
    assert not READER.inspect(str(era5(tmp_path / "relief.nc", z=(100, "m"))))


def test_the_ground_is_that_of_the_source_of_the_temperature(tmp_path):
    coarse = merra2(tmp_path, "2020-07-01", T2M=275.15, PS=79495)
    swath = points([10, 20], 45, TIME)
    fine = era5(tmp_path / "a.nc", t2m=(290, "K"), z=(980.665, "m**2 s**-2"))
    assert sample([coarse, fine], swath, HEIGHT) == pytest.approx([100, 2000], abs=1)
    finest = era5(tmp_path / "land.nc", step=0.1, t2m=(291, "K"))
    with pytest.warns(UserWarning, match=r"ERA5 of 0\.1° has no geopotential"):
        found = sample([coarse, fine, finest], swath, HEIGHT)
    np.testing.assert_allclose(found, [np.nan, 2000], atol=1)


def test_the_ground_is_that_of_the_vapour_if_no_temperature_is_asked_for(tmp_path):
    paths = [
        era5(tmp_path / "land.nc", step=0.1, t2m=(290, "K"), z=(980.665, "m**2 s**-2")),
        era5(tmp_path / "a.nc", tcwv=(20, "kg m**-2"), z=(9806.65, "m**2 s**-2")),
    ]
    assert sample(paths, points(10, 45, TIME), VAPOUR, HEIGHT)[1] == pytest.approx(1000)


def test_a_field_of_a_product_that_has_ended_does_not_refuse_the_next(tmp_path):
    ended = era5(tmp_path / "a.nc", ["2020-06-30T23"], t2m=(280, "K"), d2m=(270, "K"))
    begun = shutil.move(merra2(tmp_path, "2020-07-01", T2M=290, TQV=9), tmp_path / "m.SUB.nc")
    with pytest.warns(UserWarning, match="only a reanalysis with no dew point"):
        air, dew = sample(
            [ended, begun], points(10, 45, "2020-07-01T03"), "air_temperature", "dew_point"
        )
    assert air == 290
    assert np.isnan(dew)


@pytest.mark.parametrize(
    ("product", "time"), [("ERA5", "2020-07-01T10:00"), ("M2T1NXSLV", "2020-07-01T10:30")]
)
def test_simulated_files_hold_the_truth_at_their_nodes(tmp_path, product, time):
    world = simulate.World(land_fraction=1)
    path = simulate.write_reanalysis(tmp_path, AREA, product=product, world=world)
    truth = world.at(10, 45, time)
    names = "air_temperature", "dew_point", "skin_temperature"
    *kelvin, vapour, height = sample([path], points(10, 45, time), *names, VAPOUR, HEIGHT)
    assert np.ravel(kelvin) == pytest.approx([getattr(truth, name) for name in names], abs=0.01)
    assert vapour == pytest.approx(truth.water_vapour, rel=1e-3)
    assert height == pytest.approx(truth.elevation, rel=0.1)


def test_a_day_of_samples_opens_the_file_once_for_each_field(tmp_path, monkeypatch):
    path, opens = simulate.write_reanalysis(tmp_path, AREA, product="M2T1NXSLV"), []
    opened = _reanalysis_file.opened
    monkeypatch.setattr(_reanalysis_file, "opened", lambda p: opens.append(p) or opened(p))
    for hour in range(24):
        sample([path], points(10, 45, f"2020-07-01T{hour:02}:10"), "air_temperature", VAPOUR)
    assert len(opens) == 3  # Once more for its header.


@pytest.mark.parametrize("rows_per_scan", [10, 16])
def test_some_scans_are_sampled_exactly_as_they_are_among_all(tmp_path, rows_per_scan):
    air = np.array([280, 286, 280])[:, None, None] + np.linspace(0, 3, 9)[:, None]
    files = READER.inspect(str(era5(tmp_path / "a.nc", [*HOURS, "2020-07-01T12"], t2m=(air, "K"))))
    lon, lat = np.meshgrid(np.linspace(9, 11, 1200), np.linspace(44, 46, 3 * rows_per_scan))
    times = np.array(["2020-07-01T10:50", "2020-07-01T11:00", "2020-07-01T11:20"], "M8[s]")
    swath = replace(
        points(lon, lat, TIME), time=times.repeat(rows_per_scan), rows_per_scan=rows_per_scan
    )
    whole = replace(swath, fields=READER.sample(files, swath, ["air_temperature"]))
    expected = np.repeat([285, 286, 284], rows_per_scan) + 1.5 * (46 - lat[:, 0])
    np.testing.assert_allclose(whole["air_temperature"][:, 0], expected, atol=0.3)
    last = np.array([2])
    found = READER.sample(files, swath.take_scans(last), ["air_temperature"])
    np.testing.assert_equal(found, whole.take_scans(last).fields)


def test_days_of_two_reanalyses_each_do_with_the_humidity_that_they_have(tmp_path):
    days = {"2020-07-01": "M2T1NXSLV", "2020-07-03": "ERA5"}
    for day, product in days.items():
        simulate.write_overpass(tmp_path, day=day, scans=1, products=["MOD03"])
        simulate.write_reanalysis(tmp_path, AREA, day=day, product=product)
    needs = Needs(["view_zenith", "air_temperature"], ["specific_humidity", "dew_point"])
    with pytest.warns(UserWarning, match="does not cover"):
        swaths = list(lwcube.swaths([tmp_path], needs))
    assert ["specific_humidity" in swath for swath in swaths] == [True, False]
