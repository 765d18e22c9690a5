"""Each missing input gives a flagged fallback or NaN. The swath is uniform and made by hand."""

import numpy as np
import pytest

from lwcube.physics.longwave import SIGMA, land_cover_emissivity
from lwcube.plugin import Instrument, Swath
from lwcube_verma._algorithm import Verma
from lwcube_verma._flags import Flag
from lwcube_verma._options import VermaOptions

pytestmark = pytest.mark.filterwarnings("error")

TERRA = Instrument("modis", "terra")
ROWS, COLUMNS = 40, 404
HERE = 22, 22
LEVELS = np.array([700, 850, 920, 1000], np.float32)[:, None, None]
BY_PIXEL = {
    "land": 1,
    "land_cover": 10,
    "elevation": 100,
    "clear_confidence": 3,
    "cloud_optical_thickness": np.nan,
    "water_vapour_nir": 2,
    "lst": 305,
    "emissivity_11um": 0.98,
    "emissivity_12um": 0.985,
    "albedo_black_sky": 0.2,
    "albedo_white_sky": 0.2,
    "albedo_quality": 0,
}
BY_CELL = {
    "surface_pressure": 1000,
    "cloud_top_pressure": 700,
    "cloud_surface_temperature": 280,
    "air_temperature": 290,
    "skin_temperature": 293,
    "dew_point": 280,
    "profile_pressure": LEVELS,
    "profile_temperature": 295 * (LEVELS / 1000) ** 0.19,
    "profile_dew_point": 285 * (LEVELS / 1000) ** 0.19,
}


def swath(*without, time="2020-07-01T10:30", west=3.0, **changed):
    shapes = {1: BY_PIXEL, 5: BY_CELL, 10: {"aerosol_optical_depth": 0.3, "aerosol_quality": 3}}
    fields = {
        name: np.zeros((ROWS // size, COLUMNS // size), np.float32) + changed.pop(name, value)
        for size, values in shapes.items()
        for name, value in values.items()
        if name not in without
    }
    fields |= {name: np.full((ROWS, COLUMNS), v, np.float32) for name, v in changed.items()}
    lon, lat = np.meshgrid(west + np.arange(COLUMNS) / 200, 5 + np.arange(ROWS) / 200)
    return Swath(
        instrument=TERRA,
        lon=lon.astype(np.float32),
        lat=lat.astype(np.float32),
        time=np.full(ROWS, np.datetime64(time, "ms")),
        rows_per_scan=10,
        fields=fields,
    )


def overcast(*without, **changed):
    return swath(*without, **{"clear_confidence": 0, "cloud_optical_thickness": 10} | changed)


def retrieve(scene, at=HERE, **options):
    for values in scene.fields.values():
        values.flags.writeable = False
    results = Verma().retrieve(scene, VermaOptions(**options))
    return {name: values[at] for name, values in results.items()}


def blank(scene, name, reach):
    """Remove a field within `reach` pixels of HERE."""
    values = scene.fields[name]
    size = COLUMNS // values.shape[-1]
    window = (slice(max(x - reach, 0) // size, (x + reach) // size + 1) for x in HERE)
    values[(..., *window)] = np.nan
    return scene


def test_complete_clear_input_raises_no_flag_and_closes():
    found = retrieve(swath(), at=...)
    assert not found.pop("quality_flag").any()
    assert all(v.dtype == np.float32 and np.isfinite(v).all() for v in found.values())
    assert len(found) == 14
    terms = found["swdn"] - found["swup"] + found["lwdn"] - found["lwup"]
    np.testing.assert_allclose(found["rn"], terms, atol=1e-3)
    np.testing.assert_allclose(found["lwup"], 0.9709 * SIGMA * 305**4, atol=0.05)


def test_cloudy_pixels_use_reanalysis_and_land_cover():
    found = retrieve(overcast(emissivity_11um=np.nan))
    expected = Flag.CLOUDY | Flag.TEMPERATURE_FROM_REANALYSIS | Flag.EMISSIVITY_FROM_LAND_COVER
    assert found["quality_flag"] == expected | Flag.VAPOUR_ESTIMATED
    assert found["lwdn"] == pytest.approx(SIGMA * 290**4)
    assert found["lwup"] == pytest.approx(land_cover_emissivity(10) * SIGMA * 293**4)


def test_without_reanalysis_mod06_stands_in_and_says_so():
    with pytest.warns(UserWarning, match="No reanalysis"):
        found = retrieve(overcast("air_temperature", "skin_temperature", "dew_point"))
    assert found["quality_flag"] & Flag.TEMPERATURE_FROM_MOD06
    assert found["lwdn"] == pytest.approx(SIGMA * 280**4)


@pytest.mark.parametrize(
    ("name", "reach", "flag", "same"),
    [
        ("profile_temperature", 5, Flag.AIR_FROM_NEIGHBOURS, True),
        ("profile_temperature", 60, Flag.TEMPERATURE_FROM_REANALYSIS, False),
        ("lst", 2, Flag.LST_FROM_NEIGHBOURS, True),
        ("lst", 60, Flag.TEMPERATURE_FROM_REANALYSIS, False),
        ("water_vapour_nir", 20, Flag.VAPOUR_FROM_NEIGHBOURS, True),
        ("water_vapour_nir", 400, Flag.VAPOUR_ESTIMATED, False),
        ("aerosol_optical_depth", 20, Flag.AEROSOL_FROM_NEIGHBOURS, True),
        ("aerosol_optical_depth", 250, Flag.AEROSOL_FROM_LAND_COVER, True),
        ("aerosol_optical_depth", 400, Flag.AEROSOL_ASSUMED, False),
        ("albedo_white_sky", 10, Flag.ALBEDO_FROM_NEIGHBOURS, True),
        ("albedo_white_sky", 100, Flag.ALBEDO_FROM_LAND_COVER, True),
        ("emissivity_11um", 0, Flag.EMISSIVITY_FROM_LAND_COVER, False),
    ],
)
def test_a_gap_is_filled_and_flagged(name, reach, flag, same):
    whole, found = retrieve(swath()), retrieve(blank(swath(), name, reach))
    assert found["quality_flag"] == flag
    assert (abs(found["rn"] - whole["rn"]) < 0.01) == same
    assert abs(found["rn"] - whole["rn"]) < 100
    assert flag == Flag.VAPOUR_FROM_NEIGHBOURS or found["rn_uncertainty"] > whole["rn_uncertainty"]


def test_albedo_comes_only_from_good_pixels_of_the_same_class():
    scene = swath()
    scene.fields["land_cover"][::2] = 1
    scene.fields["albedo_quality"][:, ::2] = 1
    for sky in ("black", "white"):
        scene.fields[f"albedo_{sky}_sky"][::2] = 0.1
        scene.fields[f"albedo_{sky}_sky"][:, ::2] = 0.6
    found = retrieve(blank(scene, "albedo_black_sky", 8))
    assert found["swup"] / found["swdn"] == pytest.approx(0.1)


def test_a_tile_without_albedo_borrows_none():
    scene = swath(west=9.5)
    missing = scene.lon * np.cos(np.radians(scene.lat.astype(float))) < 10
    scene.fields["albedo_black_sky"][missing] = scene.fields["albedo_white_sky"][missing] = np.nan
    assert 0.1 < missing.mean() < 0.9
    assert (np.isnan(retrieve(scene, at=...)["rn"]) == missing).all()


def test_cloud_without_thickness_takes_its_neighbours_or_is_missing():
    near = retrieve(blank(overcast(), "cloud_optical_thickness", 5))
    assert near["quality_flag"] & Flag.CLOUD_THICKNESS_FROM_NEIGHBOURS
    assert near["swdn"] == pytest.approx(retrieve(overcast())["swdn"], rel=1e-4)
    assert np.isnan(retrieve(blank(overcast(), "cloud_optical_thickness", 40))["swdn"])


def test_vapour_seen_above_cloud_is_not_used():
    found = retrieve(overcast(water_vapour_nir=0.05, cloud_top_pressure=np.nan))
    assert found["quality_flag"] & Flag.VAPOUR_ESTIMATED
    assert found["quality_flag"] & Flag.CLOUD_TOP_ASSUMED


def test_glass_emissivity_precedes_land_cover_and_then_a_constant():
    found = retrieve(swath(emissivity_11um=np.nan, broadband_emissivity=0.9))
    assert found["lwup"] == pytest.approx(0.9 * SIGMA * 305**4)
    found = retrieve(swath("land_cover", emissivity_11um=np.nan))
    assert found["quality_flag"] == Flag.EMISSIVITY_ASSUMED


@pytest.mark.parametrize(
    "change",
    [
        {"land": 0},
        {"clear_confidence": np.nan},
        {"time": "2020-07-01T05:50"},
        {"time": "NaT"},
        {"west": np.nan},
        {"albedo_black_sky": np.nan},
        {"surface_pressure": np.nan, "elevation": np.nan},
    ],
    ids=str,
)
def test_no_estimate_is_nan_throughout(change):
    found = retrieve(swath(**change))
    assert found.pop("quality_flag") == 0
    assert np.isnan(list(found.values())).all()


def test_low_sun_gives_an_overpass_value_but_no_daily_one():
    found = retrieve(swath(time="2020-07-01T06:45"))
    assert np.isfinite(found["rn"])
    assert np.isnan([found["rn_daytime"], found["rn_24h"], found["rn_24h_uncertainty"]]).all()


def test_the_daily_values_follow_from_the_overpass():
    # At 5°N on 1 July the Sun is up for 12.29 h, and 10:30 UTC at 3.11°E is 1.36 h before noon.
    found = retrieve(swath(), daytime_factor=2)
    daytime, lit = found["rn"] * 2 / np.pi / np.cos(np.pi * 1.36 / 12.29), 12.29 / 24
    assert found["rn_daytime"] == pytest.approx(daytime, rel=1e-3)
    assert found["rn_24h"] == pytest.approx(0.935 * lit * daytime - 38.7 * (1 - lit), rel=2e-3)


def test_k_follows_the_local_time_unless_it_is_given():
    def daytime(clock, **options):
        return retrieve(swath(time=f"2020-07-01T{clock}"), **options)["rn_daytime"]

    fixed = {clock: daytime(clock, daytime_factor=1.6) for clock in ("09:00", "10:30", "13:30")}
    assert fixed["10:30"] == pytest.approx(fixed["13:30"], rel=0.02)
    # The swath's solar time is some minutes from these.
    for clock, k in {"09:00": 1.734, "10:30": 1.6, "13:30": 1.677}.items():
        assert daytime(clock) == pytest.approx(fixed[clock] * k / 1.6, rel=0.015)


def test_constants_replace_their_products():
    options = {"albedo": 0.3, "emissivity": 0.9, "aerosol_optical_depth": 0.1}
    needs = Verma().needs(TERRA, VermaOptions(**options))
    unused = {*swath().fields} - {*needs.required, *needs.optional, "water_vapour_nir"}
    assert {"albedo_black_sky", "emissivity_11um", "aerosol_optical_depth"} <= unused
    found = retrieve(swath(*unused), **options)
    assert found["swup"] == pytest.approx(0.3 * found["swdn"])
    assert found["lwup"] == pytest.approx(0.9 * SIGMA * 305**4)


def test_night_granules_are_not_wanted():
    assert Verma().wants(swath(), VermaOptions())
    assert not Verma().wants(swath(time="2020-07-01T22:30"), VermaOptions())


SOUNDED = ["water_vapour_nir", "surface_pressure", "cloud_surface_temperature"]
SOUNDED += [name for name in BY_CELL if name.startswith("profile_")]


def test_with_no_sounder_clear_air_is_the_reanalysiss_at_the_pixels_height():
    """1 km above its ground, 290 K at 52% humidity is 283.5 K. Prata's formula by hand: 273.6."""
    high = {"elevation": 1100, "reanalysis_elevation": 100}
    scenes = [swath(*SOUNDED, **high, reanalysis_water_vapour=cm) for cm in (2, 5)]
    with pytest.warns(UserWarning, match="stands in for MOD07"):
        dry, humid, cloudy = map(retrieve, [*scenes, overcast(*SOUNDED, **high)])
    assert dry["lwdn"] == pytest.approx(273.6, abs=0.1)
    assert dry["quality_flag"] == Flag.TEMPERATURE_FROM_REANALYSIS | Flag.VAPOUR_ESTIMATED
    assert dry["lwup_uncertainty"] == retrieve(swath())["lwup_uncertainty"]
    assert humid["swdn"] < dry["swdn"] - 10
    assert cloudy["lwdn"] == pytest.approx(SIGMA * 290**4)


def test_a_cloud_top_for_each_pixel_need_not_be_at_its_cells_centre():
    scene = overcast()
    scene.fields["cloud_top_pressure"] = np.full((ROWS, COLUMNS), 700, np.float32)
    assert retrieve(blank(scene, "cloud_top_pressure", 0)) == retrieve(overcast())
