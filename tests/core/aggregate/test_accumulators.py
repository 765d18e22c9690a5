"""The accumulators against NumPy, and the 1° grid against polygon overlaps from shapely."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_cubes import SINUSOIDAL

from lwcube._aggregate.daily import TimedPiece, daily_means
from lwcube._aggregate.longer import PeriodMean
from lwcube._aggregate.one_degree import upscale
from lwcube._cube.piece import MISSING, Piece
from lwcube._cube.spec import CubeSpec, Variable
from lwcube._cube.storage.pieces import decode_piece, encode_piece
from lwcube._geometry.blocks import Block, Tile
from lwcube._geometry.region import Region
from lwcube.grids import EARTH_RADIUS, GRIDS, unproject

VARIABLES = (
    Variable("rn", "W m-2", (-1000, 1600), "", None),
    Variable("rn_24h", "W m-2", (-1000, 1600), "", None, day_night_of="rn"),
)
SPEC = CubeSpec(
    "test", {}, "1km", Region(), "footprint", 2, ("daily",), VARIABLES, ("a",), "all-sky"
)
samples = st.lists(st.integers(-20000, 32000) | st.just(MISSING), min_size=1, max_size=31)


def one_cell(value, flag=0, weight=0):
    empty = np.zeros(0, np.int32)
    piece = Piece(
        np.zeros(45000, np.uint8), empty, np.float32(empty), np.int32([7]), np.int16([0]),
        np.uint16([flag]), {"rn": np.int16([value]), "rn_weight": np.int16([weight])},
    )  # fmt: skip
    return decode_piece(encode_piece(piece))


@given(samples, st.randoms(use_true_random=False))
def test_a_days_mean_is_numpys_in_any_order(values, random):
    pieces = [
        TimedPiece(one_cell(value, 1 << n % 16), 2700.0 * n) for n, value in enumerate(values)
    ]
    means = daily_means(SPEC, Block(10, 40), date(2020, 7, 1), pieces)
    valid = [value for value in values if value != MISSING]
    assert ("rn" in means) == bool(valid)
    if valid:
        assert means["rn"][0, 7] == pytest.approx(np.mean(valid), abs=0.501)
        assert means["rn_count"].sum() == len(valid)
    random.shuffle(pieces)
    np.testing.assert_equal(daily_means(SPEC, Block(10, 40), date(2020, 7, 1), pieces), means)


@given(samples, st.data())
def test_a_days_weighted_mean_is_numpys_in_any_order(values, data):
    spec = replace(SPEC, variables=(replace(VARIABLES[0], weighted=True),))
    pairs = [(value, data.draw(st.integers(0, 1000) | st.just(MISSING))) for value in values]
    pieces = [TimedPiece(one_cell(value, weight=weight), 0.0) for value, weight in pairs]
    means = daily_means(spec, Block(10, 40), date(2020, 7, 1), pieces)
    valid = np.array([pair for pair in pairs if MISSING not in pair])
    assert ("rn" in means) == bool(len(valid))
    if len(valid):
        expected = np.average(valid[:, 0], weights=np.maximum(valid[:, 1], 1))
        assert means["rn"][0, 7] == pytest.approx(expected, abs=0.505)
        assert means["rn_count"].sum() == len(valid)
    np.testing.assert_equal(daily_means(spec, Block(10, 40), date(2020, 7, 1), pieces[::-1]), means)


@given(samples)
def test_a_periods_mean_is_numpys(values):
    packed, floats = PeriodMean(SPEC.arrays("1km")), PeriodMean(SPEC.arrays("5km"))
    for value in values:
        packed.add("rn", np.int16([value]))
        floats.add("rn", np.float32([np.nan if value == MISSING else value]))
    valid = [value for value in values if value != MISSING]
    assert packed.result()["rn"][0] == pytest.approx(np.mean(valid or [MISSING]), abs=0.5)
    assert floats.result()["rn"][0] == pytest.approx(np.mean(valid or [np.nan]), nan_ok=True)
    assert packed.result()["rn_count"] == floats.result()["rn_count"] == len(valid)


def random_tile(tile, seed):
    random = np.random.default_rng(seed)
    rows, columns = np.ogrid[tile.v * 240 : (tile.v + 1) * 240, tile.h * 240 : (tile.h + 1) * 240]
    x, y = np.broadcast_arrays(GRIDS["5km"].x(columns), GRIDS["5km"].y(rows))
    coverage = random.integers(0, 13, x.shape) / 25 * np.isfinite(unproject(x, y)[0])
    values = np.where(coverage > 0, random.uniform(0, 500, x.shape), np.nan)
    return x, y, {"rn": np.float32(values), "rn_coverage": np.float32(coverage)}


@settings(max_examples=15)
@given(st.floats(-180, 180), st.floats(-90, 90), st.integers(0, 99))
def test_upscaling_conserves_area_and_the_area_mean(lon, lat, seed):
    tile = Tile(*(int(index) // 240 for index in GRIDS["5km"].cell(lon, lat)))
    *_, fields = random_tile(tile, seed)
    globe = upscale(SPEC, [(tile, fields)])
    band_area = (
        -np.diff(np.sin(np.radians(np.arange(90, -91, -1)))) * np.radians(1) * EARTH_RADIUS**2
    )
    seen = globe["rn_coverage"] * band_area[:, None]
    fine = fields["rn_coverage"].astype(float) * GRIDS["5km"].cell_size ** 2
    assert seen.sum() == pytest.approx(fine.sum(), rel=1e-5)
    assert np.nansum(globe["rn"] * seen) == pytest.approx(np.nansum(fields["rn"] * fine), rel=1e-5)


@pytest.mark.parametrize(("west", "south"), [(10, 3), (-101, 45), (150, -66), (30, 84)])
def test_upscaling_agrees_with_exact_polygon_overlaps(west, south):
    v, h = (int(index) // 240 for index in GRIDS["5km"].cell(west + 0.5, south + 0.5))
    tiles = {Tile(v, h + n): random_tile(Tile(v, h + n), n + 1) for n in (-1, 0, 1)}
    globe = upscale(SPEC, [(tile, fields) for tile, (*_, fields) in tiles.items()])

    outline = shapely.box(west, south, west + 1, south + 1).segmentize(0.01)
    target = shapely.transform(outline, SINUSOIDAL, interleaved=False)
    half, total, area = GRIDS["5km"].cell_size / 2, 0, 0
    for x, y, fields in tiles.values():
        near = shapely.contains_xy(target.buffer(2 * half), x, y) & (fields["rn_coverage"] > 0)
        cells = shapely.box(x[near] - half, y[near] - half, x[near] + half, y[near] + half)
        weight = shapely.area(shapely.intersection(cells, target)) * fields["rn_coverage"][near]
        total, area = total + weight @ fields["rn"][near], area + weight.sum()
    cell = 89 - south, west + 180
    assert globe["rn"][cell] == pytest.approx(total / area, abs=0.05)
    assert globe["rn_coverage"][cell] == pytest.approx(area / target.area, rel=1e-3)
