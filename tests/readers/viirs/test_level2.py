"""No real Level 2 file is at hand.

These files follow published headers and other programs' readers, and take nothing from the
reader's tables or the simulator. The QC words are those of a real VNP21 granule.
"""

import shutil

import h5py
import numpy as np
import pytest
from swath_files import granules, read

from lwcube import simulate
from lwcube.physics import planck
from lwcube.plugin import InputError
from lwcube_viirs import L1bReader

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

READER = L1bReader()
SCANS, WIDTH, NAN = 3, 32, np.nan
CLOUD, LST = "geophysical_data/", "VIIRS_Swath_LSTE/Data Fields/"
DEPTH = "Aerosol_Optical_Thickness_550_Land_Ocean_Best_Estimate"
TOP = {"scale_factor": np.float32(0.007935), "add_offset": np.float32(100), "_FillValue": -9999}
HUNDREDTHS = {"scale_factor": 0.01, "add_offset": 0.0, "_FillValue": -9999, "valid_max": 15000}
EMISSIVITY = {"scale_factor": 0.002, "add_offset": 0.49, "_FillValue": 0, "valid_range": [1, 255]}


def write(folder, product, arrays, version="002", **about):
    path = folder / f"{product}.A2023154.2012.{version}.2023156230312.nc"
    with h5py.File(path, "w") as file:
        file.attrs.update(about)
        for name, content in arrays.items():
            values, attributes = content if isinstance(content, tuple) else (content, {})
            file.create_dataset(name, data=values).attrs.update(attributes)
    return path


def place(prefix="geolocation_data/l", scans=slice(None), cell=1, width=WIDTH):
    """Pixels 0.75 km apart, or the means of their cells."""
    planes = np.meshgrid(10 + np.arange(width) / 105, 45 + np.arange(16 * SCANS) / 148)
    cells = np.reshape(planes, (2, SCANS, 16 // cell, cell, -1, cell)).mean(axis=(3, 5))
    lon, lat = np.float32(cells[:, scans]).reshape(2, -1, width // cell)
    return {f"{prefix}ongitude": lon, f"{prefix}atitude": lat}


def across(values, dtype, rows=16 * SCANS, width=WIDTH):
    """`values` repeated along every row."""
    return np.tile(np.resize(np.array(values, dtype), width), (rows, 1))


@pytest.fixture
def geolocation(tmp_path):
    return write(tmp_path, "VJ103MOD", place(), "021")


def cldprop(folder, arrays, **about):
    return write(folder, "CLDPROP_L2_VIIRS_NOAA20", arrays, "011", **about)


def vj121(folder, width=WIDTH):
    def row(values, dtype):
        return across(values, dtype, width=width)

    arrays = {
        f"{LST}LST": (row([15000, 14000, 0], "u2"), {"scale_factor": 0.02, "_FillValue": 0}),
        f"{LST}LST_err": (row([25, 0], "u1"), {"scale_factor": 0.04, "_FillValue": 0}),
        f"{LST}Emis_14": (row([200], "u1"), EMISSIVITY),
        f"{LST}Emis_15": (row([240, 0], "u1"), EMISSIVITY),
        f"{LST}Emis_16": (row([245, 0], "u1"), EMISSIVITY),
        f"{LST}View_angle": (row([61, 255], "u1"), {"scale_factor": 0.5, "_FillValue": 255}),
        f"{LST}QC": (
            row([65216, 64192, 65249, 50, 15, 7, 65216 + 16, 65216 - 49152], "u2"),
            {"_FillValue": "n/a", "scale_factor": 1.0},
        ),
    }
    arrays |= place("VIIRS_Swath_LSTE/Geolocation Fields/l", width=width)
    return write(folder, "VJ121", arrays, ShortName="VJ121", StartTime="2023-06-03 20:12:00.000")


def assert_row(swath, **expected):
    for name, values in expected.items():
        np.testing.assert_allclose(swath[name][20, : len(values)], values, rtol=1e-5, err_msg=name)


def test_cldprop_follows_the_cf_rule_and_has_its_bytes_last(tmp_path, geolocation):
    first = across([0b11111001, 0b11, 0b101, 0b11001111, 0], "u1").view("i1")
    arrays = {
        f"{CLOUD}Cloud_Mask": np.stack([first, np.full_like(first, 7)], axis=-1),
        f"{CLOUD}Cloud_Top_Temperature": (across([20000, -9999], "i2"), TOP),
        f"{CLOUD}Cloud_Effective_Emissivity": (across([85, -9999], "i2"), HUNDREDTHS),
        f"{CLOUD}Cloud_Optical_Thickness": (across([1250, -9999, 15001], "i2"), HUNDREDTHS),
        f"{CLOUD}Cloud_Optical_Thickness_PCL": (across([-9999, 70, -9999], "i2"), HUNDREDTHS),
    }
    expected = {
        "clear_confidence": [0, 1, 2, 3, NAN],
        "cloud_top_temperature": [258.7, NAN],
        "cloud_emissivity": [0.85, NAN],
        "cloud_optical_thickness": [12.5, 0.7, NAN],
    }
    assert_row(read(READER, [geolocation, cldprop(tmp_path, arrays)], *expected), **expected)


def test_optical_thickness_may_be_absent_only_at_night(tmp_path, geolocation):
    night = cldprop(tmp_path, place(), DayNightFlag="Night")
    name = "cloud_optical_thickness"
    assert np.isnan(read(READER, [geolocation, night], name)[name]).all()
    with pytest.raises(InputError, match=r"CLDPROP.*has no array .*Cloud_Optical_Thickness"):
        read(READER, [geolocation, cldprop(tmp_path, place(), DayNightFlag="Day")], name)


def test_both_versions_of_the_mask_and_its_bytes_first(tmp_path, geolocation):
    mask = {f"{CLOUD}Integer_Cloud_Mask": across([0, 1, 2, 3, -1], "i1")}
    # The name of version 2's finer group is a guess, on which nothing rests.
    finer = {"a_375m/Integer_Cloud_Mask": across([3], "i1", 32 * SCANS, 2 * WIDTH)}
    bytes_ = {
        f"{CLOUD}Cloud_Mask": np.stack([across([1, 3, 5, 7, 0], "i1")] + [across([7], "i1")] * 5)
    }
    for arrays, version in ((mask, "001"), (mask | finer, "002"), (bytes_, "001")):
        path = write(tmp_path, "CLDMSK_L2_VIIRS_NOAA20", arrays, version)
        swath = read(READER, [geolocation, path], "clear_confidence")
        assert_row(swath, clear_confidence=[0, 1, 2, 3, NAN])


def test_vnp21_alone_and_renamed(tmp_path):
    expected = {
        "lst": [300, 280, NAN],
        "lst_error": [1, NAN],
        "emissivity_11um": [0.97, NAN],
        "emissivity_12um": [0.98, NAN],
        "view_zenith": [30.5, NAN],
        "lst_quality": [0, 0, 1, 2, 3, 3, 1, 1],
    }
    swath = read(READER, [shutil.move(vj121(tmp_path), tmp_path / "a.nc")], *expected)
    assert_row(swath, **expected)
    assert (str(swath.instrument), swath.time[0]) == (
        "viirs_noaa20",
        np.datetime64("2023-06-03T20:12"),
    )


def test_a_refilled_mask_does_not_bring_back_the_bow_tie_of_a_retrieval(tmp_path):
    mask = {f"{CLOUD}Integer_Cloud_Mask": across([3], "i1", width=3200)}
    paths = [vj121(tmp_path, 3200), write(tmp_path, "CLDMSK_L2_VIIRS_NOAA20", mask)]
    deleted = read(READER, paths, "lst", "clear_confidence").deleted
    assert np.flatnonzero(deleted[:16, 0]).tolist() == [0, 1, 14, 15]
    assert not deleted[:, 1600].any()


@pytest.mark.parametrize("fill", [0, -999])
def test_aerosol_cells_cover_eight_pixels_each_way(tmp_path, geolocation, fill):
    depth = np.arange(24, dtype="f4").reshape(6, 4) / 100
    depth[:, 3] = -999
    arrays = {DEPTH: (depth, {"_FillValue": -999.0, "valid_range": [0.0, 5.0]})}
    for surface, flags in (("Land", [3, 2, fill, fill]), ("Ocean", [fill, fill, 3, fill])):
        name = f"Aerosol_Optical_Thickness_QA_Flag_{surface}"
        arrays[name] = across(flags, "i4", 6, 4), {"_FillValue": fill}
    paths = [geolocation, write(tmp_path, "AERDB_L2_VIIRS_NOAA20", arrays)]
    swath = read(READER, paths, "aerosol_optical_depth", "aerosol_quality")
    found = swath["aerosol_optical_depth"][[0, 7, 8, 47, 47], [0, 8, 7, 23, 24]]
    np.testing.assert_allclose(found, [0, 0.01, 0.04, 0.22, NAN])
    np.testing.assert_array_equal(swath["aerosol_quality"][0, ::8], [3, 2, 3, NAN])


@pytest.mark.parametrize("kept", [[0, 1], [1, 2], [0, 2]])
def test_a_product_with_fewer_scans_is_placed_by_its_positions(tmp_path, geolocation, kept):
    numbers = np.array(kept)[:, None]
    mask = {f"{CLOUD}Integer_Cloud_Mask": np.int8(numbers).repeat(16, 0).repeat(WIDTH, 1)}
    haze = {DEPTH: np.float32(numbers).repeat(2, 0).repeat(4, 1)}
    paths = [
        geolocation,
        write(tmp_path, "CLDMSK_L2_VIIRS_NOAA20", mask | place(scans=kept)),
        write(tmp_path, "AERDB_L2_VIIRS_NOAA20", haze | place("L", kept, cell=8)),
    ]
    fields = ["clear_confidence", "aerosol_optical_depth"]
    with pytest.warns(UserWarning, match="lack scans"):
        swath = read(READER, paths, *fields)
    with pytest.warns(UserWarning, match="lack scans"):
        last = READER.read_scans(*granules(READER, paths), fields, np.array([2]))
    expected = [scan if scan in kept else NAN for scan in range(SCANS)]
    for name in fields:
        np.testing.assert_array_equal(swath[name][:, 5], np.repeat(expected, 16))
        np.testing.assert_array_equal(last[name], swath[name][32:])


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        ((across([20000], "i2"), {"add_offset": 100}), "has no scale_factor"),
        ((across([20000], "i2"), {"scale_factor": 0.007935}), "has no add_offset"),
        ((across([10000], "i2"), {"scale_factor": 0.01, "add_offset": -15000}), "lies outside"),
        ((across([20000], "i2"), TOP | {"scale_factor": "n/a"}), "packing of its"),
        (np.where(np.arange(48)[:, None] < 8, 200, across([-20], "f4")), "most of"),
        ((across([20000], "i2", width=WIDTH // 2), TOP), "geolocation has 32 columns"),
        ((across([20000], "i2", rows=40), TOP), "not whole scans"),
        ((across([20000], "i2", rows=32), TOP), "has 2 scans"),
        ((across([20000], "i2")[None], TOP), "1 x 48 x 32"),
        (np.array([b"text"]), "not whole scans"),
    ],
)
def test_an_unforeseen_layout_is_named(tmp_path, geolocation, array, cause):
    path = cldprop(tmp_path, {f"{CLOUD}Cloud_Top_Temperature": array})
    with pytest.raises(InputError, match=cause) as caught:
        read(READER, [geolocation, path], "cloud_top_temperature")
    assert caught.value.path == str(path)


def test_a_subset_ranks_below_its_whole_granule():
    stem = "VNP02MOD.A2024122.0000.002.2024122092548"
    (whole,), (subset,) = (READER.identify(f"{stem}{end}.nc") for end in ("", ".psgscs_000501"))
    assert subset.version < whole.version
    assert READER.citation(whole.product, whole.version).endswith("10.5067/VIIRS/VNP02MOD.002")


def test_real_night_pixels_keep_their_brightness_temperatures(tmp_path, reference_data):
    """Real radiances, packed again with the steps found in them, in a file with no solar bands."""
    path = next((reference_data / "satellite/VIIRS_pixels").glob("VNP02MOD*"))
    with h5py.File(path) as real:
        radiance = np.resize(real["observation_data/M15"][:], (16 * SCANS, WIDTH))
    step = np.float32(24 / 65527)
    offset = radiance.min() % step
    band = (
        np.uint16(np.rint((radiance - offset) / step)),
        {"scale_factor": step, "add_offset": offset},
    )
    paths = [
        write(tmp_path, "VNP03MOD", place()),
        write(tmp_path, "VNP02MOD", {"observation_data/M15": band}),
    ]
    found = read(READER, paths, "radiance_m15")["radiance_m15"]
    kelvin = [planck.brightness_temperature(10.738, values) for values in (found, radiance)]
    np.testing.assert_allclose(*kelvin, atol=0.002)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    products = ["VJ103MOD", "CLDPROP_L2_VIIRS_NOAA20", "VJ121", "AERDB_L2_VIIRS_NOAA20"]
    scene, files = simulate.write_overpass(
        tmp_path_factory.mktemp("level2"), "viirs_noaa20", scans=3, products=products
    )
    (granule,) = granules(READER, files.values())
    fields = {name for product in files for name in READER.products(scene.instrument)[product]}
    return scene, granule, READER.read(granule, fields)


def test_simulated_products_hold_the_truth(simulated):
    scene, _, swath = simulated
    truth, kept = scene.truth, ~swath.deleted
    np.testing.assert_array_equal(swath["clear_confidence"][kept], scene.clear_confidence[kept])
    for name, expected, spread in (
        ("lst", truth.skin_temperature, 1),
        ("emissivity_12um", truth.emissivity(11.856), 0.001),
        ("cloud_top_temperature", truth.cloud_top_temperature, 1.1),
        ("cloud_top_pressure", truth.cloud_top_pressure, 0.1),
        ("cloud_emissivity", truth.cloud_emissivity, 0.01),
        ("aerosol_optical_depth", truth.aerosol_optical_depth, 0.05),
    ):
        assert np.sqrt(np.nanmean((swath[name] - expected) ** 2)) < spread, name


def test_some_scans_are_read_exactly_as_they_are_among_all(simulated):
    _, granule, swath = simulated
    scans = np.array([0, 2])
    found, expected = READER.read_scans(granule, swath.fields, scans), swath.take_scans(scans)
    for name in ("lon", "lat", "time", "deleted", "fields"):
        np.testing.assert_equal(getattr(found, name), getattr(expected, name))
    assert READER.outline(granule).scan_numbers.tolist() == [0, 0, 2, 2]
