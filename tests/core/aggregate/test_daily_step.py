"""The course that a daily step sees at each cell, against pyproj's position of that cell."""

import numpy as np
import pytest
from toy_cubes import SINUSOIDAL

from lwcube._aggregate.daily_step import lattice, stepped_means
from lwcube._cube.piece import MISSING, Piece
from lwcube._cube.spec import CubeSpec, Variable
from lwcube._geometry.blocks import BLOCK, Block
from lwcube._geometry.region import Region
from lwcube.grids import GRIDS
from lwcube.plugin import DailyStep

FLUX = Variable("rn", "", (-300, 300), "", None)
DAY = Variable("rn_24h", "", (-300, 300), "", None, uncertainty=True, daily=True)
SPEC = CubeSpec("", {}, "1km", Region(), "", 2, ("daily",), (FLUX, DAY), (), "")


class Sum(DailyStep):
    outputs, gridded = ("rn_24h",), ()

    def course(self, hours):
        raise NotImplementedError

    def means(self, course, overpasses):
        seen = np.nansum([overpass["rn"] for overpass in overpasses], axis=0)
        return {"rn_24h": course["lon"] + seen, "rn_24h_uncertainty": course["lat"]}


def piece(cells, value):
    none = np.zeros(0)
    values = {"rn": np.full(len(cells), value / FLUX.step, np.int16)}
    return Piece(none, none, none, np.int32(cells), none, none, values)


@pytest.mark.parametrize("block", [Block(8, 38), Block(15, 11)])
def test_each_cell_gets_its_own_course_and_overpasses(block):
    lon, lat = (np.split(v, 2)[1] for v in lattice([Block(0, 35), block]))
    first, second = np.arange(0, BLOCK**2, 7), np.arange(200_000, BLOCK**2, 3)
    pieces = [piece(first, 10), piece(second, 50)]
    means = stepped_means(SPEC, Sum(), {"lon": lon, "lat": lat}, pieces)

    rows, columns = np.indices((BLOCK, BLOCK)).reshape(2, -1)
    grid, window = GRIDS["1km"], block.window
    east, north = SINUSOIDAL(
        grid.x(window.col0 + columns), grid.y(window.row0 + rows), inverse=True
    )
    count = np.bincount(np.r_[first, second], minlength=BLOCK**2)
    east[first] += 10
    east[second] += 50
    mean, error = (means[name].ravel() for name in ("rn_24h", "rn_24h_uncertainty"))
    np.testing.assert_array_equal(means["rn_24h_count"].ravel(), count)
    np.testing.assert_array_equal(mean != MISSING, count > 0)
    np.testing.assert_allclose(mean[count > 0] * DAY.step, east[count > 0], atol=0.006)
    np.testing.assert_allclose(error[count > 0] * DAY.step, north[count > 0], atol=0.006)
