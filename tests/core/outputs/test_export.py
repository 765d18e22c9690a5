"""Exports are judged by other tools: GDAL, rioxarray and the IOOS compliance checker."""

import errno
import re

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.warp
import rioxarray  # noqa: F401
import xarray as xr
from query_cubes import slope
from toy_cubes import SINUSOIDAL

import lwcube

PLACES = [(12.71, 40.23), (13.42, 39.76)]


def value_by_gdal(file, lon, lat, band=1):
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", file.crs, [lon], [lat])
    return next(file.sample([(x, y)], band))[0] * file.scales[band - 1]


def assert_placed(file, cube, grid="1km"):
    for place in PLACES:
        expected = float(lwcube.open(cube, grid)["lwup"][0].lwcube.point(*place))
        assert value_by_gdal(file, *place) == pytest.approx(expected, abs=1e-3)
        assert grid != "1km" or expected == pytest.approx(slope(*place) + 5, abs=0.3)


@pytest.mark.parametrize("grid", ["1km", "5km", "1deg"])
def test_gdal_places_the_cube_itself(cubes, grid):
    with rasterio.open(f'ZARR:"{cubes.seam}":/{grid}/daily/lwup:0') as file:
        assert_placed(file, cubes.seam, grid)


@pytest.mark.parametrize("name", ["seam", "date_line"])
def test_plain_xarray_and_rioxarray_find_the_crs_and_origin(cubes, name):
    """The corner and cell size are those of NASA's MODIS tile metadata."""
    array = xr.open_zarr(getattr(cubes, name), group="1km/daily", chunks=None)["lwup"]
    assert array.rio.transform()[:6] == pytest.approx(
        (926.625433, 0, -20015109.354, 0, -926.625433, 10007554.677), abs=0.01
    )
    projected = pyproj.Proj(array.rio.crs.to_wkt())(-100, 45)
    assert projected == pytest.approx(SINUSOIDAL(-100, 45), abs=1e-3)


@pytest.mark.parametrize("grid", ["1km", "1deg"])
def test_gdal_places_the_geotiff_and_the_netcdf(cli, cubes, tmp_path, grid):
    for name in ("lwup [é].TIF", "lwup.nc"):
        assert cli("export", cubes.seam, "--grid", grid, "--out", tmp_path / name).status == 0
    with rasterio.open(tmp_path / "lwup [é].TIF") as file:
        assert_placed(file, cubes.seam, grid)
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert file.descriptions == tuple(f"lwup 2020-07-0{day}" for day in (1, 2, 3))
        assert (file.units[0], file.tags(1)["sky"]) == ("W m-2", "clear-sky")
        assert np.isnan(file.read(2)).all()
    with rasterio.open(f'NETCDF:"{tmp_path / "lwup.nc"}":lwup') as file:
        assert_placed(file, cubes.seam, grid)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_reprojected_box_is_placed_and_cut(cubes, tmp_path):
    settings = {"crs": "EPSG:32633", "resolution": 500, "bbox": "12.6,39.9,13,40.3"}
    with rasterio.open(lwcube.export(cubes.seam, tmp_path / "utm.tif", **settings)) as file:
        assert (file.crs, file.res) == ("EPSG:32633", (500, 500))
        assert value_by_gdal(file, *PLACES[0]) == pytest.approx(slope(*PLACES[0]) + 5, abs=0.4)
        assert np.nanmax(file.read(1)) == pytest.approx(slope(13, 40.3) + 5, abs=0.5)


@pytest.mark.parametrize("period", ["daily", "overpass"])
def test_netcdf_holds_what_the_accessor_selects(cubes, tmp_path, period):
    box = (12.6, 39.7, 13.3, 40.3)
    saved = xr.load_dataset(lwcube.export(cubes.seam, tmp_path / "a.nc", bbox=box, period=period))
    expected = lwcube.open(cubes.seam, period=period).lwcube.box(*box)
    for name in (*expected, "time", "y", "x"):
        np.testing.assert_array_equal(saved[name], expected[name], name)
    assert saved["quality_flag"].dtype == np.uint16


def test_the_gap_at_the_date_line_is_unobserved_and_takes_no_space(cubes, tmp_path):
    path = lwcube.export(cubes.date_line, tmp_path / "a.nc", bbox="179,4,-179,6")
    with xr.open_dataset(path) as saved:
        middle = saved.isel(time=0, y=10, x=saved.sizes["x"] // 2)
        assert (np.isnan(middle["lwup"].item()), middle["lwup_count"].item()) == (True, 0)
        assert saved["lwup"].lwcube.point(-179.9, 4.9).max() == 350
    assert path.stat().st_size < 1e6


@pytest.fixture(scope="module")
def cf_complaints():
    runner = pytest.importorskip("compliance_checker.runner")
    suite = runner.CheckSuite()
    suite.load_all_available_checkers()

    def check(path):
        with suite.load_dataset(str(path)) as file:
            results, crashes = suite.run_all(file, ["cf:1.11"])["cf:1.11"]
        assert not crashes
        return [text for r in results if r.value[0] < r.value[1] for text in r.msgs]

    return check


@pytest.mark.parametrize(
    "settings",
    [{"grid": "5km"}, {"grid": "1deg"}, {"period": "overpass"}, {"crs": "EPSG:32633"}],
    ids=str,
)
def test_netcdf_passes_the_cf_checker(cubes, tmp_path, cf_complaints, settings):
    path = lwcube.export(cubes.seam, tmp_path / "a.nc", **settings)
    # Checker 6.1 lacks a comma in its sinusoidal entry, and so asks for each letter of
    # "longitude_of_projection_origin" as an attribute.
    its_fault = re.compile(r". is a required attribute for grid mapping sinusoidal")
    assert [text for text in cf_complaints(path) if not its_fault.fullmatch(text)] == []
    mapping = xr.load_dataset(path)["spatial_ref"].attrs
    assert (
        mapping["grid_mapping_name"] != "sinusoidal" or "longitude_of_projection_origin" in mapping
    )


def test_the_cf_checker_can_fail(cubes, tmp_path, cf_complaints):
    import netCDF4

    path = lwcube.export(cubes.seam, tmp_path / "a.nc", grid="1deg")
    with netCDF4.Dataset(path, "a") as file:
        file["lwup"].units = "K"
    assert any("lwup" in text for text in cf_complaints(path))


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("a.csv", {}, "end the name in"),
        ("a.tif", {"resolution": 1}, "needs --crs"),
        ("a.nc", {"crs": "EPSG:4326", "resolution": 1000}, "unit is the degree"),
        ("a.tif", {"period": "overpass", "variables": "scan_time"}, "cannot hold times"),
        ("a.nc", {"bbox": "0,0,1,1"}, "No cell has its centre"),
    ],
)
def test_a_refused_export_leaves_the_old_file(cubes, tmp_path, name, settings, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(lwcube.UsageError, match=message):
        lwcube.export(cubes.seam, tmp_path / name, **settings)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_geotiff_in_degrees_runs_on_past_the_date_line(cubes, tmp_path):
    path = lwcube.export(cubes.date_line, tmp_path / "a.tif", period="monthly", crs="EPSG:4326")
    with rasterio.open(path) as file:
        assert 179 < file.bounds.left < 180 < file.bounds.right < 181
        assert [value[0] for value in file.sample([(179.9, 4.9), (180.1, 4.9)], 1)] == [300, 350]


def test_a_coarse_resolution_is_not_passed_off_as_a_mean(cubes, tmp_path):
    with pytest.warns(UserWarning, match="picks one cell in 36"):
        lwcube.export(cubes.seam, tmp_path / "a.nc", crs=4326, resolution=0.05, variables="lwup")


@pytest.mark.parametrize(
    "command", ["export a.nc", "plot a.png", "extract a.csv --point 13,40", "catalog a"]
)
def test_a_url_is_not_taken_for_a_local_folder(cli, cubes, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    name, out, *flags = command.split()
    result = cli(name, cubes.seam, "--out", f"memory://bucket/{out}", *flags)
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
    assert "Give a local path" in result.err


def test_netcdf_is_written_on_a_file_system_with_no_locks(cubes, tmp_path, monkeypatch):
    expected = xr.load_dataset(lwcube.export(cubes.seam, tmp_path / "usual.nc", grid="5km"))

    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", no_locks)
    found = xr.load_dataset(lwcube.export(cubes.seam, tmp_path / "unlocked.nc", grid="5km"))
    xr.testing.assert_equal(found, expected)
