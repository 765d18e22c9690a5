import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from toy_cubes import SINUSOIDAL

from lwcube.grids import GRIDS, project, unproject

points = given(lon=st.floats(-179.999, 179.999), lat=st.floats(-89.999, 89.999))


@points
@example(lon=-100, lat=45)
def test_the_projection_is_pyprojs_on_the_modis_sphere(lon, lat):
    np.testing.assert_allclose(project(lon, lat), SINUSOIDAL(lon, lat), atol=1e-3)
    np.testing.assert_allclose(unproject(*project(lon + 360, lat)), (lon, lat), atol=1e-6)


@points
def test_a_point_is_in_its_cell_and_the_grids_nest(lon, lat):
    x, y = SINUSOIDAL(lon, lat)
    for grid in GRIDS.values():
        row, column = grid.cell(lon, lat)
        assert max(abs(grid.x(column) - x), abs(grid.y(row) - y)) <= grid.cell_size / 2 + 1e-3
    row, column = GRIDS["5km"].cell(lon, lat)
    assert GRIDS["1km"].x(5 * column + 2) == pytest.approx(GRIDS["5km"].x(column), abs=1e-3)
    assert GRIDS["1km"].y(5 * row + 2) == pytest.approx(GRIDS["5km"].y(row), abs=1e-3)


def test_the_corners_of_the_map_are_off_the_globe():
    assert np.isnan(unproject(GRIDS["1km"].x(0), GRIDS["1km"].y(0))).all()
