"""Every real swath sample. Counts and boxes are those of the samples' manifest."""

import h5py
import numpy as np
import pytest
from pyhdf.SD import SD
from swath_files import granules, metres_between, read

from lwcube.plugin import InputError
from lwcube_modis import ModisReader, _tie_points

READER = ModisReader()


@pytest.fixture
def sample(reference_data):
    return lambda pattern: [next((reference_data / "satellite").glob(pattern))]


def box(swath):
    return [f(axis) for axis in (swath.lat, swath.lon) for f in (np.nanmin, np.nanmax)]


def test_night_mod05_is_a_5_km_swath(sample):
    fields = "water_vapour_ir", "water_vapour_nir", "water_vapour_nir_confidence"
    swath = read(READER, sample("MOD05_L2/*.hdf"), *fields)
    assert (swath.shape, swath.rows_per_scan, swath.simulated) == ((406, 270), 2, False)
    assert box(swath) == pytest.approx([48.63, 71.12, -67.59, -15.14], abs=0.01)
    assert np.isnan(swath["water_vapour_nir"]).all()
    assert np.isnan(swath["water_vapour_nir_confidence"]).all()
    vapour = swath["water_vapour_ir"]
    assert np.isfinite(vapour).sum() == 6320
    # Cheng's eq. 5 over the same retrievals, worked out from pyhdf's values.
    assert np.nanmean(283.157 * vapour.astype(float) ** 0.245) == pytest.approx(225.98, abs=0.005)


@pytest.mark.parametrize(
    "pattern", ["MOD05_L2/*.hdf", "MOD04_L2/*.he2", "MOD07_L2/*.hdf", "MOD11_L2/*.hdf"]
)
def test_the_first_scan_is_within_one_scan_of_the_start(sample, pattern):
    """Without leap seconds it would be 5 to 10 s late."""
    (granule,) = granules(READER, sample(pattern))
    time = READER.outline(granule).time
    seconds = (time - np.datetime64(granule.start)) / np.timedelta64(1, "s")
    assert 0 <= seconds[0] < 1.48
    assert seconds[-1] - seconds[0] == pytest.approx(202 * 1.4771, abs=0.05)


def test_mod11(sample):
    fields = "lst", "lst_quality", "emissivity_11um", "emissivity_12um"
    paths = sample("MOD11_L2/*.hdf")
    swath = read(READER, paths, *fields)
    assert (swath.shape, swath.rows_per_scan) == ((2030, 1354), 10)
    assert np.isfinite(swath["lst"]).sum() == 23369
    assert np.array_equal(np.isfinite(swath["lst"]), swath["lst_quality"] <= 1)
    library = SD(str(paths[0]))
    clear = np.isfinite(swath["lst"])
    for field, name, scale, offset in [
        ("lst", "LST", 0.02, 0),
        (fields[2], "Emis_31", 0.002, 0.49),
    ]:
        expected = library.select(name).get()[clear] * scale + offset
        np.testing.assert_allclose(swath[field][clear], expected, rtol=1e-7)
    for axis, name in [(swath.lon, "Longitude"), (swath.lat, "Latitude")]:
        np.testing.assert_allclose(axis[2::5, 2::5], library.select(name).get(), atol=2e-5)


def test_the_mod07_strip(sample):
    profile = "profile_pressure", "profile_temperature", "profile_dew_point", "profile_height"
    with pytest.warns(UserWarning, match="no Surface_Pressure"):
        swath = read(
            READER, sample("MOD07_L2/*"), *profile, "brightness_temperature_31", "surface_pressure"
        )
    pressure, temperature, dew_point, height = (swath[name] for name in profile)
    assert pressure.shape == temperature.shape == (20, 406, 3)
    levels = SD(str(sample("MOD07_L2/*")[0])).select("Pressure_Level:mod07").get()
    assert np.array_equal(pressure[:, 7, 1], levels)
    assert np.isfinite(temperature[[0, 17, 18, 19]]).sum(axis=(1, 2)).tolist() == [
        1001,
        701,
        654,
        442,
    ]
    assert 250 < np.nanmean(temperature[12]) < 270
    assert np.nanmean(dew_point[12]) < np.nanmean(temperature[12])
    assert 5500 < np.nanmean(height[12]) < 5950
    assert 280 < np.nanmin(swath["brightness_temperature_31"]) < 290
    assert np.isnan(swath["surface_pressure"]).all()


def test_collection_4_aerosol_across_the_date_line(sample):
    swath = read(READER, sample("MOD04_L2/*.he2"), "aerosol_optical_depth")
    assert (swath.shape, swath.rows_per_scan) == ((203, 135), 1)
    assert box(swath) == pytest.approx([55.56, 78.87, -180, 180], abs=0.02)
    assert np.isfinite(swath["aerosol_optical_depth"]).sum() == 37


def test_a_renamed_granule_with_missing_scans(sample):
    paths = sample("MOD04_L2/gap_granule/*")
    (granule,) = granules(READER, paths)
    assert (str(granule.start), list(granule.files)) == ("2021-08-01 00:05:00", ["MOD04_L2"])
    swath = read(READER, paths, "aerosol_optical_depth", "aerosol_quality")
    missing = np.arange(203) < 30
    assert np.array_equal(np.isnat(swath.time), missing)
    assert np.array_equal(np.isnan(swath.lon).any(axis=1), missing)


def test_tiles_and_other_formats_are_passed_over(reference_data):
    others = [
        path
        for folder in ("MCD12Q1", "MCD43A3", "MOD11A1", "CERES", "MOD03_geoloc")
        for path in (reference_data / "satellite" / folder).iterdir()
    ]
    assert len(others) == 8
    assert not granules(READER, others)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("MYD05_L2.A2019336.0000.061.2019336211522.hdf", "it is MOD05_L2"),
        ("MOD05_L2.A2019336.0005.061.2019336211522.hdf", "begins at 2019-12-02 00:00"),
    ],
)
def test_a_name_that_the_metadata_contradict(sample, tmp_path, name, cause):
    (tmp_path / name).symlink_to(sample("MOD05_L2/*.hdf")[0])
    with pytest.raises(InputError, match=cause):
        read(READER, [tmp_path / name], "water_vapour_ir")


def test_a_name_that_the_scan_times_contradict(sample, tmp_path):
    path = tmp_path / "MAC07S0.A2008231.1250.002.2008233222357.hdf"
    path.symlink_to(sample("MOD07_L2/*")[0])
    with pytest.raises(InputError, match="scans begin at 2008-08-17 12:50"):
        read(READER, [path], "profile_temperature")


def real_positions(sample, name):
    with h5py.File(sample(f"MOD03_geoloc/{name}")[0]) as file:
        if "lon_1km" in file:
            return file["lon_1km"][:], file["lat_1km"][:]
        return tuple(np.float32(file[axis][:] / 1000) for axis in ("longitude", "latitude"))


@pytest.mark.parametrize("width", [270, 271])
@pytest.mark.parametrize(
    ("name", "mean", "worst"),
    # The second is over land, and is rounded to 0.001°, which alone is 40 m.
    [("modis_test_data.h5", 2, 15), ("test_5_to_1_geoloc_full.h5", 55, 1300)],
)
def test_tie_points_against_real_1_km_positions(sample, name, mean, worst, width):
    lon, lat = real_positions(sample, name)
    ties = (axis[2::5, 2::5][:, :width] for axis in (lon, lat))
    error = metres_between(*_tie_points.positions(*ties), lon, lat)
    assert error.mean() < mean
    assert error.max() < worst


@pytest.mark.parametrize("width", [270, 271])
def test_tie_points_beat_geotiepoints_on_real_1_km_positions(sample, width):
    from geotiepoints.modisinterpolator import modis_5km_to_1km

    with h5py.File(sample("MOD03_geoloc/modis_test_data.h5")[0]) as file:
        full = [file[f"{name}_1km"][:] for name in ("lon", "lat", "satz")]
    ties = [np.array(plane[2::5, 2::5][:, :width]) for plane in full]
    ours = metres_between(*_tie_points.positions(*ties[:2]), *full[:2])
    theirs = metres_between(*modis_5km_to_1km(*ties), *full[:2])
    assert ours.max() < theirs.max()
    assert ours.mean() < theirs.mean() + 0.1
