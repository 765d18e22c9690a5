"""Cubes from real NASA granules, against the papers' formulae gridded by pyresample."""

import numpy as np
import pytest
from pyhdf.SD import SD
from pyresample import kd_tree
from pyresample.geometry import SwathDefinition
from toy_cubes import SINUSOIDAL, group

import lwcube
from lwcube._cube.reading import Cube


def stored(folder, name):
    return SD(str(next(folder.glob("*.hdf")))).select(name)[:].astype(float)


def assert_as_nearest_neighbour(cube, name, lon, lat, values, radius):
    """Compares every third row, within and around the cube's values."""
    row0, row1, col0, col1 = Cube.open(cube).data_window()
    ours = group(cube)[name][0, row0 - 9 : row1 + 9 : 3, col0 - 9 : col1 + 9].load()
    cells = SwathDefinition(*SINUSOIDAL(*np.meshgrid(ours.x, ours.y), inverse=True))
    swath = SwathDefinition(lon.astype(float), lat.astype(float))
    inner = np.pad(np.ones(np.subtract(lon.shape, 2)), 1)
    theirs, is_inner = np.moveaxis(
        kd_tree.resample_nearest(
            swath, np.dstack([values, inner]), cells, radius, fill_value=np.nan, reduce_data=False
        ),
        2,
        0,
    )
    # Past the swath's outer pixels a KD-tree smears as far as its radius, and lwcube does not.
    compared = (is_inner == 1) & (np.isfinite(theirs) | np.isfinite(ours.values))
    assert compared.sum() > 5000
    assert np.mean(np.abs(ours.values - theirs)[compared] < 0.03) > 0.999


def test_cheng_vapour_from_mod05(build, reference_data, cube):
    folder = reference_data / "satellite/MOD05_L2"
    assert build(folder, algorithm="cheng-vapour", periods="daily").exit_status == 0
    vapour = stored(folder, "Water_Vapor_Infrared")
    lwdn = 283.157 * np.where(vapour > 0, vapour / 1000, np.nan) ** 0.245  # Cheng (2017), eq. 5
    assert (np.isfinite(lwdn).sum(), np.nanmean(lwdn)) == (6320, pytest.approx(225.98, abs=0.01))
    lon, lat = stored(folder, "Longitude"), stored(folder, "Latitude")
    assert_as_nearest_neighbour(cube, "lwdn", lon, lat, lwdn, 20_000)
    assert group(cube, "1deg/daily").lwdn_24h.isnull().all()  # night alone


def test_lst_emissivity_from_myd11(build, reference_data, cube):
    folder = reference_data / "satellite/MOD11_L2"
    assert build(folder, algorithm="lst-emissivity", periods="daily").exit_status == 0
    e31, e32 = (stored(folder, name) * 0.002 + 0.49 for name in ("Emis_31", "Emis_32"))
    emissivity = (
        0.273 + 1.778 * e31 - 1.807 * e31 * e32 - 1.037 * e32 + 1.774 * e32**2
    )  # Verma eq. 2
    lst = stored(folder, "LST") * 0.02
    lwup = np.where(lst > 0, emissivity * 5.670374419e-8 * lst**4, np.nan)
    assert (np.isfinite(lwup).sum(), np.nanmean(lwup)) == (23369, pytest.approx(385.76, abs=0.01))
    (swath,) = lwcube.swaths(folder, ["lst"])  # for the positions between the tie points
    assert_as_nearest_neighbour(cube, "lwup", swath.lon, swath.lat, lwup, 4000)
