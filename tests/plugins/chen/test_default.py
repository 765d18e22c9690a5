"""The shipped model on `lwcube.simulate`'s world, which shares no physics with its training."""

from dataclasses import replace
from pathlib import Path

import chen_threshold
import numpy as np
import pytest

import lwcube
from lwcube import simulate
from lwcube.grids import unproject
from lwcube.models import load_model, save_model
from lwcube.plugin import Instrument
from lwcube_chen import science
from lwcube_chen._algorithm import SHIPPED, Chen, ChenOptions

pytestmark = pytest.mark.filterwarnings(
    "ignore:The chen model is trained on simulated", "ignore:chen's night model"
)

LABEL = "trained on simulated radiances; not validated against real MODIS data"
LAND = simulate.World(land_fraction=1)
CLEAR_LAND = simulate.World(land_fraction=1, cloud_cover=0)
PLACES = range(-165, 180, 30)
NIGHT_MODEL, OUTSIDE, FILLED, BAND_6, HANDOVER, TOO_MUCH = 1, 2, 4, 8, 16, 32


def retrieve(swath, **options):
    result = Chen().retrieve(swath, ChenOptions(**options))
    return result["rn_24h"], result["quality_flag"]


def with_field(swath, name, values):
    return replace(swath, fields={**swath.fields, name: values})


@pytest.fixture(scope="module")
def july(polar_swath):
    return polar_swath(over=(100, 72), day="2020-07-05", world=LAND)[1]


@pytest.fixture
def around_the_pole(polar_swath):
    def sample(lat, keep, **where):
        pairs = [polar_swath(every=20, over=(lon, lat), **where) for lon in PLACES]
        rn = np.concatenate([retrieve(swath)[0][keep(scene)] for scene, swath in pairs])
        assert np.isfinite(rn).sum() > 200
        return rn[np.isfinite(rn)]

    return sample


@pytest.mark.parametrize(("lat", "day"), [(78, "2020-01-01"), (-78, "2020-07-01")])
def test_polar_night_is_negative(around_the_pole, lat, day):
    rn = around_the_pole(lat, lambda scene: abs(scene.lat) > 70, day=day, night=True)
    assert -60 < rn.mean() < -5
    assert (rn < 0).mean() > 0.9


@pytest.mark.parametrize(("lat", "day"), [(81, "2020-06-10"), (-81, "2020-12-10")])
def test_summer_snow_is_small(around_the_pole, lat, day):
    rn = around_the_pole(lat, lambda scene: scene.truth.snow > 0.99, day=day)
    assert 0 < rn.mean() < 45
    assert np.percentile(np.abs(rn), 95) < 70


def test_clear_july_tundra_is_above_100(around_the_pole):
    def tundra(scene):
        return (scene.truth.snow == 0) & (scene.lat > 66) & (scene.truth.albedo < 0.22)

    rn = around_the_pole(69, tundra, day="2020-07-10", world=CLEAR_LAND)
    assert 100 < np.percentile(rn, 5) < rn.mean() < 230


def test_elevation_does_not_stand_for_a_training_station(polar_swath):
    swath = polar_swath(over=(0, 75), day="2020-01-10", night=True)[1]
    coast, hills = (
        retrieve(with_field(swath, "elevation", np.full(swath.shape, metres, np.float32)))[0].mean()
        for metres in (20, 600)
    )
    assert abs(coast - hills) < 5


@pytest.mark.parametrize("cloud_cover", [0, 0.35, 1])
@pytest.mark.parametrize("day", ["2020-02-08", "2020-10-25", "2020-05-02"])
def test_a_days_mean_has_no_step_across_the_threshold(day, cloud_cover):
    figures = chen_threshold.measure(simulate.World(cloud_cover=cloud_cover), day)
    assert abs(figures["handover step"]) < 10


def test_a_clear_cube_is_smooth_at_the_threshold_where_the_papers_rule_steps(tmp_path, client):
    """The threshold is at 65.3°N. The truth is the simulated world's own daily mean."""
    where = {"over": (30, 65.3), "day": "2020-02-08", "scans": 24, "world": CLEAR_LAND}
    for night in (False, True):
        simulate.write_overpass(tmp_path / "in", products=["MOD021KM"], night=night, **where)

    def step_and_error(name, **options):
        cube, settings = tmp_path / name, {"bbox": (29.5, 64.3, 30.5, 66.3), "periods": ["daily"]}
        lwcube.build(
            tmp_path / "in", algorithm="chen", out=cube, client=client, options=options, **settings
        )
        cells = lwcube.open(cube)["rn_24h"].squeeze().load().to_series().dropna()
        lon, lat = unproject(*(cells.index.get_level_values(axis).to_numpy() for axis in "xy"))
        rn, short = cells.to_numpy(), science.day_length_ratio(where["day"], lat) <= 0.3
        error = rn - CLEAR_LAND.daily_mean(lon, lat, where["day"], samples=12)["rn"]
        assert min(short.sum(), (~short).sum()) > 2000
        return abs(rn[~short].mean() - rn[short].mean()), abs(error[short].mean())

    (step, error), (papers_step, papers_error) = step_and_error("a"), step_and_error("b", blend=0)
    assert step < 10 < papers_step
    assert error < papers_error


def test_the_handover_is_flagged_and_leaves_other_days_as_they_were(polar_swath):
    for night in (False, True):
        swath = polar_swath(over=(0, 68), day="2020-02-08", night=night)[1]
        ratio = science.day_length_ratio("2020-02-08", swath.lat)
        between = (ratio > 0.2) & (ratio < 0.3)
        (rn, flags), (papers, _) = retrieve(swath), retrieve(swath, blend=0)
        assert 0.1 < between.mean() < 0.9
        assert np.array_equal(flags & HANDOVER != 0, between & np.isfinite(rn))
        np.testing.assert_allclose(rn[~between], papers[~between], atol=1e-3)


def test_the_docs_give_the_models_label_and_scores():
    model = load_model(SHIPPED)
    page = (Path(__file__).parents[3] / "docs/accuracy/chen.md").read_text()
    assert LABEL in model.origin
    assert LABEL in " ".join(page.split())
    assert set(model.scores["test_sites"]) == {"NUK_U", "SE-Svb"}
    for scores in model.scores["test_sites"].values():
        ours, usual = scores["daily"]["rmse"], scores["climatology"]["rmse"]
        assert f" / {ours:.1f} |" in page
        assert f" / {usual:.1f} |" in page


def test_simulated_scenes_are_mostly_in_range_and_strange_inputs_are_flagged(july):
    rn, flags = retrieve(july)
    assert np.isfinite(rn).all()
    assert (flags != 0).mean() < 0.1
    hot, hotter = (with_field(july, "radiance_31", july["radiance_31"] + k) for k in (20, 40))
    assert (retrieve(hot)[1] & OUTSIDE).all()
    np.testing.assert_array_equal(retrieve(hot)[0], retrieve(hotter)[0])


@pytest.mark.parametrize("band", ["reflectance_5", "reflectance_6", "radiance_29", "radiance_36"])
def test_a_dead_detector_leaves_no_blank_and_no_stripe(july, band):
    values = july[band].copy()
    values[5::10] = np.nan
    whole, (mended, flags) = retrieve(july)[0], retrieve(with_field(july, band, values))
    assert np.array_equal(flags & FILLED != 0, np.isnan(values))
    change = (mended - whole)[5::10]
    assert abs(change.mean()) < 0.3
    assert change.std() < np.diff(whole, axis=0).std()
    assert np.isnan(july[band]).sum() == 0


def test_the_swing_of_azimuth_near_nadir_makes_no_stripes(polar_swath):
    swath = polar_swath(every=1, over=(0, 75), day="2020-07-03")[1]
    held = with_field(swath, "view_azimuth", np.tile(swath["view_azimuth"][4], (20, 1)))
    assert np.abs(swath["view_azimuth"] - held["view_azimuth"]).max() > 40
    assert np.abs(retrieve(swath)[0] - retrieve(held)[0]).max() < 2


def test_aquas_band_6_is_never_trusted(july):
    aqua = replace(july, instrument=Instrument("modis", "aqua"))
    striped = july["reflectance_6"] * np.tile([1, 0.5, np.nan, np.nan, 2], 4)[:, None]
    rn, flags = retrieve(with_field(aqua, "reflectance_6", striped))
    np.testing.assert_array_equal(rn, retrieve(aqua)[0])
    assert (flags & BAND_6).all()
    assert np.abs(rn - retrieve(july)[0]).mean() < 5


def test_a_row_that_lost_every_band_stays_missing(july):
    lost = np.arange(20)[:, None] == 3
    bands = {name: np.where(lost, np.nan, july[name]) for name in science.THERMAL}
    rn, flags = retrieve(replace(july, fields=july.fields | bands))
    assert np.array_equal(np.isnan(rn), np.broadcast_to(lost, rn.shape))
    assert not flags[3].any()


def test_the_latitude_limit_and_threshold_are_options(july, polar_swath):
    assert np.array_equal(np.isfinite(retrieve(july, latitude_limit=72)[0]), july.lat >= 72)
    assert not Chen().wants(july, ChenOptions(latitude_limit=85))
    spring_night = polar_swath(over=(0, 70), day="2020-03-10", night=True)[1]
    assert np.isnan(retrieve(spring_night)[0]).all()
    with pytest.warns(UserWarning, match="trained with threshold=0.3"):
        rn, flags = retrieve(spring_night, threshold=0.5)
    assert np.isfinite(rn).mean() > 0.5
    assert (flags[np.isfinite(rn)] & NIGHT_MODEL).all()


def test_more_than_the_scene_absorbs_is_flagged(july):
    """At 72°N in early July 480 W m-2 arrive, so a scene that reflects 80% absorbs under 100."""
    cosine = np.cos(np.radians(july["solar_zenith"]))
    bright = replace(july, fields={**july.fields, **dict.fromkeys(science.SOLAR, 0.8 * cosine)})
    rn, flags = retrieve(bright)
    assert (rn > 100).any()
    assert (flags[rn > 100] & TOO_MUCH).all()
    assert not (flags[rn < 90] & TOO_MUCH).any()


def test_the_uncertainty_is_the_score_at_unseen_sites_or_is_said_to_be_missing(july, tmp_path):
    result = Chen().retrieve(july, ChenOptions())
    assert np.array_equal(result["rn_24h_uncertainty"], 0 * result["rn_24h"] + 27, equal_nan=True)
    save_model(replace(load_model(SHIPPED), scores={"day": {"by_site": None}}), tmp_path / "m.json")
    with pytest.warns(UserWarning, match="no unseen site"):
        unscored = Chen().retrieve(july, ChenOptions(model=tmp_path / "m.json"))
    assert np.isnan(unscored["rn_24h_uncertainty"]).all()


def test_viirs_is_refused():
    with pytest.raises(lwcube.LwcubeError, match="needs MODIS"):
        Chen().needs(Instrument("viirs", "snpp"), ChenOptions())


def test_a_build_averages_overpasses_and_labels_the_cube(tmp_path, client):
    def write(platform, prefix, over):
        products = [f"{prefix}021KM", f"{prefix}03"]
        where = {"over": over, "day": "2020-01-05", "night": True, "scans": 1}
        simulate.write_overpass(tmp_path / "in", f"modis_{platform}", products=products, **where)

    write("terra", "MOD", (30, 72))
    write("aqua", "MYD", (30, 72))
    write("aqua", "MYD", (120, 20))
    cube = tmp_path / "cube.zarr"
    report = lwcube.build(
        tmp_path / "in", algorithm="chen", out=cube, periods=["daily"], client=client
    )
    assert (report.built, report.skipped, report.exit_status) == (2, 1, 0)
    label, caveat = sorted(notice for notice in report.notices if "chen" in notice)
    assert (LABEL in label, "close to a climatology" in caveat) == (True, True)
    assert not [notice for notice in report.notices if "reflectance" in notice]
    assert LABEL in (cube / ".zattrs").read_text()

    daily = (
        lwcube.open(cube)
        .sel(time="2020-01-05")
        .squeeze()[["rn_24h", "rn_24h_count", "rn_24h_uncertainty"]]
        .load()
    )
    assert daily["rn_24h_uncertainty"].mean() == pytest.approx(22.4, abs=0.1)  # model II's score
    assert daily["rn_24h_count"].max() == 2
    assert -60 < daily["rn_24h"].mean() < 0
