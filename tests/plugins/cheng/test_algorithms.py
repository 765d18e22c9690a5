"""Each branch, on made-up pixels. Expected values are the papers' equations worked separately."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from lwcube import UsageError
from lwcube.models import Model, save_model
from lwcube.plugin import Instrument, Swath, find_algorithm

NAN = np.nan
HIGH = "lwdn_may_read_high"
CLEAR = {
    "radiance_29": 8,
    "radiance_31": 9,
    "radiance_32": 8.4,
    "view_zenith": 10,
    "clear_confidence": 3,
    "elevation": 100,
    "water_vapour_nir": 2,
    "water_vapour_ir": 1,
}
CLOUDY = CLEAR | {
    "clear_confidence": 0,
    "cloud_surface_temperature": 290.15,
    "cloud_top_temperature": 250,
    "cloud_emissivity": 0.9,
    "broadband_emissivity": 0.95,
}
LST = {"lst": 300, "emissivity_11um": 0.98, "emissivity_12um": 0.985, "lst_quality": 0}


def swath_of(fields, shape=(1, 1), hour=12):
    return Swath(
        instrument=Instrument("modis", "terra"),
        lon=np.zeros(shape, np.float32),
        lat=np.full(shape, 45, np.float32),
        time=np.full(shape[0], np.datetime64("2020-07-01T00") + np.timedelta64(hour, "h")),
        rows_per_scan=10,
        fields={k: np.full(shape, v, np.float32) for k, v in fields.items() if v is not None},
    )


def pixel(name, fields, hour=12, **options):
    """One pixel's outputs, with the names of its flags under "flags"."""
    algorithm = find_algorithm(name)
    options = algorithm.options(**options)
    result = algorithm.retrieve(swath_of(fields, hour=hour), options)
    bits = result.pop("quality_flag").item()
    assert {values.dtype for values in result.values()} == {np.dtype("float32")}
    for output in algorithm.outputs(options):
        assert np.isnan(result[output.name]) == np.isnan(result[f"{output.name}_uncertainty"])
    flags = {flag for bit, flag in enumerate(algorithm.flags) if bits >> bit & 1}
    return {name: values.item() for name, values in result.items()} | {"flags": flags}


@pytest.fixture(scope="module")
def cheng(tmp_path_factory):
    """`cheng` with formulae that give 420 for the radiances of `CLEAR`."""
    path = tmp_path_factory.mktemp("model") / "linear.json"
    model = Model(
        kind="cheng-linear",
        instrument="modis_terra",
        origin="test",
        inputs=["radiance_29", "radiance_31", "radiance_32"],
        valid_ranges={"radiance_31": (2, 12)},
        arrays={"coefficients": np.tile([64, 10, 40, -10], (3, 5, 1))},
    )
    save_model(model, path)
    return lambda options={}, **fields: pixel("cheng", CLEAR | fields, model=path, **options)


def test_a_clear_pixel(cheng):
    result = cheng()
    assert result["flags"] == set()
    assert (result["lwup"], result["lwdn"], result["lwnet"]) == approx((420, 328.45, -91.55), 1e-4)
    assert cheng(water_vapour_nir=1.88)["lwdn_uncertainty"] == approx(22.724, abs=0.01)


def test_net_uncertainty_agrees_with_a_monte_carlo_of_equation_2(cheng):
    rng = np.random.default_rng(0)
    lwup, vapour, fit = rng.normal([420, 2, 0], [24.291, 0.2, 20.929], (200_000, 3)).T
    net = 0.112 * lwup + 120.984 * np.log1p(vapour) + fit - lwup
    assert cheng()["lwnet_uncertainty"] == approx(net.std(), rel=0.01)


def test_infrared_vapour_stands_in_and_no_vapour_leaves_lwup(cheng):
    for missing in (NAN, None):
        night = cheng(water_vapour_nir=missing, water_vapour_ir=2)
        assert (night["lwdn"], night["flags"]) == (approx(328.45, abs=0.01), {"infrared_vapour"})
    none = cheng(water_vapour_nir=NAN, water_vapour_ir=NAN)
    assert (none["lwup"], none["flags"]) == (approx(420), {"no_water_vapour"})
    assert np.isnan([none["lwdn"], none["lwnet"]]).all()


def test_equation_5_serves_dry_high_ground_and_humid_air_on_request(cheng):
    high = cheng(water_vapour_nir=0.3, elevation=3001)
    assert (high["lwdn"], high["flags"]) == (approx(210.82, abs=0.01), {"power_law_lwdn", HIGH})
    assert cheng(water_vapour_nir=0.3, elevation=3000)["flags"] == {HIGH}
    assert cheng(water_vapour_nir=0.5, elevation=4000)["flags"] == {HIGH}
    assert cheng(water_vapour_nir=5)["flags"] == set()
    humid = cheng({"humid_power_law": True}, water_vapour_nir=5)
    assert humid["lwdn"] == approx(283.157 * 5**0.245)
    with pytest.warns(UserWarning, match="No input gives the elevation"):
        assert cheng(water_vapour_nir=0.3, elevation=None)["flags"] == {
            "dry_and_elevation_unknown",
            HIGH,
        }


@pytest.mark.parametrize(
    ("mask", "quality", "land", "flags"),
    [
        (2, None, None, {"probably_clear"}),
        (1, None, None, None),
        (NAN, None, None, None),
        (3, 0, 1, {"clear_by_lst_quality"}),
        (3, 1, 1, None),
        (3, 2, None, None),
        (3, 3, 0, set()),
        (3, 3, None, set()),
        (0, 3, 0, None),
    ],
)
def test_which_pixels_are_clear(cheng, mask, quality, land, flags):
    result = cheng(clear_confidence=mask, lst_quality=quality, land=land)
    assert np.isnan(result["lwup"]) == (flags is None)
    assert result["flags"] == (flags or set())


def test_inputs_beyond_the_fit_are_flagged(cheng):
    assert cheng(radiance_31=13)["flags"] == {"outside_training_range"}
    assert cheng(view_zenith=64)["flags"] == {"view_beyond_60_degrees"}
    assert np.isnan(cheng(view_zenith=85)["lwup"])


def test_strips_and_coarse_fields_keep_each_pixel_in_its_place():
    rng = np.random.default_rng(0)
    swath = swath_of(CLEAR | {"water_vapour_nir": None}, (60, 1354))
    fields = swath.fields | {
        "clear_confidence": rng.integers(0, 4, swath.shape).astype(np.float32),
        "radiance_31": np.asfortranarray(rng.uniform(8.8, 9.2, swath.shape), np.float32),
        "water_vapour_ir": rng.uniform(1, 3, (12, 270)).astype(np.float32),
    }
    for values in fields.values():
        values.flags.writeable = False
    algorithm = find_algorithm("cheng")
    result = algorithm.retrieve(replace(swath, fields=fields), algorithm.options())
    assert np.array_equal(np.isfinite(result["lwup"]), fields["clear_confidence"] >= 2)
    for row, column in np.argwhere(fields["clear_confidence"][:, :1350] >= 2)[::3000]:
        alone = {
            "radiance_31": fields["radiance_31"][row, column],
            "water_vapour_nir": fields["water_vapour_ir"][row // 5, column // 5],
        }
        assert result["lwdn"][row, column] == approx(pixel("cheng", CLEAR | alone)["lwdn"], 1e-5)


def test_lwup_from_the_network_follows_chengs_own_clear_sky():
    fields = CLEAR | {"radiance_33": 5.4}
    network = pixel("jiao", fields)["lwup"]
    overruled = fields | {"clear_confidence": 1, "lst_quality": 0, "land": 1}
    result = pixel("cheng", overruled, lwup="jiao")
    assert result["lwup"] == network != pixel("cheng", fields)["lwup"]
    assert result["lwdn"] == approx(328.45 + 0.112 * (network - 420), abs=0.01)


def test_a_sensor_with_no_band_at_8_6_microns_gets_lwup_alone():
    algorithm = find_algorithm("cheng")
    with pytest.raises(UsageError, match=r"8\.6 µm, which slstr_s3a lacks.*lwdn=false"):
        algorithm.needs(Instrument("slstr", "s3a"), algorithm.options())


@pytest.mark.filterwarnings("ignore:Reanalysis water vapour")
def test_reanalysis_vapour_fills_in_or_serves_on_request_at_the_pixels_height(cheng):
    """A column of 2e cm on ground 2 km below the pixel leaves 2 cm, which gives 328.45."""
    modelled = {"reanalysis_water_vapour": 2 * np.e, "reanalysis_elevation": 0, "elevation": 2000}
    gap = dict.fromkeys(("water_vapour_nir", "water_vapour_ir"), NAN)
    for result in (
        cheng(**modelled, **gap),
        cheng(**modelled, **dict.fromkeys(gap)),
        cheng({"vapour": "reanalysis"}, **modelled, water_vapour_nir=1),
    ):
        assert (result["lwdn"], result["flags"]) == (approx(328.45, 1e-4), {"reanalysis_vapour"})
    assert cheng(**modelled, water_vapour_nir=1) == cheng(water_vapour_nir=1)
    assert cheng({"vapour": "retrieved"}, **modelled, **gap)["flags"] == {"no_water_vapour"}
    with pytest.warns(UserWarning, match="not moved to each pixel's height"):
        level = cheng(**gap, reanalysis_water_vapour=2, reanalysis_elevation=NAN)
    assert level["lwdn"] == approx(328.45, 1e-4)


def test_infrared_vapour_is_the_less_certain(cheng):
    """Eq. 4 by hand for 2 cm: 40.4 W m-2 for each cm of error, beside 2.7 and the fit's 20.9."""
    infrared = cheng(water_vapour_nir=NAN, water_vapour_ir=2)["lwdn_uncertainty"]
    assert infrared == approx(np.linalg.norm([0.8 * 40.4, 2.7, 20.9]), abs=0.1)


@pytest.mark.parametrize(("hour", "when"), [(12, "day"), (0, "night")])
def test_glass_under_cloud(hour, when):
    result = pixel("glass", CLOUDY, hour, **{f"air_offset_{when}": 2, f"dew_offset_{when}": 7})
    assert result["lwdn"] == approx(351.54, abs=0.01)
    assert result["lwup"] == approx(0.95 * 5.670374419e-8 * 290.15**4)
    assert result["lwnet"] == approx(result["lwdn"] - result["lwup"])
    assert result["flags"] == {"cloudy"}


@pytest.mark.filterwarnings("ignore:Reanalysis stands in")
def test_glass_without_mod06s_surface_takes_the_reanalysiss_air_at_the_pixels_height():
    modelled = {"air_temperature": 294.65, "skin_temperature": 306.5, "reanalysis_elevation": -900}
    fields = CLOUDY | modelled | {"cloud_surface_temperature": None}
    result = pixel("glass", fields, air_offset_day=2, dew_offset_day=7)
    assert result["lwdn"] == approx(351.54, abs=0.01)
    assert result["lwup"] == approx(0.95 * 5.670374419e-8 * 290.15**4)
    assert result["flags"] == {"cloudy", "reanalysis_temperature"}
    sunlit = pixel("glass", fields | {"clear_confidence": 3, "lst_quality": 1, "land": 1})
    assert sunlit["lwup"] == approx(0.95 * 5.670374419e-8 * 300**4)


def test_glass_is_cheng_where_clear_and_nothing_where_the_sky_is_unknown():
    assert pixel("glass", CLOUDY | {"clear_confidence": 3}) == pixel("cheng", CLEAR)
    assert np.isnan(pixel("glass", CLOUDY | {"clear_confidence": NAN})["lwup"])


def test_glass_without_a_cloud_retrieval():
    missing = CLOUDY | {"cloud_top_temperature": NAN}
    cloudy = pixel("glass", missing)
    assert np.isnan(cloudy["lwdn"])
    assert cloudy["flags"] == {"cloudy", "no_cloud_retrieval"}
    # The column that Prata's eq. 7 gives for air at 288.15 K with 12.318 hPa of vapour.
    column = {"water_vapour_nir": 46.5 * 12.318 / 288.15}
    doubtful = missing | {"clear_confidence": 3, "lst_quality": 1, "land": 1} | column
    result = pixel("glass", doubtful, air_offset_day=2, dew_offset_day=0)
    assert result["lwdn"] == approx(310.55, abs=0.01)
    assert result["flags"] == {"doubtfully_clear", "no_cloud_retrieval"}
    no_vapour = pixel("glass", doubtful | {"water_vapour_nir": NAN, "water_vapour_ir": NAN})
    assert (np.isnan(no_vapour["lwdn"]), "no_water_vapour" in no_vapour["flags"]) == (True, True)


@pytest.mark.parametrize("name", ["cheng", "glass", "cheng-vapour"])
@pytest.mark.parametrize(
    ("vapour", "lat", "elevation", "raised"),
    [(2, 59, 1900, False), (0.4, 45, 0, True), (2, -61, 0, True), (2, 45, 2100, True)],
)
def test_dry_polar_and_high_air_are_flagged(name, vapour, lat, elevation, raised):
    fields = CLOUDY | CLEAR | {"water_vapour_nir": vapour, "elevation": elevation}
    swath = swath_of(fields | {"water_vapour_nir_confidence": 3})
    algorithm = find_algorithm(name)
    result = algorithm.retrieve(replace(swath, lat=swath.lat * 0 + lat), algorithm.options())
    assert bool(result["quality_flag"].item() >> algorithm.flags.index(HIGH) & 1) == raised


def test_glass_says_where_its_emissivity_came_from():
    black = 5.670374419e-8 * 290.15**4
    water = pixel("glass", CLOUDY | {"broadband_emissivity": NAN, "land_cover": 17})
    assert water["lwup"] == approx(0.985 * black)
    assert water["flags"] == {"cloudy", "emissivity_from_land_cover"}
    with pytest.warns(UserWarning, match="assumes 0.97"):
        bare = pixel("glass", CLOUDY | {"broadband_emissivity": None})
    assert (bare["lwup"], bare["flags"]) == (approx(0.97 * black), {"cloudy", "emissivity_assumed"})


@pytest.mark.parametrize(
    ("near", "mask", "thermal", "lwdn"),
    [
        (0.3, 3, 1, 210.82),
        (0.3, 0, 1, NAN),
        (0.3, NAN, NAN, NAN),
        (NAN, 3, 1, 283.157),
        (NAN, NAN, 1, 283.157),
        (NAN, NAN, 0, NAN),
    ],
)
@pytest.mark.filterwarnings("ignore:Near-infrared")
def test_cheng_vapour_keeps_to_clear_sky(near, mask, thermal, lwdn):
    fields = {
        "water_vapour_nir": near,
        "water_vapour_nir_confidence": mask,
        "water_vapour_ir": thermal,
    }
    assert pixel("cheng-vapour", fields)["lwdn"] == approx(lwdn, abs=0.01, nan_ok=True)


@pytest.mark.parametrize("mask", [None, NAN])
def test_cheng_vapour_says_why_it_leaves_out_vapour_that_has_no_mask(mask):
    with pytest.warns(UserWarning, match="without its cloud mask"):
        result = pixel("cheng-vapour", {"water_vapour_nir": 2, "water_vapour_nir_confidence": mask})
    assert np.isnan(result["lwdn"])


def test_lst_emissivity():
    emitted = 0.9709 * 5.670374419e-8 * 300**4
    fields = LST | {"lst_error": 1, "water_vapour_ir": 1}
    result = pixel("lst-emissivity", fields)
    assert (result["lwup"], result["lwup_uncertainty"]) == approx(
        (emitted, emitted * np.hypot(1 / 75, 0.027)), 1e-4
    )
    reflected = pixel("lst-emissivity", fields, reflected=True)["lwup"]
    assert reflected == approx(emitted + 0.0291 * 283.157, abs=0.02)
    assert pixel("lst-emissivity", fields | {"lst_quality": 1})["flags"] == {"lower_lst_quality"}
    assert np.isnan(pixel("lst-emissivity", fields | {"lst_quality": 1}, best_quality=True)["lwup"])
