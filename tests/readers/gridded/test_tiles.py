import shutil
from datetime import datetime

import numpy as np
import pyproj
import pytest
from gridded_files import points, write_albedo, write_tile
from pyhdf.SD import SD

from lwcube import InputError
from lwcube.formats.hdf4 import Hdf4File, odl_value
from lwcube.grids import GRIDS
from lwcube_gridded._tile_files import stated_tile
from lwcube_gridded._tiles import TileReader

pytestmark = pytest.mark.filterwarnings("error")

READER = TileReader()
ALBEDO = "albedo_black_sky", "albedo_white_sky", "albedo_quality"
NOON = "2020-07-01T12:00"


def sample(paths, swath, fields):
    files = [f for p in paths for f in READER.identify(str(p)) or READER.inspect(str(p))]
    return READER.sample(READER.select(files, swath), swath, fields)


def real(reference_data, product):
    return next((reference_data / "satellite" / product).glob("*.hdf"))


def corners(path):
    with Hdf4File(path) as file:
        text = file.metadata("StructMetadata")
    pairs = (odl_value(text, name).strip("()") for name in ("UpperLeftPointMtrs", "LowerRightMtrs"))
    return text, [float(number) for pair in pairs for number in pair.split(",")]


def centres(path, rows, columns):
    """By the file's own corners and pyproj."""
    west, north, east, _ = corners(path)[1]
    size = (east - west) / 2400
    projection = pyproj.Proj("+proj=sinu +R=6371007.181")
    return projection(west + (columns + 0.5) * size, north - (rows + 0.5) * size, inverse=True)


@pytest.mark.parametrize(
    ("product", "h", "v"), [("MCD12Q1", 0, 8), ("MCD43A3", 15, 7), ("MOD11A1", 14, 9)]
)
def test_the_grids_tiles_are_the_real_ones_to_a_centimetre(reference_data, product, h, v):
    text, stated = corners(real(reference_data, product))
    for grid in GRIDS.values():
        west, east = grid.x(np.array([h, h + 1]) * grid.cells_per_tile - 0.5)
        north, south = grid.y(np.array([v, v + 1]) * grid.cells_per_tile - 0.5)
        assert stated == pytest.approx([west, north, east, south], abs=0.01, rel=0)
    assert stated_tile(text) == f"h{h:02}v{v:02}"


@pytest.mark.parametrize("name", [None, "my [albedo] é.HDF"])
def test_real_albedo_reads_as_stored(reference_data, tmp_path, name):
    path = real(reference_data, "MCD43A3")
    names = "Albedo_BSA", "Albedo_WSA", "BRDF_Albedo_Band_Mandatory_Quality"
    stored = [SD(str(path)).select(f"{name}_shortwave").get() for name in names]
    rows, columns = np.nonzero(np.roll(stored[1], 1) != 32767)  # Shifted, to take in some sea.
    swath = points(*centres(path, rows, columns), "2017-07-18T12:00")
    found = sample([shutil.copy(path, tmp_path / name) if name else path], swath, ALBEDO)
    for field, array, scale, fill in zip(
        ALBEDO, stored, (1e3, 1e3, 1), (32767, 32767, 255), strict=True
    ):
        expected = np.where(array[rows, columns] == fill, np.nan, array[rows, columns] / scale)
        np.testing.assert_allclose(found[field][0], expected, atol=1e-6)
        assert 0.5 < np.isfinite(expected).mean() < 1


def test_real_land_cover_reads_as_stored_and_serves_other_years(reference_data):
    path = real(reference_data, "MCD12Q1")
    stored = SD(str(path)).select("LC_Type1").get()
    rows, columns = np.nonzero(stored < 17)
    place = centres(path, rows, columns)
    found = sample([path], points(*place, "2001-12-31T23:00"), ["land_cover"])
    assert found["land_cover"][0].tolist() == stored[rows, columns].tolist()
    with pytest.warns(UserWarning, match="2001 stands in for that of 2020"):
        sample([path], points(*place, NOON), ["land_cover"])


def test_a_names_window_is_that_of_the_metadata(reference_data):
    (file,) = READER.identify(f"s3://bucket/{real(reference_data, 'MCD43A3').name.lower()}")
    assert (file.start, file.end) == (datetime(2017, 7, 10), datetime(2017, 7, 26))


@pytest.mark.parametrize(
    "name",
    [
        "MCD43A3.A2017399.h15v07.006.2017208032853.hdf",
        "MCD43A3.A2017199.h36v07.006.2017208032853.hdf",
        "MCD43A3.A2017199.h15v07.006.2017208032853.hdf.xml",
        "MOD11A1.A2019305.h14v09.006.2019306084028.hdf",
    ],
)
def test_other_names_are_passed_over(name):
    assert not READER.identify(name)


def test_other_real_products_are_passed_over(reference_data):
    assert not READER.inspect(str(real(reference_data, "MOD11A1")))


@pytest.mark.parametrize("clock", ["00:00", "23:59"])
def test_the_days_own_newest_file_is_chosen(clock):
    names = [
        f"MCD43A3.A2020{day}.{tile}.{collection}.2021001000000.hdf"
        for day in (182, 183, 184)
        for tile in ("h18v08", "h19v08")
        for collection in ("006", "061")
    ]
    files = [READER.identify(name)[0] for name in names]
    (chosen,) = READER.select(files, points(5, 5, f"2020-07-01T{clock}"))
    assert chosen.path.startswith("MCD43A3.A2020183.h18v08.061")


def test_tiles_join_across_the_date_line(tmp_path):
    paths = [write_albedo(tmp_path, 2020177, t, a) for t, a in (("h35v08", 0.1), ("h00v08", 0.3))]
    found = sample(paths, points([179.99, -179.99, np.nan], 5, NOON), ALBEDO)
    np.testing.assert_allclose(found["albedo_white_sky"][0], [0.1, 0.3, np.nan])


def test_a_missing_tile_is_named_under_sunlit_land_only(tmp_path):
    paths = [write_albedo(tmp_path, 2020177, "h18v08", 0.2)]
    with pytest.warns(UserWarning, match="MCD43A3 tile h19v08: .* 2020-07-01"):
        found = sample(paths, points([5, 15], 5, NOON, land=1), ALBEDO)
    np.testing.assert_allclose(found["albedo_black_sky"][0], [0.2, np.nan])
    sample(paths, points([5, 15], 5, NOON, land=[1, 0]), ALBEDO)
    sample(paths, points([5, 15], [5, -80], NOON, land=1), ALBEDO)


def test_a_truncated_tile_is_named(tmp_path):
    path = write_albedo(tmp_path, 2020177, "h18v08", 0.2)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.warns(UserWarning, match="MCD43B3.*Download it again"):
        found = sample([path], points(5, 5, NOON), ALBEDO)
    assert np.isnan(found["albedo_black_sky"]).all()


def test_a_tile_under_another_tiles_name_is_refused(reference_data, tmp_path):
    path = real(reference_data, "MCD12Q1")
    path = shutil.copy(path, tmp_path / path.name.replace("h00", "h18"))
    with pytest.warns(UserWarning, match="corners are those of h00v08"):
        found = sample([path], points(5, 5, "2001-07-01"), ["land_cover"])
    assert np.isnan(found["land_cover"]).all()


def test_a_coarse_tile_without_its_quality_still_gives_albedo(tmp_path):
    arrays = {"Albedo_BSA_shortwave": 200, "Albedo_WSA_shortwave": 210}
    path = write_tile(tmp_path / "MCD43A3.A2020183.h18v08.061.hdf", arrays, 240, scale_factor=1e-3)
    found = sample([path], points(5, 5, NOON), ALBEDO)
    np.testing.assert_allclose([found[name].item() for name in ALBEDO], [0.2, 0.21, np.nan])


def test_albedo_without_its_scale_is_named(tmp_path):
    arrays = {"Albedo_BSA_shortwave": 0, "Albedo_WSA_shortwave": 1}
    path = write_tile(tmp_path / "MCD43A3.A2020183.h18v08.061.hdf", arrays, 240)
    with pytest.warns(UserWarning, match="has no scale_factor"):
        assert np.isnan(sample([path], points(5, 5, NOON), ALBEDO)["albedo_white_sky"]).all()


def test_collection_5_water_is_class_17(tmp_path):
    path = write_tile(tmp_path / "MCD12Q1.A2020001.h18v08.051.hdf", {"Land_Cover_Type_1": 0})
    assert sample([path], points(5, 5, NOON), ["land_cover"])["land_cover"] == 17


@pytest.mark.parametrize("attributes", [{}, {"scale_factor": 1e-4}, {"scale_factor": 1e4}])
def test_glass_emissivity(tmp_path, attributes):
    name = "GLASS03A01.V40.A2020177.h18v08.2021001.hdf"
    path = write_tile(tmp_path / name, {"BBE": 9612}, **attributes)
    found = sample([path], points(5, 5, NOON), ["broadband_emissivity"])
    assert found["broadband_emissivity"] == pytest.approx(0.9612)


def test_glass_emissivity_without_its_name_is_refused(tmp_path):
    with pytest.raises(InputError, match="named like GLASS03A01"):
        READER.inspect(str(write_tile(tmp_path / "bbe.hdf", {"BBE": 9612}, size=4)))
