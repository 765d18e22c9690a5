import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from toy_cubes import SPHERE

from lwcube._geometry.blocks import BLOCK, Block
from lwcube._geometry.region import Region
from lwcube._settings.settings import BuildSettings
from lwcube.grids import GRIDS

share = st.floats(0.001, 0.999)


@given(
    st.floats(-180, 179),
    st.floats(-90, 89),
    st.floats(0.01, 60),
    st.floats(0.01, 30),
    share,
    share,
    st.floats(0, 360),
)
def test_a_box_holds_its_points_and_is_near_their_neighbours(
    west, south, width, height, u, v, bearing
):
    north = min(south + height, 90)
    region = BuildSettings(bbox=(west, south, west + width, north)).region
    lon, lat = west + u * width, south + v * (north - south)
    row, column = map(int, GRIDS["1km"].cell(lon, lat))
    block = Block(row // BLOCK, column // BLOCK)
    assert region.blocks[block]
    assert region.contains(np.array([lon, lon + 180]), np.array([lat, lat])).tolist() == [
        True,
        False,
    ]
    assert region.mask(block)[row % BLOCK, column % BLOCK]
    assert region.window.union(block.window) == region.window
    near_lon, near_lat, _ = SPHERE.fwd(lon, lat, bearing, 100_000)
    assert region.is_near(np.array([near_lon]), np.array([near_lat]))
    assume(abs(lat) > 35)
    assert not region.is_near(np.array([lon, np.nan]), np.array([-lat, np.nan]))


def test_spellings_of_one_region_are_equal():
    assert (
        BuildSettings(bbox="250, 30, 260.1, 40").region
        == BuildSettings(bbox=[-110, 30, -99.9, 40]).region
    )
    assert (
        BuildSettings(tiles="H10V4, h09v05").region
        == BuildSettings(tiles=["h09v05", "h10v04"]).region
    )
    assert BuildSettings(tiles="h10v04").region.window == (4800, 6000, 12000, 13200)


place = st.tuples(
    st.floats(-180, 180) | st.sampled_from([-180, 179.99]),
    st.floats(-90, 90) | st.sampled_from([-90, 89.99]),
)


@given(st.lists(place, min_size=1, max_size=4), st.floats(0.1, 100), share, st.floats(0, 360))
def test_sites_hold_their_circles_and_little_more(sites, radius, reach, bearing):
    """Distances are pyproj's."""
    region = Region(sites=(*sites, sites[0]), radius=radius)
    lon, lat, _ = SPHERE.fwd(*sites[0], bearing, reach * radius * 1000)
    row, column = map(int, GRIDS["1km"].cell(lon, lat))
    block = Block(row // BLOCK, column // BLOCK)
    assert region.blocks[block]
    assert region.mask(block)[row % BLOCK, column % BLOCK]
    assert region.contains(np.array([lon, np.nan]), np.array([lat, lat])).tolist() == [True, False]
    assert any(Region(box).contains(np.array(lon), np.array(lat)) for box in region.boxes)
    near_lon, near_lat, _ = SPHERE.fwd(lon, lat, bearing, 100_000)
    assert region.is_near(np.array([near_lon]), np.array([near_lat]))
    assert all((np.diff(strip.rows) > 0).all() for strip in region.strips)
    blocks = (Block(*index) for index in np.argwhere(region.blocks))
    assert sum(region.mask(each).sum() for each in blocks) == region.cells

    # A cell is sheared by up to π of its sides, so it reaches 4 km past a circle that it touches.
    far_lon, far_lat, _ = SPHERE.fwd(*sites[0], bearing, (radius + 5) * 1000)
    assume(all(SPHERE.inv(*site, far_lon, far_lat)[2] > (radius + 4.9) * 1000 for site in sites))
    assert not region.contains(np.array(far_lon), np.array(far_lat))


def test_the_land_between_sites_is_left_out():
    region = Region(sites=((-116.0, 40.0), (-78.0, 40.0)), radius=5)
    assert region.blocks.sum() <= 4
    assert not region.is_near(np.array([-97.0]), np.array([40.0]))
    assert 1 < region.cells * (GRIDS["1km"].cell_size / 1000) ** 2 / (2 * np.pi * 25) < 1.5
