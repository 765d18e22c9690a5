import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr
from query_cubes import slope
from toy_cubes import SINUSOIDAL, SPHERE, at, group

import lwcube
import lwcube._query

GRIDS = ["1km", "5km", "1deg"]


def centres(data):
    return SINUSOIDAL(*np.meshgrid(data["x"], data["y"]), inverse=True)


@pytest.mark.parametrize("grid", GRIDS)
def test_a_point_is_in_the_cell_that_pyproj_gives(cubes, grid):
    data = lwcube.open(cubes.seam, grid)
    places = [(12.81, 40.21), (13.32, 39.73), (13.41, 40.11)]
    several = data.lwcube.points(*zip(*places, strict=True), names=["a", "b", "c"])
    for name, (lon, lat) in zip("abc", places, strict=True):
        expected = at(cubes.seam, f"{grid}/daily", lon, lat)["lwup"]
        np.testing.assert_allclose(data["lwup"].lwcube.point(lon, lat), expected, rtol=1e-6)
        np.testing.assert_allclose(several["lwup"].sel(point=name), expected, rtol=1e-6)


def test_points_outside_are_blank_or_refused(cubes):
    data = lwcube.open(cubes.seam)
    with pytest.warns(UserWarning, match="1 point.*far"):
        found = data.lwcube.points([13, 40], [40, 13], ["near", "far"]).isel(time=0)
    assert found["lwup"].isnull().values.tolist() == [False, True]
    assert found["lwup_count"].values.tolist() == [2, 0]
    with pytest.raises(lwcube.UsageError, match=r"within longitude 1.*longitude comes first"):
        data.lwcube.point(40, 13)
    with pytest.raises(lwcube.UsageError, match="is not a place"):
        data.lwcube.point(40, -105)


@pytest.mark.parametrize("chunks", ["auto", None, "loaded"])
def test_a_polygon_keeps_its_cells_and_blanks_the_rest(cubes, chunks):
    shape = shapely.Point(13, 40).buffer(0.4).difference(shapely.Point(13, 40).buffer(0.15))
    data = lwcube.open(cubes.seam, chunks=None if chunks == "loaded" else chunks)
    ring = (data.load() if chunks == "loaded" else data).lwcube.polygon(shape).isel(time=0)
    inside = shapely.contains_xy(shape, *centres(ring))
    assert inside.sum() == shapely.contains_xy(shape, *centres(data)).sum()
    np.testing.assert_array_equal(ring["lwup"].notnull(), inside)
    np.testing.assert_array_equal(ring["lwup_count"], 2 * inside)
    assert ring["lwup_count"].dtype == np.uint8
    assert ring["lwup"].attrs["units"] == "W m-2"


def test_a_mean_has_the_value_at_the_middle_and_the_true_area(cubes):
    mean = lwcube.open(cubes.seam).lwcube.box(12.7, 39.7, 13.5, 40.3).lwcube.mean().compute()
    outline = shapely.box(12.7, 39.7, 13.5, 40.3).segmentize(0.01)
    assert mean["lwup"][0] == pytest.approx(slope(13.1, 40) + 5, abs=0.05)
    assert mean["lwup_area"][0] == pytest.approx(
        SPHERE.geometry_area_perimeter(outline)[0] / 1e6, 0.005
    )
    assert mean["lwup_uncertainty"][0] == pytest.approx(4.07, abs=0.02)
    assert np.isnan(mean["lwup"][1])
    assert mean["lwup_area"][1] == 0
    assert "lwup_count" not in mean


@pytest.mark.parametrize("grid", ["5km", "1deg"])
def test_coverage_makes_coarse_means_agree_with_the_fine_one(cubes, grid):
    fine = lwcube.open(cubes.seam).isel(time=2).lwcube.mean()
    data = lwcube.open(cubes.seam, grid).isel(time=2)
    expected = pytest.approx(float(fine["lwup"]), abs=0.01)
    assert float(data.lwcube.mean()["lwup"]) == expected
    assert float(data.lwcube.mean()["lwup_area"]) == pytest.approx(float(fine["lwup_area"]), 1e-3)
    assert float(data["lwup"].lwcube.mean(data["lwup_coverage"])) == expected
    with pytest.warns(UserWarning, match="Without lwup_coverage"):
        unweighted = float(data["lwup"].lwcube.mean())
    assert unweighted == float(data["lwup"].lwcube.mean(1)) > float(fine["lwup"]) + 1
    with pytest.raises(lwcube.UsageError, match="Select both alike"):
        data["lwup"].lwcube.mean(data["lwup_coverage"][:1])


def test_degree_cells_are_weighted_by_area():
    """Half of a sphere lies within 30° of its equator."""
    lat, lon = np.arange(-89.5, 90), np.arange(0.5, 360)
    tropics = xr.DataArray(np.tile(abs(lat[:, None]) < 30, 360), {"lat": lat, "lon": lon})
    assert float(tropics.lwcube.mean()) == pytest.approx(0.5)
    assert tropics.lwcube.box(-10, 0, 10, 5)["lon"].values.tolist() == list(np.arange(-9.5, 10))


@pytest.mark.parametrize("grid", GRIDS)
def test_across_the_date_line(cubes, grid):
    data = lwcube.open(cubes.date_line, grid, "monthly").isel(time=0)
    box = data.lwcube.box(179, 4, -179, 6)
    assert box["lwup"].size < 100_000
    assert float(box.lwcube.mean()["lwup"]) == pytest.approx(325, abs=3)
    assert float(box["lwup"].lwcube.point(179.9, 4.9)) == pytest.approx(300, abs=0.5)
    assert float(box["lwup"].lwcube.point(-179.9, 4.9)) == pytest.approx(350, abs=0.5)
    assert data["lwup"].lwcube.point(180.1, 4.9) == box["lwup"].lwcube.point(-179.9, 4.9)
    assert box["lwup"].count() == data["lwup"].count()
    degrees = box["lwup"].lwcube.reproject()
    assert 179 < degrees["lon"].min() < 180 < degrees["lon"].max() < 181
    assert np.nanmax(degrees.sel(lon=slice(None, 179.95))) < 300.5
    assert np.nanmin(degrees.sel(lon=slice(180.05, None))) > 349.5


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32633", "EPSG:3857"])
def test_reprojected_values_lie_where_pyproj_puts_them(cubes, crs):
    import rioxarray  # noqa: F401

    source = lwcube.open(cubes.seam)["lwup"]
    moved = source.lwcube.reproject(crs)
    assert moved.rio.crs == crs
    east, north = np.meshgrid(moved[moved.dims[2]], moved[moved.dims[1]])
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(east, north)
    error = (moved[0] - slope(lon, lat) - 5).values
    assert np.nanmax(abs(error)) < 0.5
    assert abs(np.nanmean(error)) < 0.02
    assert np.isfinite(error).mean() > 0.6
    assert float(moved.max()) == pytest.approx(float(source.max()), abs=0.5)


def test_the_pole_reprojects_whole(cubes):
    cap = lwcube.open(cubes.pole)["lwup"].lwcube.box(-180, 89, 180, 90)
    moved = cap.lwcube.reproject("EPSG:3413", 2000)[0]
    assert (moved.sel(x=slice(-12e3, 12e3), y=slice(12e3, -12e3)) == 203).all()
    with pytest.raises(lwcube.UsageError, match="and reproject last"):
        moved.lwcube.point(0, 90)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "not a CRS"),
        (["EPSG:4326", 0], "is not a cell size"),
        (["EPSG:3857", 0.01], "limit"),
    ],
)
def test_a_wrong_target_is_explained(cubes, arguments, message):
    with pytest.raises(lwcube.UsageError, match=message):
        lwcube.open(cubes.seam, "5km").lwcube.reproject(*arguments)


def test_it_works_on_a_group_opened_by_plain_xarray(cubes):
    ours = lwcube.open(cubes.seam, "5km").lwcube.box(12.7, 39.7, 13.5, 40.3).lwcube.mean()
    plain = group(cubes.seam, "5km/daily").lwcube.box(12.7, 39.7, 13.5, 40.3).lwcube.mean()
    np.testing.assert_allclose(plain["lwup"], ours["lwup"])


def test_a_box_with_no_centre_is_explained(cubes):
    with pytest.raises(lwcube.UsageError, match="use a point or a finer grid"):
        lwcube.open(cubes.seam, "1deg").lwcube.box(12.7, 39.7, 13.2, 40.3)


def test_several_places_are_not_cut_to_the_first(cubes):
    with pytest.raises(lwcube.UsageError, match="use `points`"):
        lwcube.open(cubes.seam).lwcube.point([12.8, 13], [40, 40.1])


def test_counts_turned_to_floats_are_still_not_averaged(cubes):
    over_time = lwcube.open(cubes.seam, "5km").mean("time")
    assert not [name for name in over_time.lwcube.mean() if "_count" in name]
