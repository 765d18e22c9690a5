"""VIIRS on the grid: real geometry against pyresample, and simulated files through whole builds."""

from datetime import datetime, timedelta

import netCDF4
import numpy as np
import pytest
import xarray as xr
from pyresample import kd_tree
from pyresample.geometry import SwathDefinition
from scipy import ndimage
from swath_files import metres_between
from toy_cubes import SPHERE

import lwcube
from lwcube import simulate
from lwcube._geometry.region import Region
from lwcube._gridding.footprints import measure_footprints
from lwcube._gridding.nearest import NO_OFFER, PIXEL_BITS, nearest_pixels
from lwcube.plugin import Swath, find_algorithm
from lwcube_viirs import _granule_clock
from lwcube_viirs._instrument import SNPP, bow_tie

REAL_COLUMNS = np.s_[:, 1880:]
CLEAR = simulate.World(cloud_cover=0, land_fraction=1)
BOX = (9, 44, 11, 46)


@pytest.fixture(scope="module")
def real(reference_data):
    """Twelve scans of a real Suomi NPP granule, from 17° off nadir to the edge."""
    with netCDF4.Dataset(next((reference_data / "satellite/VIIRS_L2P").glob("*.nc"))) as file:
        return tuple(np.asarray(file[axis][:192]) for axis in ("lon", "lat"))


@pytest.mark.parametrize("delete", [False, True])
def test_real_geometry_grids_as_pyresample_grids_it(real, delete):
    lon, lat = real
    deleted = bow_tie(len(lon) // 16)[REAL_COLUMNS] & delete
    time = np.full(len(lon), "NaT", "datetime64[s]")
    swath = Swath(instrument=SNPP, lon=lon, lat=lat, time=time, rows_per_scan=16, deleted=deleted)
    offers = nearest_pixels(measure_footprints(swath), Region().blocks)
    cells = np.concatenate([np.reshape(block.centres(), (2, -1)) for block in offers], axis=1)
    offers = np.concatenate(list(offers.values()))
    near = ndimage.maximum_filter((offers != NO_OFFER).reshape(-1, 600), 21).ravel()
    near &= np.isfinite(cells[0])
    cells, offers = cells[:, near], offers[near]

    sent = np.flatnonzero(~deleted)
    pixels = SwathDefinition(*(axis.flat[sent].astype(float) for axis in real))
    *_, nearest, metres = kd_tree.get_neighbour_info(
        pixels, SwathDefinition(*cells), 1e7, neighbours=1, reduce_data=False
    )
    row, column = np.divmod(sent[nearest], lon.shape[1])
    inside = (row > 2) & (row < len(lon) - 3) & (column > 0) & (column < lon.shape[1] - 1)
    assert inside.sum() > 200_000
    assert (offers[inside] != NO_OFFER).all(), "holes or stripes"
    ours = offers[inside] & PIXEL_BITS
    assert np.mean(ours == sent[nearest][inside]) > 0.999
    distance = SPHERE.inv(*cells[:, inside], lon.flat[ours], lat.flat[ours])[2]
    np.testing.assert_allclose(distance, metres[inside], atol=3)


def test_the_simulated_scanner_has_the_real_ones_pixel_sizes(real):
    scene = simulate.observe("viirs_snpp", over=(-155, 68), scans=1)

    def sizes(lon, lat):
        across = metres_between(lon[4, 1:], lat[4, 1:], lon[4, :-1], lat[4, :-1])
        return np.r_[across, metres_between(lon[4], lat[4], lon[5], lat[5])]

    simulated = sizes(scene.lon[REAL_COLUMNS], scene.lat[REAL_COLUMNS])
    assert np.percentile(np.abs(simulated / sizes(*real) - 1), 99) < 0.04


def build(inputs, out, client, **more):
    report = lwcube.build(inputs, algorithm="jiao", out=out, periods="daily", client=client, **more)
    assert report.exit_status == 0, report.problems
    return report


def daily(cube):
    return lwcube.open(cube, grid="1km", period="daily").isel(time=0).load()


def test_noaas_granules_join_as_one_overpass_without_stripes(tmp_path, client):
    start = _granule_clock.start_of(_granule_clock.number_of(datetime(2020, 7, 1, 12)))
    view = {"over": (10, 0), "scans": 6, "start": start - timedelta(seconds=4), "world": CLEAR}
    cubes = []
    for writer, count in [("viirs-l1b", 1), ("viirs-sdr", 2)]:
        simulate.write_overpass(tmp_path / writer, "viirs_snpp", writer=writer, **view)
        out = tmp_path / f"{writer}.zarr"
        assert build(tmp_path / writer, out, client, bbox=(18, -5, 25, 5)).built == count
        cubes.append(daily(out))
    nasa, noaa = xr.align(*cubes, join="outer")
    seen = np.isfinite(noaa.lwup.values)
    assert seen.sum() > 30_000
    assert np.array_equal(ndimage.binary_fill_holes(seen), seen)
    assert noaa.lwup_count.max() == 1
    both = seen & np.isfinite(nasa.lwup.values)
    assert both.sum() > 0.999 * seen.sum()
    # The second of NOAA's granules has its own draw of the sensor's noise.
    difference = (nasa.lwup - noaa.lwup).values[both]
    assert abs(difference.mean()) < 0.05
    assert difference.std() < 2


@pytest.mark.parametrize("instrument", ["modis_terra", "modis_aqua"])
def test_modis_and_viirs_agree_on_a_humid_tropical_night(tmp_path, instrument):
    """There the split window magnifies any difference of bands about twenty times."""
    view = {"over": (0, 3), "night": True, "scans": 1, "world": simulate.World(cloud_cover=0)}
    prefix = {"modis_terra": "MOD", "modis_aqua": "MYD"}[instrument]
    modis = {"products": [f"{prefix}021KM", f"{prefix}35_L2"], "bands": [29, 31, 32, 33]}
    jiao, biases = find_algorithm("jiao"), []
    for name, more in [(instrument, modis), ("viirs_snpp", {})]:
        scene, files = simulate.write_overpass(tmp_path / name, name, **view, **more)
        fields = jiao.needs(scene.instrument, jiao.options()).required
        (swath,) = lwcube.swaths(list(files.values()), fields)
        biases.append(np.nanmean(jiao.retrieve(swath, jiao.options())["lwup"] - scene.truth.lwup))
    assert np.ptp(biases) < 5


def test_modis_and_viirs_in_one_cube_agree_on_one_scene(tmp_path, client):
    view = {"over": (10, 45), "start": "2020-07-01T12:30", "world": CLEAR}
    products = ["MYD021KM", "MYD03", "MYD35_L2"]
    modis = {"scans": 4, "products": products, "bands": [29, 31, 32, 33]}
    simulate.write_overpass(tmp_path / "in", "modis_aqua", **modis, **view)
    simulate.write_overpass(tmp_path / "in", "viirs_snpp", scans=3, writer="viirs-sdr", **view)
    build(tmp_path / "in", tmp_path / "cube.zarr", client, bbox=BOX)

    assert daily(tmp_path / "cube.zarr").lwup_count.max() == 2
    lwup = lwcube.open(tmp_path / "cube.zarr", period="overpass").lwup
    views = dict(zip(lwup.instrument.values, lwup.values, strict=True))
    difference = views["modis_aqua"] - views["viirs_snpp"]
    assert np.isfinite(difference).sum() > 5000
    assert abs(np.nanmean(difference)) < 5
