"""From files: real NASA granules, and simulated ones with a known truth."""

import numpy as np
import pytest
import xarray as xr

import lwcube
from lwcube import simulate
from lwcube.plugin import find_algorithm


def retrieve(name, inputs, fields):
    algorithm = find_algorithm(name)
    (swath,) = lwcube.swaths([inputs], fields)
    return algorithm.retrieve(swath, algorithm.options())


def test_real_water_vapour_gives_the_mean_worked_separately(reference_data):
    fields = ["water_vapour_nir", "water_vapour_nir_confidence", "water_vapour_ir"]
    lwdn = retrieve("cheng-vapour", reference_data / "satellite" / "MOD05_L2", fields)["lwdn"]
    assert np.isfinite(lwdn).sum() == 6320
    assert np.nanmean(lwdn) == pytest.approx(225.98, abs=0.01)


def test_real_surface_temperature_gives_the_mean_worked_separately(reference_data):
    fields = ["lst", "emissivity_11um", "emissivity_12um", "lst_quality", "lst_error"]
    lwup = retrieve("lst-emissivity", reference_data / "satellite" / "MOD11_L2", fields)["lwup"]
    assert np.isfinite(lwup).sum() == 23_369
    assert np.nanmean(lwup) == pytest.approx(385.76, abs=0.01)


@pytest.fixture(scope="module")
def overpass(tmp_path_factory):
    products = ["MOD021KM", "MOD03", "MOD05_L2", "MOD06_L2", "MOD11_L2", "MOD35_L2"]
    return simulate.write_overpass(
        tmp_path_factory.mktemp("granule"),
        scans=3,
        products=products,
        bands=[29, 31, 32, 33],
        world=simulate.World(land_fraction=1, cloud_cover=0.4),
    )


@pytest.mark.parametrize(
    ("name", "extra", "options"),
    [
        ("cheng", [], {}),
        ("cheng", ["MOD03", "MOD11_L2"], {"lwup": "jiao"}),
        ("glass", ["MOD03", "MOD06_L2"], {}),
    ],
)
def test_a_build_recovers_the_simulated_truth(overpass, client, tmp_path, name, extra, options):
    scene, files = overpass
    inputs = [files[product] for product in ("MOD021KM", "MOD05_L2", "MOD35_L2", *extra)]
    out = tmp_path / "cube.zarr"
    report = lwcube.build(
        inputs,
        algorithm=name,
        out=out,
        options=options,
        bbox=(6, 43, 14, 47),
        periods=["daily"],
        client=client,
    )
    assert (report.built, report.problems) == (1, [])
    cube = xr.open_zarr(out, group="1km/daily", chunks=None)
    chosen = (abs(scene.lon - 10) < 4) & ((scene.clear_confidence >= 2) | (name == "glass"))
    assert float(cube.lwup.mean()) == pytest.approx(scene.truth.lwup[chosen].mean(), abs=12)
    # The simulator's LWDN owes nothing to these methods, so allow their stated error.
    assert float(cube.lwdn.mean()) == pytest.approx(scene.truth.lwdn[chosen].mean(), abs=23)
    by_lst = 1 << find_algorithm(name).flags.index("clear_by_lst_quality")
    assert bool((cube.quality_flag.fillna(0).astype(int) & by_lst).any()) == ("MOD11_L2" in extra)
