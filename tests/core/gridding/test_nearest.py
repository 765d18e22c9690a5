"""The kernel against pyresample's KD-tree, on simulated scan geometry and real geolocation."""

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyresample import kd_tree
from pyresample.geometry import SwathDefinition
from scipy import ndimage
from toy_cubes import SPHERE, lattice

from lwcube import simulate
from lwcube._geometry.blocks import BLOCK
from lwcube._geometry.region import Region
from lwcube._gridding.footprints import measure_footprints
from lwcube._gridding.nearest import NO_OFFER, PIXEL_BITS, nearest_pixels
from lwcube.plugin import Instrument, Swath


def footprints_of(lon, lat, rows_per_scan=10, deleted=None, time=None):
    time = np.full(len(lon), "NaT", "datetime64[s]") if time is None else time
    instrument = Instrument("test", "test")
    return measure_footprints(
        Swath(
            instrument=instrument,
            lon=lon,
            lat=lat,
            time=time,
            rows_per_scan=rows_per_scan,
            deleted=deleted,
        )
    )


def search(lon, lat, **more):
    """Position and chosen pixel (-1 for none) of the cells in and near the swath."""
    found = []
    for block, offers in nearest_pixels(footprints_of(lon, lat, **more), Region().blocks).items():
        covered = (offers != NO_OFFER).reshape(BLOCK, BLOCK)
        cell_lon, cell_lat = block.centres()
        assert np.isfinite(cell_lon[covered]).all()
        near = ndimage.maximum_filter(covered, 15) & np.isfinite(cell_lon)
        pixel = np.where(offers == NO_OFFER, -1, offers & PIXEL_BITS).reshape(BLOCK, BLOCK)
        found.append((cell_lon[near], cell_lat[near], pixel[near]))
    return map(np.concatenate, zip(*found, strict=True))


def assert_as_kd_tree(lon, lat, rows_per_scan=10):
    cell_lon, cell_lat, ours = search(lon, lat, rows_per_scan=rows_per_scan)
    *_, theirs, metres = kd_tree.get_neighbour_info(
        SwathDefinition(lon.astype(float).ravel(), lat.astype(float).ravel()),
        SwathDefinition(cell_lon, cell_lat),
        200_000,
        neighbours=1,
        reduce_data=False,
    )
    row, column = np.divmod(theirs, lon.shape[1])
    inner = (row > 0) & (row < len(lon) - 1) & (column > 0) & (column < lon.shape[1] - 1)
    assert inner.sum() > 50
    assert (ours[inner] >= 0).all()
    # Where the choices differ, the two pixels are equally far, to within rounding.
    differ = inner & (ours != theirs)
    distance = SPHERE.inv(
        cell_lon[differ], cell_lat[differ], lon.flat[ours[differ]], lat.flat[ours[differ]]
    )[2]
    np.testing.assert_allclose(distance, metres[differ], rtol=2e-3)


@pytest.mark.parametrize(
    "over", [(10, 45), (-83, 40), (180, 5), (-179, -66), (140, 70), (0, 90), (60, -86)]
)
def test_bow_tie_swaths_anywhere(over):
    scene = simulate.observe(over=over, scans=5)
    assert_as_kd_tree(scene.lon, scene.lat)


def test_real_modis_geolocation(reference_data):
    with h5py.File(reference_data / "satellite/MOD03_geoloc/modis_test_data.h5") as file:
        assert_as_kd_tree(file["lon_1km"][:], file["lat_1km"][:])


@settings(max_examples=25)
@given(
    lon=st.floats(-180, 180),
    lat=st.floats(-90, 90),
    heading=st.floats(0, 360),
    size=st.sampled_from([(0.75, 0.75, 16), (1, 1, 10), (4.8, 2, 10), (5, 5, 2), (10, 10, 1)]),
)
def test_any_lattice(lon, lat, heading, size):
    assert_as_kd_tree(*lattice(lon, lat, (20, 16), *size[:2], heading), size[2])


def test_wide_pixels_cover_their_own_area_and_no_more():
    *_, pixel = search(*lattice(100, 55, (40, 25), across=4.8, along=2))
    area = (pixel >= 0).sum() * 0.926625**2
    assert 25 * 4.8 * 40 * 2 <= area <= 25.25 * 4.8 * 40.25 * 2


def test_a_missing_scan_stays_a_gap():
    lon, lat = lattice(shape=(50, 40))
    *_, whole = search(lon, lat)
    lon[20:30] = lat[20:30] = np.nan
    *_, holed = search(lon, lat)
    assert (holed >= 0).sum() / (whole >= 0).sum() == pytest.approx(0.8, abs=0.01)


def test_deleted_rows_are_looked_past():
    scene = simulate.observe(scans=5)
    deleted = np.zeros(scene.lon.shape, bool)
    deleted[10:40:10, :100] = True  # rows that the scan before has already seen
    *_, whole = search(scene.lon, scene.lat)
    *_, trimmed = search(scene.lon, scene.lat, deleted=deleted)
    assert not deleted.flat[trimmed[trimmed >= 0]].any()
    assert (trimmed >= 0).sum() == pytest.approx((whole >= 0).sum(), abs=20)


@pytest.mark.parametrize("junk", ["fill", "nan", "stuck", "rows drift", "scans drift"])
def test_junk_scans_are_rejected_and_counted(junk):
    lon, lat = lattice(shape=(100, 40))
    pull = np.linspace(0.05, 1, 20)[:, None]
    if junk == "rows drift":
        lon[80:], lat[80:] = lon[80:] * (1 - pull), lat[80:] * (1 - pull) - 90 * pull
    elif junk == "scans drift":
        lat[80:90] -= 20
        lat[90:] -= 60
    else:
        lon[80:], lat[80:] = {"fill": (-999, -999), "nan": (np.nan, np.nan), "stuck": (0, -90)}[
            junk
        ]
    assert footprints_of(lon, lat).rejected == 800
    *_, pixel = search(lon, lat)
    assert pixel.max() // 40 == 79


def test_one_wild_pixel_does_not_smear():
    lon, lat = lattice(shape=(20, 40))
    lat[5, 5] += 3
    assert footprints_of(lon, lat).rejected == 1
    _, cell_lat, pixel = search(lon, lat)
    assert cell_lat[pixel >= 0].max() < 47.2


def test_scans_after_a_break_in_reception_are_kept():
    lon, lat = (np.delete(axis, slice(40, 300), axis=0) for axis in lattice(shape=(320, 40)))
    seconds = np.delete(np.arange(320) // 10 * 1477, slice(40, 300)).astype("timedelta64[ms]")
    assert footprints_of(lon, lat, time=np.datetime64("2020-07-01") + seconds).rejected == 0
