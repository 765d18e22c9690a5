"""Collection 7. No real file is at hand.

The small files here are written through the netCDF library, in the layout that NASA's ocean-colour
reader (l1_modis_h5.cpp) expects. They share nothing with the reader's tables or the simulator.
"""

import shutil
from datetime import datetime

import netCDF4
import numpy as np
import pytest
from swath_files import granules, read

import lwcube
from lwcube import simulate
from lwcube.plugin import InputError
from lwcube.plugin._notices import collect_remarks
from lwcube.testing import check_reader
from lwcube_modis import ModisReader

READER = ModisReader()
NAME = "{}.A2025301.1445.007.2025301204859.nc"
ROWS, COLUMNS = np.indices((20, 1354))
BANDS = "20,21,22,23,24,25,27,28,29,30,31,32,33,34,35,36"
# 2025-10-28 14:45:00 UTC: 11,988 days after 1993 began, and 10 leap seconds.
TAI93 = 11988 * 86400 + 14.75 * 3600 + 10


def begin(path, product, swath, sizes):
    file = netCDF4.Dataset(path, "w")
    file.ShortName = product
    file.RangeBeginningDate, file.RangeBeginningTime = "2025-10-28", "14:45:00.000000"
    file.setncattr("Number of Scans", np.int32(2))
    group = file.createGroup(f"HDFEOS/SWATHS/{swath}")
    for name, size in sizes.items():
        group.createDimension(name, size)
    return file, group


def add(group, name, dimensions, values, fill=None, **attributes):
    variable = group.createVariable(name, values.dtype, dimensions, zlib=True, fill_value=fill)
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    variable[:] = values


def write_geolocation(folder, mask="Land_SeaMask", **about_mask):
    path, plane = folder / NAME.format("MOD03"), ("nscans*10", "mframes")
    file, swath = begin(path, "MOD03", "MODIS_Swath_Type_GEO", {"nscans*10": 20, "mframes": 1354})
    with file:
        lat = np.where(COLUMNS == 7, -999, 40 + ROWS / 100).astype("f4")
        add(swath, "Geolocation Fields/Latitude", plane, lat, -999)
        add(swath, "Geolocation Fields/Longitude", plane, (COLUMNS / 100).astype("f4"), -999)
        add(swath, "Data Fields/Height", plane, ROWS.astype("i2"), -32767)
        add(swath, "Data Fields/SensorZenith", plane, COLUMNS.astype("i2"), scale_factor=0.01)
        add(swath, f"Data Fields/{mask}", plane, (COLUMNS % 8).astype("u1"), **about_mask)
        file.createDimension("phony_dim_0", 2)
        add(file, "EV start time", ("phony_dim_0",), TAI93 + np.array([0, 1.5]))
    return path


def write_radiances(folder, without=None):
    path = folder / NAME.format("MOD021KM")
    sizes = {"Band_1KM_Emissive": 16, "10*nscans": 20, "Max_EV_frames": 1354}
    file, swath = begin(path, "MOD021KM", "MODIS_SWATH_Type_L1B", sizes)
    counts = (9000 + 100 * np.arange(16)[:, None, None] + ROWS).astype("u2")
    counts[:, 0, :2] = 65535, 65533
    attributes = {
        "band_names": BANDS,
        "radiance_scales": np.linspace(0.0005, 0.002, 16, dtype="f4"),
        "radiance_offsets": np.arange(1500, 1516, dtype="f4"),
    }
    attributes.pop(without, None)
    with file:
        add(swath, "Data Fields/EV_1KM_Emissive", tuple(sizes), counts, 65535, **attributes)
    return path


def test_the_documented_layout(tmp_path):
    paths = write_geolocation(tmp_path), write_radiances(tmp_path)
    swath = read(READER, paths, "radiance_31", "view_zenith", "elevation", "land")
    assert swath["radiance_31"][3, 5] == pytest.approx(0.0015 * (10003 - 1510))
    assert np.isnan(swath["radiance_31"][0, :2]).all()
    assert (swath["view_zenith"][3, 500], swath["elevation"][3, 500]) == (5, 3)
    assert swath["land"][0, :8].tolist() == [0, 1, 1, 0, 1, 0, 0, 0]
    assert (swath.lon[3, 500], swath.lat[3, 500]) == pytest.approx((5, 40.03))
    assert np.isnan(swath.lon[:, 7]).all()
    assert swath.time[10] == np.datetime64("2025-10-28T14:45:01.500")


@pytest.mark.parametrize(
    ("name", "attributes", "found"),
    [
        ("LandSeaMask", {}, True),
        ("Land/SeaMask", {}, True),
        ("land_water_mask", {}, True),
        ("LSM", {"long_name": "Land/Sea mask", "valid_range": np.array([0, 7], "u1")}, True),
        ("LSM", {"long_name": "Land/Sea mask", "valid_range": np.array([0, 100], "u1")}, False),
    ],
)
def test_the_land_mask_is_found_or_said_to_be_missing(tmp_path, name, attributes, found):
    with collect_remarks() as remarks:
        swath = read(READER, [write_geolocation(tmp_path, name, **attributes)], "land")
    assert np.isfinite(swath["land"]).any() == found
    assert any("Land/SeaMask" in text for text in remarks.notices) != found


@pytest.mark.parametrize(
    ("without", "field", "lacking"),
    [
        ("radiance_offsets", "radiance_31", "radiance_offsets"),
        ("band_names", "radiance_31", "band_names"),
        (None, "reflectance_1", "EV_250_Aggr1km_RefSB"),
    ],
)
def test_an_unforeseen_layout_is_named(tmp_path, without, field, lacking):
    paths = write_geolocation(tmp_path), write_radiances(tmp_path, without)
    with pytest.raises(InputError, match=lacking) as refusal:
        read(READER, paths, field)
    assert refusal.value.path == str(paths[1])


def test_a_renamed_file_is_known_by_its_attributes(tmp_path):
    (granule,) = granules(READER, [write_geolocation(tmp_path).rename(tmp_path / "geo")])
    assert (granule.start, list(granule.files)) == (datetime(2025, 10, 28, 14, 45), ["MOD03"])
    assert READER.read(granule, ["elevation"]).shape == (20, 1354)


@pytest.mark.parametrize("product", ["MOD05_L2", "MOD03"])
def test_an_opendap_copy_is_refused_by_name_and_never_preferred(tmp_path, product):
    original = f"{product}.A2025301.1445.061.2025301204859.hdf"
    netCDF4.Dataset(tmp_path / f"{original}.nc4", "w").close()
    with pytest.raises(InputError, match=r"OPeNDAP.*Download the original"):
        read(READER, tmp_path.iterdir(), "view_zenith")
    assert READER.identify(f"{original}.nc4")[0].version < READER.identify(original)[0].version


@pytest.fixture(scope="module")
def collections(tmp_path_factory):
    products = ["MOD021KM", "MOD03", "MOD05_L2", "MOD35_L2"]
    return [
        simulate.write_overpass(
            tmp_path_factory.mktemp(writer), scans=2, products=products, writer=writer
        ).files
        for writer in ("modis", "modis-c7")
    ]


def test_it_keeps_the_readers_contract(collections):
    check_reader(READER, collections[1].values())


def test_one_scene_gives_the_same_cube_in_both_collections(collections, client, tmp_path):
    assert [path.suffix for path in collections[1].values()] == [".nc", ".nc", ".hdf", ".hdf"]
    cubes = []
    for files in collections:
        out = tmp_path / "cube.zarr"
        lwcube.build(files.values(), algorithm="cheng", out=out, periods=["daily"], client=client)
        chunks = (path for path in out.glob("*/daily/lw*/**/[0-9]*") if path.is_file())
        cubes.append({path: path.read_bytes() for path in chunks})
        shutil.rmtree(out)
    assert len(cubes[0]) > 20
    assert cubes[0] == cubes[1]
