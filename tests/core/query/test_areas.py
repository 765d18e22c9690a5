"""Masks are compared with shapely's point-in-polygon test, at centres placed by pyproj."""

import json
import shutil
from types import SimpleNamespace

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from toy_cubes import SINUSOIDAL

import lwcube
from lwcube._geometry.area import Area
from lwcube._geometry.region import Region

LAT, LON = np.arange(89.5, -90, -1), np.arange(-179.5, 180)
SQUARE = [[10, 10], [20, 10], [20, 20], [10, 20], [10, 10]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def cells(source):
    return int(Area.polygon(source).mask(LAT, LON, sinusoidal=False).sum())


@given(st.lists(st.tuples(st.floats(-85, 85), st.floats(-85, 85)), min_size=3, max_size=12))
def test_any_polygon_masks_the_cells_that_shapely_finds(vertices):
    shape = shapely.make_valid(shapely.Polygon(np.round(vertices, 3)))
    assume(shape.area > 1 and shape.geom_type != "GeometryCollection")
    y, x = np.linspace(9.9e6, -9.9e6, 61) + 0.37, np.linspace(-1.1e7, 1.1e7, 83) + 0.21
    lon, lat = SINUSOIDAL(*np.meshgrid(x, y), inverse=True)
    on_globe = np.abs(x) < np.pi * 6371007.181 * np.cos(np.radians(lat))
    expected = shapely.contains_xy(shape, lon, lat) & on_globe
    np.testing.assert_array_equal(Area.polygon(shape).mask(y, x, sinusoidal=True), expected)


def test_holes_are_left_out_and_overlaps_count_once():
    hole = [[12, 12], [12, 15], [15, 15], [15, 12]]
    assert cells(polygon(SQUARE, hole)) == 100 - 9
    shifted = polygon([[lon + 5, lat, 1200.0] for lon, lat in SQUARE])
    features = [{"type": "Feature", "geometry": g} for g in (polygon(SQUARE), shifted, None)]
    with pytest.warns(UserWarning, match="its 2 features are taken together"):
        assert cells({"type": "FeatureCollection", "features": features}) == 150


@pytest.mark.parametrize(
    ("area", "region", "share"),
    [
        ((2, 44, 6, 46), Region(bbox=(4, 40, 16, 48)), 0.5),
        ((5, 44, 6, 46), Region(bbox=(4, 40, 16, 48)), 0),
        ((178, 0, -178, 2), Region(bbox=(179, -5, -170, 5)), 0.25),
        ((1, 0, 2, 60), Region(bbox=(0, 0, 5, 30)), 1 - 0.5 / np.sin(np.pi / 3)),
        ((-3, 41, 1, 42), Region(tiles=("h18v04",)), 0.75),
        ((2, 44, 6, 46), Region(), 0),
    ],
)
def test_the_share_outside_a_region_is_that_of_the_sphere(area, region, share):
    assert Area.box(area).share_outside(region) == pytest.approx(share, abs=0.007)


def test_neighbours_share_no_cell():
    west, east = shapely.box(0, 0, 5.5, 10), shapely.box(5.5, 0, 10, 10)
    assert cells(west) + cells(east) == 100


def test_each_way_of_drawing_across_the_date_line_agrees():
    cut = shapely.MultiPolygon([shapely.box(170, 0, 180, 10), shapely.box(-180, 0, -175, 10)])
    expected = Area.box((170, 0, -175, 10)).mask(LAT, LON, False)
    assert expected.sum() == 150
    for shape in (cut, shapely.box(170, 0, 185, 10), shapely.box(-190, 0, -175, 10)):
        np.testing.assert_array_equal(Area.polygon(shape).mask(LAT, LON, False), expected)
    shell, hole = (
        [[w, s], [e, s], [e, n], [w, n]] for w, s, e, n in [(170, 0, -175, 10), (-178, 2, 178, 4)]
    )
    with pytest.warns(UserWarning, match="the short way"):
        assert cells(polygon(shell, hole)) == 150 - 8


def test_bands_and_polar_caps():
    assert cells(shapely.box(-180, -10, 180, 10)) == 360 * 20
    with pytest.warns(UserWarning, match="the short way"):
        assert cells(polygon([[0, -80], [120, -80], [-120, -80]])) == 360 * 10


def test_a_box_holds_the_centres_on_its_edges():
    assert Area.box("0.5,0.5,2.5,1.5").mask(LAT, LON, False).sum() == 6


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "Région [1].JSON"
    path.write_text(json.dumps(polygon(SQUARE), indent=1), encoding, newline="\r\n")
    assert cells(path) == 100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat\n1,2", "is not GeoJSON"),
        ("[]", "is not GeoJSON"),
        ('{"type": "Topology"}', "unknown type 'Topology'"),
        ("[" * 100_000, "is not GeoJSON"),
        ('{"type": "Polygon"}', "lacks 'coordinates'"),
        ('{"type": "FeatureCollection", "features": []}', "no polygon"),
        (json.dumps(polygon([[0, 0], [1, 1], [2, 2]])), "no polygon"),
        (json.dumps(polygon([[40, -105], [41, -105], [41, -104]])), "longitude first"),
        (json.dumps(polygon([[0, 0], [1, None], [2, 0]])), "not degrees"),
        (json.dumps(polygon(SQUARE) | {"crs": {"properties": {"name": "Mars"}}}), "Mars"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, text, message):
    (tmp_path / "area.geojson").write_text(text)
    with pytest.raises(lwcube.InputError, match=rf"area\.geojson: .*{message}"):
        Area.polygon(tmp_path / "area.geojson")


def save(path, shape, crs, **more):
    """By GDAL, as QGIS would."""
    geometry = shapely.to_wkb([shape])
    pyogrio.raw.write(path, geometry, [], [], geometry_type=shape.geom_type, crs=crs, **more)
    return path


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
@pytest.mark.parametrize(
    ("crs", "bounds"),
    [
        ("EPSG:4326", (170, 0, 185, 10)),
        ("EPSG:32632", (1e5, 4e6, 9e5, 6e6)),
        ("EPSG:32660", (3e5, 1e6, 1.4e6, 2e6)),  # across the date line
        ("EPSG:3035", (3e6, 2e6, 5e6, 4e6)),  # whose northing is listed first
        ("EPSG:2227", (5e6, 1e6, 8e6, 3e6)),  # in feet
        ("EPSG:3031", (-1e6, -1e6, 2e6, 1.5e6)),  # round the pole
    ],
)
def test_a_file_in_any_crs_masks_the_cells_that_fall_inside_it_there(tmp_path, suffix, crs, bounds):
    shape = shapely.box(*bounds)
    forward = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    lon = LON % 360 if crs == "EPSG:4326" else LON
    expected = shapely.contains_xy(shape, *forward.transform(*np.meshgrid(lon, LAT)))
    assert expected.sum() > 40
    save(tmp_path / f"plain{suffix}", shape, crs)
    for part in list(tmp_path.iterdir()):
        part.rename(tmp_path / f"Région [1]!{part.suffix.upper()}")
    path = tmp_path / f"Région [1]!{suffix.upper()}"
    np.testing.assert_array_equal(Area.polygon(path).mask(LAT, LON, False), expected)


def test_a_zipped_shapefile_and_a_data_frames_crs(tmp_path):
    shape = shapely.box(1e5, 4e6, 9e5, 6e6)
    (tmp_path / "basin").mkdir()
    expected = cells(save(tmp_path / "basin" / "basin.shp", shape, "EPSG:32632"))
    assert cells(shutil.make_archive(tmp_path / "basin", "zip", tmp_path, "basin")) == expected
    frame = SimpleNamespace(__geo_interface__=shape.__geo_interface__, crs=pyproj.CRS(32632))
    assert cells(frame) == expected


def test_vector_files_that_leave_a_doubt_are_refused(tmp_path):
    square = shapely.Polygon(SQUARE)
    save(tmp_path / "bare.shp", square, "EPSG:4326").with_suffix(".prj").unlink()
    for layer in ("basins", "lakes"):
        save(tmp_path / "two.gpkg", square, "EPSG:4326", layer=layer)
    (tmp_path / "junk.gpkg").write_text("junk")
    causes = {
        "bare.shp": "does not state its CRS",
        "two.gpkg": r"2 layers of polygons \(basins, lakes\)",
        "junk.gpkg": "cannot be read",
        "absent.shp": "not a local file",
    }
    for name, cause in causes.items():
        with pytest.raises(lwcube.InputError, match=f"{name}: .*{cause}"):
            Area.polygon(tmp_path / name)
