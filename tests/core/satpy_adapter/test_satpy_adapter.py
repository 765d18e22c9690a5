"""The adapter drives satpy's VIIRS readers here, which also checks lwcube's against them."""

import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from swath_files import granules, read

from lwcube import simulate
from lwcube.plugin import InputError, Instrument, LwcubeError
from lwcube.satpy_adapter import SatpyField, SatpyProduct, SatpyReader
from lwcube_viirs import L1bReader, SdrReader

pytestmark = pytest.mark.filterwarnings("ignore:The specified chunks")

RADIANCES = {
    f"radiance_m{n}": SatpyField(f"M{n}", query={"calibration": "radiance"}) for n in (14, 15, 16)
}
ANGLES = {
    name: SatpyField(dataset, query={"resolution": 742})
    for name, dataset in [
        ("view_zenith", "satellite_zenith_angle"),
        ("solar_azimuth", "solar_azimuth_angle"),
    ]
}
NASA_NAME = r"V(?P<platform>NP){}MOD\.A(?P<start>\d{{7}}\.\d{{4}})\.(?P<version>.*)\.nc"
NASA = SatpyReader(
    name="nasa",
    satpy_reader="viirs_l1b",
    platforms={"NP": Instrument("viirs", "snpp")},
    start_format="%Y%j.%H%M",
    table={
        "02": SatpyProduct(NASA_NAME.format("02"), RADIANCES),
        "03": SatpyProduct(NASA_NAME.format("03"), ANGLES, geolocation=True),
    },
)
NOAA = SatpyReader(
    name="noaa",
    satpy_reader="viirs_sdr",
    platforms={"npp": Instrument("viirs", "snpp")},
    start_format="%Y%m%d_t%H%M%S%f",
    table={
        product: SatpyProduct(rf"{product}_(?P<platform>npp)_d(?P<start>\d+_t\d+)_.*\.h5", fields)
        for product, fields in [
            ("GMTCO", ANGLES),
            *((f"SV{source.dataset}", {name: source}) for name, source in RADIANCES.items()),
        ]
    },
)


@pytest.fixture(scope="module")
def overpass(tmp_path_factory):
    return simulate.write_overpass(tmp_path_factory.mktemp("viirs [é]"), "viirs_snpp", scans=2)


def with_field(source):
    return replace(NASA, table={**NASA.table, "02": SatpyProduct(NASA_NAME.format("02"), source)})


@pytest.mark.parametrize(("adapter", "own"), [(NASA, L1bReader()), (NOAA, SdrReader())])
def test_satpy_agrees_with_lwcubes_viirs_readers(tmp_path, adapter, own):
    paths = simulate.write_overpass(tmp_path, "viirs_snpp", scans=2, writer=own.name).files.values()
    theirs, ours = (read(reader, paths, *RADIANCES, *ANGLES) for reader in (adapter, own))
    assert (theirs.rows_per_scan, theirs.simulated) == (16, True)
    assert theirs.time[0] == ours.time[0]
    assert np.array_equal(theirs.lon, ours.lon)
    assert np.array_equal(theirs.lat, ours.lat)
    for name in ours.fields:
        assert theirs[name].dtype == np.float32
        np.testing.assert_allclose(theirs[name], ours[name], rtol=1e-6, err_msg=name)


def test_another_sensor_from_a_table(tmp_path):
    scene, files = simulate.write_overpass(tmp_path, scans=2, products=["MOD35_L2"])
    pattern = r"(?P<platform>MOD)35_L2\.A(?P<start>\d{7}\.\d{4}).*\.hdf"
    # satpy leaves the packed byte's fill value, 0, on a mask in which 0 means cloudy.
    mask = {"clear_confidence": SatpyField("cloud_mask", query={"resolution": 1000}, fill=np.nan)}
    table = {"MOD35_L2": SatpyProduct(pattern, mask)}
    reader = replace(
        NASA, satpy_reader="modis_l2", platforms={"MOD": scene.instrument}, table=table
    )
    swath = read(reader, files.values(), "clear_confidence")
    assert np.array_equal(swath["clear_confidence"], scene.clear_confidence)
    np.testing.assert_allclose(swath.lat, scene.lat, atol=0.002)


def test_conversion_range_and_deleted_pixels(overpass):
    source = SatpyField("M15", units="K", convert=lambda kelvin: kelvin + 110)
    reader = replace(with_field({"lst": source}), deleted=lambda shape: np.ones(shape, bool))
    swath = read(reader, overpass.files.values(), "lst")
    assert 330 < np.nanmin(swath["lst"]) < np.nanmax(swath["lst"]) <= 400
    assert swath.deleted.shape == swath.shape


def test_a_dataset_without_positions_borrows_the_first_fields(overpass):
    unplaced = {"elevation": SatpyField("m_lat")}
    table = {**NASA.table, "03": SatpyProduct(NASA_NAME.format("03"), unplaced, geolocation=True)}
    swath = read(replace(NASA, table=table), overpass.files.values(), "elevation")
    assert np.array_equal(swath.lat, overpass.scene.lat)
    assert np.array_equal(swath["elevation"], swath.lat)


def test_an_outline_needs_no_field(overpass):
    reader = pickle.loads(pickle.dumps(NASA))
    outline = reader.outline(*granules(reader, overpass.files.values()))
    assert np.array_equal(outline.lat, overpass.scene.lat)
    assert not outline.fields


@pytest.mark.parametrize(
    ("source", "cause"),
    [(SatpyField("M15", units="degC"), "in K, not degC"), (SatpyField("M12"), "M12")],
)
def test_a_table_that_the_file_does_not_fit(overpass, source, cause):
    with pytest.raises(InputError, match=cause):
        read(with_field({"lst": source}), overpass.files.values(), "lst")


def test_missing_geolocation_and_a_truncated_file_are_named(overpass, tmp_path):
    with pytest.raises(InputError, match="no geolocation 03"):
        read(NASA, [overpass.files["VNP02MOD"]], "radiance_m15")
    os.truncate(path := shutil.copy(overpass.files["VNP03MOD"], tmp_path), 9000)
    with pytest.raises(InputError, match="is truncated") as raised:
        read(NASA, [overpass.files["VNP02MOD"], path], "radiance_m15")
    assert raised.value.path == path


def test_satpy_may_neither_download_nor_start_threads(overpass):
    import dask
    import satpy

    seen = []

    def spy(values):
        seen.append((satpy.config.get("download_aux"), dask.config.get("scheduler")))
        return values

    read(with_field({"lst": SatpyField("M15", convert=spy)}), overpass.files.values(), "lst")
    assert seen == [(False, "synchronous")]


def test_without_satpy_the_extra_is_named(overpass, monkeypatch):
    monkeypatch.setitem(sys.modules, "satpy", None)
    with pytest.raises(LwcubeError, match="extra 'satpy'"):
        read(NASA, overpass.files.values(), "radiance_m15")


def test_a_pattern_without_its_groups_is_refused():
    with pytest.raises(LwcubeError, match="needs the groups"):
        replace(NASA, table={"02": SatpyProduct(r".*\.nc")})


def test_importing_the_adapter_and_the_readers_loads_nothing_heavy():
    code = (
        "import sys, lwcube.satpy_adapter, lwcube_modis, lwcube_viirs;"
        "print({'satpy', 'dask', 'xarray', 'h5py', 'pyhdf', 'netCDF4', 'numba'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
