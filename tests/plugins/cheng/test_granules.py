"""From files: real NASA granules, and simulated ones with a known truth."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lwcube
from lwcube import simulate
from lwcube.physics import sun
from lwcube.physics.humidity import vapour_pressure
from lwcube.physics.longwave import SIGMA
from lwcube.plugin import Instrument, Swath, find_algorithm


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


def test_glass_on_clear_sunlit_hours_at_a_savanna_tower(reference_data):
    """Its second branch at AU-Ade. The tower's skin and humidity stand in for MOD06 and MOD05."""
    rows = pd.read_csv(reference_data / "stations/other/AU-Ade_2009.csv").dropna()
    time = pd.to_datetime(rows.start).dt.tz_localize(None).to_numpy() + np.timedelta64(15, "m")
    lon, lat = 131.1178, -13.0769
    top = 1361 * sun.distance_factor(time) * sun.cos_zenith(time, lon, lat)
    clear = (top > 400) & (rows.swdn.to_numpy() > 0.7 * top)
    rows, air = rows[clear], rows.air_temperature[clear] + 273.15
    fields = {
        "cloud_surface_temperature": ((rows.lwup - 0.03 * rows.lwdn) / (0.97 * SIGMA)) ** 0.25,
        "water_vapour_nir": 0.465 * rows.relative_humidity * vapour_pressure(air) / air,
        "clear_confidence": 3,
        "lst_quality": 1,
        "land": 1,
        "broadband_emissivity": 0.97,
        **dict.fromkeys(("radiance_29", "radiance_31", "radiance_32", "view_zenith"), np.nan),
        **dict.fromkeys(("cloud_top_temperature", "cloud_emissivity", "elevation"), np.nan),
    }

    def column(values):
        return np.full(len(rows), values, np.float32)[:, None]

    swath = Swath(
        instrument=Instrument("modis", "aqua"),
        lon=column(lon),
        lat=column(lat),
        time=time[clear],
        rows_per_scan=1,
        fields={name: column(values) for name, values in fields.items()},
    )
    glass = find_algorithm("glass")
    error = glass.retrieve(swath, glass.options())["lwdn"][:, 0] - rows.lwdn.to_numpy()
    print(f"\nn {error.size}, bias {error.mean():+.1f}, RMSE {np.sqrt(np.mean(error**2)):.1f}")
    assert error.size > 500
    assert np.sqrt(np.mean(error**2)) < 25
