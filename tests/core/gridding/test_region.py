import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from toy_cubes import SPHERE

from lwcube._gridding.blocks import BLOCK, Block
from lwcube._gridding.region import Region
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
    region = Region.parse((west, south, west + width, north), None)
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
    assert Region.parse("250, 30, 260.1, 40", None) == Region.parse([-110, 30, -99.9, 40], None)
    assert Region.parse(None, "H10V4, h09v05") == Region.parse(None, ["h09v05", "h10v04"])
    assert Region.parse(None, "h10v04").window == (4800, 6000, 12000, 13200)
