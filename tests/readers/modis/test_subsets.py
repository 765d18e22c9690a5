"""Files with no more than a field needs: few arrays, few attributes, a few columns."""

import numpy as np
import pytest
from swath_files import granules, read, write_hdf4

from lwcube.plugin import InputError
from lwcube_modis import ModisReader

pytestmark = pytest.mark.filterwarnings("ignore:Some M")

READER = ModisReader()
ROWS = 20


def write(folder, product, **arrays):
    return write_hdf4(folder / f"{product}.A2020183.1030.061.2020183200000.hdf", arrays)


def place(rows, columns):
    lon, lat = np.meshgrid(10 + columns / 100, 45 - rows / 100)
    return {"Longitude": lon.astype("f4"), "Latitude": lat.astype("f4")}


def pixels(width):
    return place(np.arange(ROWS), np.arange(width))


def ties(cells):
    return place(np.arange(2, ROWS, 5), 2 + 5 * np.arange(cells))


def mask(width):
    return np.full((6, ROWS, width), -1, "i1")


def vapour(cells):
    return np.tile(1000 * np.arange(1, cells + 1, dtype="i2"), (4, 1)), {"scale_factor": 0.001}


@pytest.mark.parametrize(("width", "cells"), [(50, 10), (50, 11), (54, 10), (14, 2), (14, 3)])
@pytest.mark.parametrize("geolocation", [True, False])
def test_a_narrow_granule_keeps_cells_on_their_pixels(tmp_path, width, cells, geolocation):
    write(tmp_path, "MOD35_L2", Cloud_Mask=mask(width))
    angle = 100 * (2 + 5 * np.arange(cells, dtype="i2")) * np.ones((4, 1), "i2")
    coarse = {
        "Water_Vapor_Infrared": vapour(cells),
        "Sensor_Zenith": (angle, {"scale_factor": 0.01}),
    }
    write(tmp_path, "MOD05_L2", **coarse, **({} if geolocation else ties(cells)))
    if geolocation:
        write(tmp_path, "MOD03", **pixels(width))
    with pytest.warns(UserWarning, match="narrower than the swath"):
        swath = read(
            READER, tmp_path.iterdir(), "clear_confidence", "water_vapour_ir", "view_zenith"
        )
    np.testing.assert_allclose(swath.lon, pixels(width)["Longitude"], atol=2e-4)
    np.testing.assert_allclose(swath.lat, pixels(width)["Latitude"], atol=2e-4)
    np.testing.assert_allclose(swath["view_zenith"][7], np.arange(width), atol=1e-3)
    covered = np.arange(min(width, 5 * cells))
    np.testing.assert_allclose(swath["water_vapour_ir"][7, covered], 1 + covered // 5, rtol=1e-6)


def test_positions_come_from_whichever_product_has_them(tmp_path):
    bare = write(tmp_path, "MOD05_L2", Water_Vapor_Infrared=vapour(10))
    with pytest.raises(InputError, match=r"(?s)no Longitude and Latitude.*Add MOD03"):
        read(READER, [bare], "water_vapour_ir")
    write(tmp_path, "MOD03", **pixels(50))
    assert read(READER, tmp_path.iterdir(), "water_vapour_ir")["water_vapour_ir"][0, 49] == 10
    assert READER.outline(*granules(READER, tmp_path.iterdir())).lon.max() == pytest.approx(10.49)


def test_what_a_method_can_do_without_is_missing_with_a_notice(tmp_path):
    write(tmp_path, "MOD03", **pixels(50))
    write(tmp_path, "MOD05_L2", Water_Vapor_Infrared=vapour(10))
    write(tmp_path, "MOD11_L2", LST=(np.full((ROWS, 50), 15000, "u2"), {"scale_factor": 0.02}))
    absent = "elevation", "land", "water_vapour_nir", "water_vapour_nir_confidence", "lst_error"
    with pytest.warns(UserWarning, match="no Height, so their elevation is missing"):
        swath = read(READER, tmp_path.iterdir(), "lst", *absent)
    assert (swath["lst"] == 300).all()
    assert all(np.isnan(swath[name]).all() for name in absent)


def test_mod05_with_no_vapour_at_all_is_refused(tmp_path):
    path = write(tmp_path, "MOD05_L2", **ties(10))
    with pytest.raises(InputError, match="has no water_vapour_nir"):
        read(READER, [path], "water_vapour_nir", "water_vapour_ir")


@pytest.mark.parametrize("bands", [16, 3])
def test_unnamed_bands_are_read_only_if_all_are_there(tmp_path, bands):
    counts = 1000 * np.arange(bands, dtype="u2")[:, None, None] * np.ones((ROWS, 50), "u2")
    packing = {"radiance_scales": [1e-3] * bands, "radiance_offsets": [0.0] * bands}
    path = write(tmp_path, "MOD021KM", EV_1KM_Emissive=(counts, packing), **ties(10))
    if bands == 16:
        assert read(READER, [path], "radiance_31")["radiance_31"] == pytest.approx(10)
    else:
        with pytest.raises(InputError, match="has the shape 3 x 20 x 50"):
            read(READER, [path], "radiance_31")


def test_the_pressure_of_high_ground_is_kept_below_nasas_valid_range(tmp_path):
    stored = np.tile(np.array([5500, 10000, -32768], "i2"), (4, 1))
    packing = {"scale_factor": 0.1, "valid_range": [8000, 11000]}
    path = write(tmp_path, "MOD06_L2", Surface_Pressure=(stored, packing), **ties(3))
    pressure = read(READER, [path], "surface_pressure")["surface_pressure"]
    np.testing.assert_array_equal(pressure[0], [550, 1000, np.nan])


def test_partly_cloudy_pixels_have_their_optical_thickness(tmp_path):
    whole, partly = np.full((2, ROWS, 50), -9999, "i2")
    whole[:, 0], partly[:, 1] = 2000, 150
    arrays = {"Cloud_Optical_Thickness": whole, "Cloud_Optical_Thickness_PCL": partly}
    packed = {name: (values, {"scale_factor": 0.01}) for name, values in arrays.items()}
    swath = read(
        READER, [write(tmp_path, "MOD06_L2", **packed, **ties(10))], "cloud_optical_thickness"
    )
    np.testing.assert_array_equal(swath["cloud_optical_thickness"][0, :3], [20, 1.5, np.nan])


def test_a_scale_that_leaves_nothing_in_range_is_named(tmp_path):
    lst = np.full((ROWS, 20), 15000, "u2"), {"scale_factor": 2.0}
    path = write(tmp_path, "MOD11_L2", LST=lst, **ties(4))
    with pytest.raises(InputError, match="all of its lst lies outside 150 to 400") as caught:
        read(READER, [path], "lst")
    assert caught.value.path == str(path)
