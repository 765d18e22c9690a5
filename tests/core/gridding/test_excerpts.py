"""A region's cells get exactly what a global build gives them, from a small part of the granule."""

import functools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter

import lwcube
from lwcube import simulate
from lwcube._build.granules.excerpt import ExcerptReader
from lwcube._cube.piece import Layer
from lwcube._geometry.region import Region, parse_bbox
from lwcube._gridding.packing import pack_swath
from lwcube._gridding.reach import scans_near
from lwcube._gridding.resample import make_pieces
from lwcube.models import Network
from lwcube.plugin import Swath

SCANS = 24
MARGIN = 3
PLACES = {"temperate": (10, 45), "date line": (180, -20), "pole": (30, 89)}


@functools.cache
def granule(place):
    scene = simulate.observe(over=PLACES[place], scans=SCANS)
    random = np.random.default_rng(0)
    fields = {
        "fine": random.uniform(0, 100, scene.lon.shape).astype(np.float32),
        "coarse": random.uniform(0, 100, (SCANS, 135)).astype(np.float32),
    }
    geometry = {name: getattr(scene, name) for name in ("instrument", "lon", "lat", "time")}
    return Swath(**geometry, rows_per_scan=10, fields=fields)


def outline_of(swath, every):
    scans = np.union1d(np.arange(0, SCANS, every), SCANS - 1)
    rows = np.add.outer(10 * scans, [0, 9]).ravel()
    points = np.ix_(rows, np.linspace(0, 1353, 124).astype(int))
    return replace(
        swath,
        lon=swath.lon[points],
        lat=swath.lat[points],
        time=swath.time[rows],
        rows_per_scan=2,
        fields={},
        scan_numbers=rows // 10,
    )


def grid(swath, region, outline=None, margin=MARGIN):
    """The pieces, the rows of each reading, and the pixels retrieved. With no outline, of all."""
    readings = []

    def read(requirements, local, region, scans):
        readings.append(swath if scans is None else swath.take_scans(scans))
        return readings[-1]

    algorithm = SimpleNamespace(margin=lambda options: margin)
    method = SimpleNamespace(algorithm=algorithm, options=None, requirements=lambda key: None)
    inputs = SimpleNamespace(key=SimpleNamespace(start=swath.time[0]), is_pointwise=True, read=read)
    setup = SimpleNamespace(method=method, spec=SimpleNamespace(region=region))
    reader = ExcerptReader(SimpleNamespace(setup=setup, inputs=inputs), str)
    part = reader.for_region(outline, scans_near(outline, region)) if outline else reader.whole()
    values = maximum_filter(part.swath["fine"], 2 * MARGIN + 1) + part.swath["coarse"]
    packed = pack_swath({"value": values}, None, [Layer("value", 0.01, (0, 200))])
    pieces = make_pieces(part.footprints, packed, part.seconds, part.on_seam, region, "footprint")
    contents = {block: vars(piece) for block, piece in pieces}
    return (contents, part.span), [reading.shape[0] for reading in readings], values.size


def box_at(swath, row, column, size=0.3):
    lon, lat = float(swath.lon[row, column]), float(swath.lat[row, column])
    return Region(parse_bbox([lon, max(lat - size, -90), lon + size, lat]))


@settings(max_examples=12)
@given(
    st.sampled_from(list(PLACES)),
    st.integers(0, 10 * SCANS - 1),
    st.integers(0, 1353),
    st.sampled_from([1, 8]),
    st.sampled_from([MARGIN, None]),
)
@example("temperate", 0, 1353, 1, MARGIN)
@example("temperate", 239, 0, 8, MARGIN)
@example("date line", 120, 670, 1, MARGIN)
@example("pole", 120, 1200, 8, MARGIN)
def test_any_box_gets_the_pieces_of_the_whole_granule(place, row, column, every, margin):
    swath = granule(place)
    region = box_at(swath, row, column)
    found, _, _ = grid(swath, region, outline_of(swath, every), margin)
    np.testing.assert_equal(found, grid(swath, region)[0])


def test_a_small_box_reads_and_retrieves_little():
    swath = granule("temperate")
    (pieces, _), readings, pixels = grid(swath, box_at(swath, 120, 600), outline_of(swath, 1))
    assert pieces
    assert len(readings) == 1
    assert readings[0] <= 160
    assert pixels <= 80 * 100


@pytest.mark.parametrize("fault", ["stray scan", "no position", "no time", "outline astray"])
def test_where_other_scans_could_matter_all_are_read(fault):
    sound = granule("temperate")
    region, outline = box_at(sound, 120, 600), outline_of(sound, 1)
    swath = replace(sound, lat=sound.lat.copy(), time=sound.time.copy())
    if fault == "stray scan":
        swath.lat[120:130] += 5
    elif fault == "no position":
        swath.lat[125, 600] = np.nan
    elif fault == "no time":
        swath.time[100:140] = np.datetime64("NaT", "s")
    else:
        outline = replace(outline, lat=outline.lat + 0.6)
    found, readings, _ = grid(swath, region, outline)
    assert readings[-1] == 10 * SCANS
    np.testing.assert_equal(found, grid(swath, region)[0])


def test_a_regional_cube_has_the_values_of_a_global_one(client, tmp_path):
    products = ["MOD021KM", "MOD03", "MOD05_L2", "MOD35_L2"]
    world = simulate.World(cloud_cover=0.2)
    _, files = simulate.write_overpass(
        tmp_path, scans=SCANS, products=products, bands=[29, 31, 32], world=world
    )
    cubes = []
    for bbox in (None, (10, 45, 10.4, 45.3)):
        out = tmp_path / f"{len(cubes)}.zarr"
        settings = {"algorithm": "cheng", "periods": ["daily"], "client": client}
        lwcube.build(files.values(), out=out, bbox=bbox, **settings)
        cubes.append(lwcube.open(out, chunks=None).lwcube.box(10, 45, 10.4, 45.3).load())
    assert cubes[1].lwup.count() > 200
    for name, values in cubes[0].data_vars.items():
        np.testing.assert_array_equal(cubes[1][name], values, name)


@pytest.mark.parametrize(("count", "neurons"), [(4, 7), (23, 40)])
def test_a_networks_output_is_the_same_in_any_batch(count, neurons):
    inputs = np.random.default_rng(0).random((count, 20_011), np.float32)
    network = Network.random(inputs, inputs[0], neurons)
    everything = network.predict(inputs)
    for some in (slice(5, 6), slice(3, 1000, 7), slice(1, None)):
        assert np.array_equal(network.predict(inputs[:, some]), everything[some])
