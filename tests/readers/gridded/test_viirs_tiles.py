"""No real VNP43MA3 is at hand. These files follow other programs' readers of it."""

import shutil
from dataclasses import replace
from datetime import datetime

import h5py
import numpy as np
import pytest
from gridded_files import points

from lwcube import simulate
from lwcube_gridded._tiles import TileReader

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

READER = TileReader()
FIELDS = "albedo_black_sky", "albedo_white_sky", "albedo_quality"
TIME = "2019-04-10T20:30"
# The corners of h08v05, as NASA's tiles state them.
CORNERS = (
    "UpperLeftPointMtrs=(-11119505.196667,4447802.078667)\n"
    "\t\tLowerRightMtrs=(-10007554.677000,3335851.559000)\n"
)


def write(folder, name="VJ143MA3.A2019100.h08v05.002.2020295081219.h5", black=150, **changes):
    packing = {"scale_factor": [0.001], "_FillValue": np.int16([32767])}
    north = np.arange(1200)[:, None].repeat(1200, axis=1) < 600
    arrays = {
        "Albedo_BSA_M1": (np.int16(north * 900), packing),
        "Albedo_BSA_shortwave": (np.int16(np.where(north, black, 32767)), packing),
        "Albedo_WSA_shortwave": (np.int16(np.where(north, 170, 32767)), packing),
        "BRDF_Albedo_Band_Mandatory_Quality_shortwave": (np.uint8(np.where(north, 1, 255)), {}),
    }
    with h5py.File(folder / name, "w") as file:
        file.attrs["LocalGranuleID"] = np.bytes_(name)
        file["HDFEOS INFORMATION/StructMetadata.0"] = np.array(CORNERS, "S32000")
        for array, content in (arrays | changes).items():
            if content:
                where = f"HDFEOS/GRIDS/VIIRS_Grid_BRDF/Data Fields/{array}"
                file.create_dataset(where, data=content[0]).attrs.update(content[1])
    return folder / name


def sample(paths, swath):
    files = [f for p in paths for f in READER.identify(str(p)) or READER.inspect(str(p))]
    return READER.sample(READER.select(files, swath), swath, FIELDS)


def test_a_tile_reads_under_any_name(tmp_path):
    path = write(tmp_path)
    (file,) = READER.identify(str(path))
    assert (file.start, file.end) == (datetime(2019, 4, 2), datetime(2019, 4, 18))
    for each in (path, shutil.copy(path, tmp_path / "albedo.h5")):
        found = sample([each], points(-115, [35.01, 34.99], TIME))
        expected = [[[0.15, np.nan]], [[0.17, np.nan]], [[1, np.nan]]]
        np.testing.assert_allclose([found[name] for name in FIELDS], expected)


def test_each_row_takes_the_tile_of_its_own_date(tmp_path):
    paths = [write(tmp_path), write(tmp_path, "VJ143MA3.A2019101.h08v05.002.h5", black=250)]
    times = np.array(["2019-04-10T23:59:59", "2019-04-11T00:00:01"], "datetime64[s]")
    swath = replace(points([[-115], [-115]], 37, TIME), time=times)
    assert sample(paths, swath)["albedo_black_sky"].ravel() == pytest.approx([0.15, 0.25])


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (None, "has no array .*Albedo_WSA_shortwave"),
        ((np.ones((1200, 1200), "i2"), {}), "has no scale_factor"),
        ((np.ones((100, 120), "i2"), {"scale_factor": 0.001}), "not a tile's"),
    ],
)
def test_an_unforeseen_layout_is_named(tmp_path, array, cause):
    path = write(tmp_path, Albedo_WSA_shortwave=array)
    with pytest.warns(UserWarning, match=f"VJ143MA3.*{cause}"):
        assert np.isnan(sample([path], points(-115, 37, TIME))["albedo_black_sky"]).all()


def test_a_tile_under_another_tiles_name_is_refused(tmp_path):
    path = write(tmp_path, "VNP43MA3.A2019100.h09v05.002.2020295081219.h5")
    with pytest.warns(UserWarning, match="corners are those of h08v05"):
        sample([path], points(-105, 37, TIME))


def test_simulated_tiles_hold_the_truth_across_the_date_line(tmp_path):
    world = simulate.World(land_fraction=1)
    paths = simulate.write_albedo(tmp_path, (179.8, 1, -179.8, 1.2), world=world)
    assert [path.name[18:24] for path in paths] == ["h00v08", "h35v08"]
    lon, time = [179.9, -179.9], "2020-07-01T01:30"
    found = sample(paths, points(lon, 1.1, time))["albedo_white_sky"][0]
    assert found == pytest.approx(world.at(lon, 1.1, time).albedo, abs=0.01)
