"""No real Level 1B or SDR file is at hand: these compare with the simulated scene behind each."""

import os
import pickle
import shutil
from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from swath_files import granules, read

from lwcube import simulate
from lwcube.plugin import InputError
from lwcube_viirs import L1bReader, SdrReader, _granule_clock
from lwcube_viirs._scene import _noaa

NASA, NOAA = L1bReader(), SdrReader()
WAVELENGTHS = {"radiance_m14": 8.581, "radiance_m15": 10.738, "radiance_m16": 11.856}
FIELDS = (*WAVELENGTHS, "view_zenith", "solar_azimuth", "elevation", "clear_confidence")
RECORDS = ["GMTCO", "SVM14", "SVM15", "SVM16"]
WORLD = simulate.World(cloud_cover=0.5)


@pytest.fixture(scope="module")
def nasa(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nasa")
    return simulate.write_overpass(folder, "viirs_noaa20", scans=2, world=WORLD)


@pytest.fixture(scope="module")
def parts():
    """Two of NOAA's granules, of three scans and two."""
    boundary = _granule_clock.start_of(_granule_clock.number_of(datetime(2020, 6, 30, 23, 59, 30)))
    start = boundary - timedelta(seconds=4)
    parts = _noaa.split(simulate.observe("viirs_snpp", scans=5, start=start, world=WORLD))
    assert [len(part.time) for part in parts] == [48, 32]
    return parts


@pytest.fixture(scope="module")
def bundle(parts, tmp_path_factory):
    return _noaa.write_records(parts, tmp_path_factory.mktemp("noaa"), [*RECORDS, "IICMO"])


def assert_shows(swath, scene):
    kept = ~swath.deleted
    assert (swath.rows_per_scan, swath.simulated, swath.instrument) == (16, True, scene.instrument)
    assert np.array_equal(swath.lon, scene.lon)
    assert np.array_equal(swath.lat, scene.lat)
    assert np.abs(swath.time - scene.time).max() < np.timedelta64(1, "ms")
    for name, wavelength in WAVELENGTHS.items():
        assert np.array_equal(np.isnan(swath[name]), swath.deleted)
        expected = scene.thermal_radiance(wavelength)
        np.testing.assert_allclose(swath[name][kept], expected[kept], atol=2.2e-4)
    np.testing.assert_array_equal(
        swath["clear_confidence"], np.where(kept, scene.clear_confidence, np.nan)
    )
    np.testing.assert_allclose(swath["view_zenith"], scene.view_zenith, atol=0.0051)
    np.testing.assert_allclose(swath["solar_azimuth"], scene.solar_azimuth, atol=0.0051)
    np.testing.assert_allclose(swath["elevation"], scene.truth.elevation, atol=0.51)


def assert_shows_all(paths, parts):
    for granule, part in zip(granules(NOAA, paths), parts, strict=True):
        assert_shows(NOAA.read(granule, FIELDS), part)


def test_nasa(nasa):
    swath = read(NASA, nasa.files.values(), *FIELDS, "land")
    assert_shows(swath, nasa.scene)
    assert np.array_equal(swath["land"], nasa.scene.truth.land)
    assert len(np.unique(nasa.scene.clear_confidence)) == 4


def test_the_deleted_pixels(nasa):
    deleted = read(NASA, nasa.files.values()).deleted
    rows = {column: np.flatnonzero(deleted[16:, column]).tolist() for column in range(3200)}
    assert rows[0] == rows[639] == rows[2560] == rows[3199] == [0, 1, 14, 15]
    assert rows[640] == rows[1007] == rows[2192] == rows[2559] == [0, 15]
    assert not deleted[:, 1008:2192].any()


def test_a_bundle_of_aggregates(bundle, parts):
    assert_shows_all([bundle], parts)


def test_an_aggregate_whose_short_granules_are_closed_up(parts, tmp_path):
    assert_shows_all(
        [_noaa.write_records(parts, tmp_path, [*RECORDS, "IICMO"], padded=False)], parts
    )


def test_an_aggregate_with_masks_of_one_granule_each(bundle, parts, tmp_path):
    masks = [_noaa.write_enterprise_mask([part], tmp_path) for part in parts]
    assert_shows_all([bundle, *masks], parts)


@pytest.mark.parametrize("mask", ["IICMO", "JRR-CloudMask"])
def test_single_granules_with_an_aggregated_mask(parts, tmp_path, mask):
    for part in parts:
        for product in RECORDS:
            _noaa.write_records([part], tmp_path, [product])
    if mask == "IICMO":
        _noaa.write_records(parts, tmp_path, [mask])
    else:
        _noaa.write_enterprise_mask(parts, tmp_path)
    assert_shows_all(tmp_path.iterdir(), parts)


@pytest.mark.parametrize("instrument", ["viirs_noaa20", "viirs_noaa21"])
def test_the_sdr_writer_through_the_simulator(tmp_path, instrument):
    scene, files = simulate.write_overpass(tmp_path, instrument, scans=1, writer="viirs-sdr")
    assert_shows(read(NOAA, files.values(), *FIELDS), scene)


def test_noaas_cloud_codes_are_reversed_and_its_fill_is_not_clear(bundle, parts, tmp_path):
    bundle = shutil.copy(bundle, tmp_path)
    enterprise = _noaa.write_enterprise_mask(parts, tmp_path)
    with h5py.File(bundle, "r+") as records, h5py.File(enterprise, "r+") as mask:
        records["All_Data/VIIRS-CM-IP_All/QF1_VIIRSCMIP"][5, :5] = 0b11, 0b111, 0b1001, 0b11111, 0
        mask["CloudMask"][5, :5] = 0, 1, 2, 3, -128
    for paths in ([bundle], [bundle, enterprise]):
        swath = NOAA.read(granules(NOAA, paths)[0], ["clear_confidence"])
        np.testing.assert_array_equal(swath["clear_confidence"][5, :5], [3, 2, 1, 0, np.nan])


def test_sentinels_and_missing_factors(bundle, tmp_path):
    with h5py.File(path := shutil.copy(bundle, tmp_path), "r+") as file:
        file["All_Data/VIIRS-M15-SDR_All/Radiance"][5, :9] = np.arange(65527, 65536)
        file["All_Data/VIIRS-M15-SDR_All/RadianceFactors"][2:] = -999.3
        file["All_Data/VIIRS-MOD-GEO-TC_All/Latitude"][6, 0] = -999.4
    first, second = (NOAA.read(granule, ["radiance_m15"]) for granule in granules(NOAA, [path]))
    assert np.isfinite(first["radiance_m15"][5, :9]).tolist() == [True] + [False] * 8
    assert np.argwhere(np.isnan(first.lon)).tolist() == [[6, 0]]
    assert not first.deleted[5].any()
    assert np.isnan(second["radiance_m15"]).all()


def test_gmodo_serves_with_a_notice(bundle, parts, tmp_path):
    path = shutil.copy(bundle, tmp_path / bundle.name.replace("GMTCO", "GMODO"))
    with h5py.File(path, "r+") as file:
        file.move("All_Data/VIIRS-MOD-GEO-TC_All", "All_Data/VIIRS-MOD-GEO_All")
        for n in range(2):
            record = "Data_Products/{0}/{0}_Gran_{1}".format
            file.move(record("VIIRS-MOD-GEO-TC", n), record("VIIRS-MOD-GEO", n))
    with pytest.warns(UserWarning, match="not corrected for terrain"):
        assert np.array_equal(NOAA.read(granules(NOAA, [path])[1], []).lon, parts[1].lon)


def test_renamed_files(nasa, bundle, parts, tmp_path):
    mask = _noaa.write_enterprise_mask(parts, tmp_path)
    (folder := tmp_path / "données [1]").mkdir()
    for number, path in enumerate([*nasa.files.values(), bundle, mask]):
        shutil.copy(path, folder / f"数据 {number}")
    assert_shows(read(NASA, folder.iterdir(), *FIELDS), nasa.scene)
    assert_shows_all(folder.iterdir(), parts)
    assert "JRR-CloudMask" in granules(NOAA, folder.iterdir())[0].files


def test_outlines_reach_the_corners(nasa, bundle, parts):
    corners = np.ix_([0, -1], [0, -1])
    for reader, paths, scene in [
        (NASA, nasa.files.values(), nasa.scene),
        (NOAA, [bundle], parts[1]),
    ]:
        outline = reader.outline(granules(reader, paths)[-1])
        assert np.array_equal(outline.lat[corners], scene.lat[corners])
        assert outline.time.shape == outline.lat.shape[:1]


def test_other_hdf5_files_are_passed_over(reference_data):
    paths = [*(reference_data / "satellite").rglob("*.nc"), *reference_data.glob("sat*/*/*.h5")]
    assert paths
    assert not granules(NASA, paths)
    assert not granules(NOAA, paths)


def test_missing_geolocation_is_named(nasa):
    with pytest.raises(InputError, match="lacks VJ103MOD"):
        read(NASA, [nasa.files["VJ102MOD"]], "radiance_m15")


@pytest.mark.parametrize("cause", ["is truncated", "login page", "is damaged", "has 1 scans"])
def test_a_bad_file_is_named(nasa, tmp_path, cause):
    path = tmp_path / nasa.files["VJ102MOD"].name
    shutil.copy(nasa.files["VJ102MOD"], path)
    if cause == "is truncated":
        os.truncate(path, 50_000)
    elif cause == "login page":
        path.write_text("<!DOCTYPE html><html>Earthdata Login</html>")
    elif cause == "is damaged":
        with h5py.File(path) as file:
            chunk = file["observation_data/M15"].id.get_chunk_info(0)
        content = bytearray(path.read_bytes())
        content[chunk.byte_offset + 500] ^= 4
        path.write_bytes(content)
    else:
        simulate.write_overpass(tmp_path, "viirs_noaa20", scans=1, products=["VJ102MOD"])
    with pytest.raises(InputError, match=cause) as raised:
        read(NASA, [path, nasa.files["VJ103MOD"]], "radiance_m15")
    assert raised.value.path == str(path)


def test_names_that_the_contents_contradict(nasa, bundle, parts, tmp_path):
    def misnamed(path, old, new):
        return shutil.copy(path, tmp_path / path.name.replace(old, new))

    with pytest.raises(InputError, match="it is VJ103MOD"):
        read(NASA, [misnamed(nasa.files["VJ103MOD"], "VJ1", "VNP")])
    with pytest.raises(InputError, match="begins at 2020-07-01"):
        read(NASA, [misnamed(nasa.files["VJ103MOD"], "A2020", "A2021")])
    other_day = "GMTCO_npp_d20150311_t1126366_e1128008_b17451_c20150311113344_cspp_dev.h5"
    for old, new, cause in [
        ("npp", "j01", "from viirs_snpp"),
        (bundle.name, other_day, "no scans"),
    ]:
        with pytest.raises(InputError, match=cause):
            NOAA.read(granules(NOAA, [misnamed(bundle, old, new)])[0], [])
    first, second = (_noaa.write_enterprise_mask([part], tmp_path) for part in parts)
    with pytest.raises(InputError, match="does not cover the ground"):
        NOAA.read(granules(NOAA, [bundle, second.replace(first)])[0], ["clear_confidence"])


@pytest.mark.parametrize(
    ("name", "product", "platform"),
    [
        ("VNP02MOD.A2024070.0348.002.2024070104626.nc", "VNP02MOD", "snpp"),
        ("vj103mod.a2024070.0348.021.2024070103022.NC", "VJ103MOD", "noaa20"),
        ("VJ202MOD_NRT.A2024070.0348.021.nc", "VJ202MOD", "noaa21"),
        ("CLDMSK_L2_VIIRS_NOAA20.A2024070.0348.001.nrt.nc", "CLDMSK_L2_VIIRS_NOAA20", "noaa20"),
    ],
)
def test_nasas_names(name, product, platform):
    (file,) = pickle.loads(pickle.dumps(NASA)).identify(f"s3://bucket/{name}")
    assert (file.product, file.instrument.platform) == (product, platform)
    assert file.start == datetime(2024, 3, 10, 3, 48)
    assert not NASA.identify(f"{name}.md5")


@pytest.mark.parametrize(
    ("name", "products", "count"),
    # The times are those of real files, whose numbers of granules are known from their length.
    [
        ("SVM15_npp_d20150311_t1126366_e1128008_b17451_c20150311113344_cspp_dev.h5", 1, 1),
        ("SVM15_j01_d20200511_t2034392_e2036019_b12848_c20200512114249_cspp_dev.h5", 1, 1),
        ("SVM15_j02_d20241017_t1442170_e1443417_b10035_c20241017145749_cspp_dev.h5", 1, 1),
        ("SVM15_j02_d20230515_t0402523_e0404152_b02637_c20230515040919_cspp_dev.h5", 1, 1),
        ("GMODO-VICMO_npp_d20170313_t0039560_e0045364_b27845_c20181105104612_noac_ops.h5", 2, 4),
        ("GMTCO-SVM12-SVM15_j02_d20250312_t0554219_e0600007_b12101_c202509_oebc_ops.h5", 2, 4),
        ("SVM14_j01_d20210719_t0941272_e0949569_b18998_c20210719100133_cspp_dev.h5", 1, 6),
        ("SVM14_npp_d20200709_t0736454_e0749336_b00001_c20200709070531_ipop_dev.h5", 1, 9),
        ("JRR-CloudMask_v3r0_npp_s202212070726217_e202212070727459_c202212071917430.nc", 1, 1),
        ("JRR-CloudMask_v3r2_n21_s202604162301309_e202604162302556_c202604162344501.nc", 1, 1),
        ("SVI04_npp_d20150311_t1126366_e1128008_b17451_c20150311113344_cspp_dev.h5", 0, 0),
    ],
)
def test_noaas_names_say_how_many_granules(name, products, count):
    files = NOAA.identify(name)
    assert len({file.product for file in files}) == products
    assert len({file.start for file in files}) == count


@given(st.integers(0, 8_000_000), st.integers(1, 12), st.floats(-0.3, 1.5), st.floats(-1.3, 0.3))
def test_any_aggregate_names_the_granules_that_it_holds(first, count, late, early):
    def near(number, seconds):
        return _granule_clock.start_of(number) + timedelta(seconds=number * 85.35 % 1 + seconds)

    numbers = _granule_clock.granules_between(near(first, late), near(first + count, early))
    assert numbers == range(first, first + count)
    assert _granule_clock.number_of(_granule_clock.start_of(first)) == first


def test_a_file_that_runs_past_midnight():
    name = "SVM15_npp_d20200630_t2357535_e0003340_b00001_c1_noac_ops.h5"
    assert {file.start.day for file in NOAA.identify(name)} == {30, 1}
