from dataclasses import replace
from importlib.resources import files

import h5py
import numpy as np
import pytest
import xarray as xr
from pyhdf.SD import SD

import lwcube
from lwcube import simulate
from lwcube.models import load_model
from lwcube.physics import longwave, planck
from lwcube.plugin import Instrument, Swath, find_algorithm
from lwcube_cheng.science import linear_lwup
from lwcube_jiao.science import LwupNetwork

JIAO = find_algorithm("jiao")
VIIRS = ("snpp", "noaa20", "noaa21")


def shipped(package, instrument):
    return files(package) / "models" / f"{instrument}.json"


@pytest.mark.parametrize(
    ("instrument", "neurons"),
    [("modis_terra", 11), ("modis_aqua", 11), *((f"viirs_{name}", 9) for name in VIIRS)],
)
def test_shipped_networks_are_the_papers_size_and_see_a_black_body_through_dry_air(
    instrument, neurons
):
    """With the window bands at one temperature the air is clear, and LWUP is near σT⁴."""
    network = LwupNetwork.shipped(*instrument.split("_"))
    assert (network.flux.neurons, network.model.origin[:5]) == (neurons, "Refit")
    kelvin = np.array([250.0, 265, 280])
    # Carbon dioxide keeps band 33 some 15 K colder.
    radiances = [
        planck.radiance(centre, kelvin - 15 * (centre > 13))
        for centre in network.model.settings["band_centres_um"].values()
    ]
    lwup, _, _ = network.estimate(radiances, np.zeros(3))
    np.testing.assert_allclose(lwup, longwave.emission(kelvin), atol=12)


@pytest.fixture(scope="module")
def strip(reference_data):
    """Aqua's real clear-sky brightness temperatures over southern Africa and the sea beside it."""
    file = SD(str(next(reference_data.glob("satellite/MOD07_L2/MAC07S0*"))))
    stored = file.select("Brightness_Temperature")[:][[4, 6, 7, 8]]  # bands 29, 31, 32, 33
    lat = file.select("Latitude")[:]
    file.end()
    valid = (stored != -32768).all(axis=0)
    assert valid.sum() == 1001
    return 0.01 * (stored[:, valid] + 15000.0), lat[valid]


# The strip has no angles. It follows CloudSat's track, which MODIS sees within 20° of nadir.
@pytest.mark.parametrize("angle", [0, 20])
def test_the_fits_agree_on_real_brightness_temperatures(strip, angle):
    kelvin, lat = strip
    network = LwupNetwork.shipped("modis", "aqua")
    centres = network.model.settings["band_centres_um"].values()
    radiances = [planck.radiance(*pair) for pair in zip(centres, kelvin, strict=True)]
    angles = np.full(lat.shape, angle)
    lwup, _, outside = network.estimate(radiances, angles)
    coefficients = load_model(shipped("lwcube_cheng", "modis_aqua")).array("coefficients")
    linear, low, mid = (
        linear_lwup(coefficients, radiances[:3], angles, where)
        for where in (lat, 0 * lat, 0 * lat + 45)
    )
    assert not outside.any()
    assert np.median(abs(lwup - linear)) < 10
    assert np.median(abs(low - mid)) < 10
    for estimate in (lwup, linear):
        assert np.mean(estimate > longwave.emission(kelvin[1]) - 10) >= 0.95


@pytest.mark.parametrize("platform", VIIRS)
def test_real_viirs_pixels_give_lwup_that_fits_their_brightness_temperatures(
    reference_data, platform
):
    """1,180 S-NPP pixels near nadir in the dark, with no cloud mask: about 245 to 270 K.

    Air so cold is nearly transparent, so LWUP is close to what a black body that warm emits.
    """
    with h5py.File(next(reference_data.glob("satellite/VIIRS_pixels/VNP02MOD*"))) as file:
        radiances = [file[f"observation_data/M{band}"][:].ravel() for band in (14, 15, 16)]
    black = longwave.emission(planck.brightness_temperature(10.74, radiances[1]))
    angle = np.zeros(black.size)
    network, _, outside = LwupNetwork.shipped("viirs", platform).estimate(radiances, angle)
    formulae = load_model(shipped("lwcube_cheng", f"viirs_{platform}")).array("coefficients")
    assert not outside.any()
    for lwup in (network, linear_lwup(formulae, radiances, angle, angle + 70)):
        excess = lwup - black
        print(
            f"\n{platform}: {excess.mean():+.1f}, from {excess.min():+.1f} to {excess.max():+.1f}"
        )
        assert abs(excess.mean()) < 10
        assert np.corrcoef(lwup, black)[0, 1] > 0.97


def test_flags_and_missing_values():
    def row(*values):
        return np.array([values], np.float32)

    fields = {
        "radiance_m14": row(8, 8, 8, 8, 30, np.nan),
        "radiance_m15": row(*[9] * 6),
        "radiance_m16": row(*[8.5] * 6),
        "view_zenith": row(0, 70, 10, 72, 10, 10),
        "clear_confidence": row(3, 2, 1, 3, 3, 3),
    }
    swath = Swath(
        instrument=Instrument("viirs", "snpp"),
        lon=row(*[0] * 6),
        lat=row(*[0] * 6),
        time=np.array(["2020-01-01"], "datetime64[s]"),
        rows_per_scan=16,
        fields=fields,
    )
    result = JIAO.retrieve(swath, JIAO.options())
    assert [values.dtype.name for values in result.values()] == ["float32", "float32", "uint16"]
    assert result["quality_flag"].tolist() == [[0, 1, 0, 2, 2, 0]]
    for name in ("lwup", "lwup_uncertainty"):
        assert np.flatnonzero(np.isnan(result[name])).tolist() == [2, 5]
    nadir, edge = result["lwup_uncertainty"][0, :2]
    assert 1 < nadir < edge < 20

    later = replace(swath, instrument=Instrument("viirs", "noaa20"))
    assert JIAO.retrieve(later, JIAO.options())["quality_flag"][0, 0] == 0
    borrowed = JIAO.options(model=str(shipped("lwcube_jiao", "viirs_snpp")))
    with pytest.warns(UserWarning, match="viirs_noaa20 uses the network of viirs_snpp"):
        assert JIAO.retrieve(later, borrowed)["quality_flag"][0, 0] == 4


@pytest.fixture(scope="module")
def two_sensors(tmp_path_factory):
    """One clear scene at one moment, from Aqua and from NOAA-20."""
    folder = tmp_path_factory.mktemp("sensors")
    view = {
        "start": "2020-07-01T12:30",
        "scans": 4,
        "world": simulate.World(land_fraction=1, cloud_cover=0),
    }
    products = ["MYD021KM", "MYD03", "MYD35_L2"]
    simulate.write_overpass(
        folder / "modis", "modis_aqua", products=products, bands=[29, 31, 32, 33], **view
    )
    simulate.write_overpass(folder / "viirs", "viirs_noaa20", **view)
    return folder


def build(inputs, out, client, **options):
    area = {"bbox": (8, 44, 12, 46), "periods": ["daily"]}
    return lwcube.build([inputs], algorithm="jiao", out=out, options=options, client=client, **area)


def test_modis_and_viirs_agree_and_build_into_one_cube(two_sensors, client, tmp_path):
    cubes = []
    for inputs in (two_sensors / "modis", two_sensors / "viirs", two_sensors):
        out = tmp_path / f"{len(cubes)}.zarr"
        assert build(inputs, out, client).problems == []
        cubes.append(xr.open_zarr(out, group="1km/daily", chunks=None))
    modis, viirs, both = cubes
    difference = modis.lwup - viirs.lwup
    assert difference.count() > 5000
    assert abs(difference.mean()) < 5
    assert (both.lwup_count == 2).sum() == difference.count()
    assert "for viirs_noaa20 on LOWTRAN" in str(xr.open_zarr(out).attrs)


def test_a_users_model_in_a_mixed_build(two_sensors, client, tmp_path):
    model = str(shipped("lwcube_jiao", "modis_aqua"))
    with pytest.raises(lwcube.LwcubeError, match="fitted for modis_aqua, not for viirs_noaa20"):
        build(two_sensors, tmp_path / "a.zarr", client, model=model)
    mixed = build(
        two_sensors, tmp_path / "b.zarr", client, model=model, other_instruments="shipped"
    )
    assert (mixed.built, mixed.problems) == (2, [])
