from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lwcube
from lwcube import InputError, LwcubeError, UsageError, simulate
from lwcube.models import Network, save_model
from lwcube.stations import read_stations
from lwcube_chen import science
from lwcube_chen._training import genetic, matchups, scores
from lwcube_chen._training.fit import Fitter

pytestmark = pytest.mark.filterwarnings(
    "ignore:A network needs", "ignore:.*weights but only", "ignore:The chen model is"
)

WORLD = simulate.World(seed=1)
QUICK = {"neurons": 3, "iterations": 15, "genetic": False}


def write_granule(folder, day, lon, lat=70, **where):
    where |= {"over": (lon, lat), "day": day, "scans": 1, "world": WORLD}
    return simulate.write_overpass(folder, products=["MOD021KM", "MOD03"], **where).scene


def tower_rows(scene, columns):
    """Hourly net radiation at towers that stand on some of a scene's pixels."""
    day = np.datetime64(scene.start, "D")
    start = day + np.arange(24) * np.timedelta64(60, "m")
    lon, lat = scene.lon[4, columns], scene.lat[4, columns]
    rn = WORLD.at(lon[:, None], lat[:, None], start + np.timedelta64(30, "m")).rn
    towers = {"site": [f"{day} {column}" for column in columns], "lat": lat, "lon": lon}
    rows = pd.DataFrame(towers).merge(pd.DataFrame({"start_utc": start}), how="cross")
    return rows.assign(rn=rn.ravel())


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    days = {f"2020-07-{day:02}": 72 * day - 216 for day in range(1, 6)}
    scenes = [write_granule(folder / "granules", day, lon) for day, lon in days.items()]
    towers = pd.concat(tower_rows(scene, range(20, 1340, 22)) for scene in scenes)
    towers.to_csv(folder / "towers.csv", index=False)
    return folder


def test_granules_and_stations_train_a_model_whose_cube_recovers_the_truth(archive, cli, client):
    model, table = archive / "model.json", archive / "matchups.csv"
    done = cli(
        *("train", "chen", archive / "granules", "--stations", archive / "towers.csv"),
        *("--out", model, "--save-matchups", table, "--neurons", 4, "--iterations", 25),
    )
    assert done.status == 0
    assert "sites left out" in done.out
    assert "trained on simulated radiances" in done.out
    assert len(matchups.read_csv(table)) == 300

    write_granule(archive / "unseen", "2020-07-03", 35)
    cube = archive / "cube.zarr"
    options = {"algorithm": "chen", "options": {"model": str(model)}, "periods": ["daily"]}
    lwcube.build(archive / "unseen", out=cube, client=client, **options)
    cells = lwcube.open(cube)["rn_24h"].squeeze().load().to_series().dropna()[::20]
    y, x = (cells.index.get_level_values(name).to_numpy() / 6371007.181 for name in "yx")
    truth = WORLD.daily_mean(np.degrees(x / np.cos(y)), np.degrees(y), "2020-07-03")["rn"]
    error = cells.to_numpy() - truth
    assert len(truth) > 1000
    assert abs(error.mean()) < 10
    assert np.sqrt(np.mean(error**2)) < truth.std() / 2


def test_a_station_at_a_seam_counts_once_and_a_day_needs_every_hour(tmp_path):
    scene = write_granule(tmp_path, "2020-07-01", 0)
    write_granule(tmp_path, "2020-07-01", 0.01, start=scene.start + pd.Timedelta(minutes=5))
    towers = tower_rows(scene, [600, 700])
    towers.drop(index=30).to_csv(tmp_path / "towers.csv", index=False)
    [row] = matchups.from_granules([tmp_path], read_stations(tmp_path / "towers.csv")).itertuples()
    assert row.rn_24h == pytest.approx(towers["rn"][:24].mean(), abs=1e-3)
    assert row.view_zenith == pytest.approx(scene.view_zenith[4, 600], abs=0.02)
    assert row.time == scene.start


def test_no_overlap_says_when_the_stations_ran(archive, tmp_path):
    rows = pd.read_csv(archive / "towers.csv")[:24]
    rows.replace("2020", "2019", regex=True).to_csv(tmp_path / "old.csv", index=False)
    with pytest.raises(LwcubeError, match=r"No granule passes .* 2019-07-01"):
        lwcube.train("chen", granules=archive, stations=tmp_path / "old.csv", out=tmp_path / "m")


@pytest.fixture
def train(tmp_path):
    def train(table, **options):
        matchups.write_csv(table, tmp_path / "table.csv")
        files = {"matchups": tmp_path / "table.csv", "out": tmp_path / "model.json"}
        return lwcube.train("chen", **files | QUICK | options)

    return train


def test_a_table_trains_the_same_model_for_the_same_seed_in_any_order(train, table):
    with pytest.warns(UserWarning, match=r"model II \(night\) has 0"):
        model = train(table)
    assert model.inputs == science.DAY_INPUTS
    assert "480 match-ups at 4 site(s)" in model.origin
    assert model.scores["day"]["by_site"]["overpass"]["rmse"] < table["rn_24h"].std() / 10
    assert model.scores["day"]["random_split"]["overpass"]["count"] == 144
    weights = model.arrays["day_weights"]
    assert np.array_equal(train(table[::-1]).arrays["day_weights"], weights)
    assert not np.array_equal(train(table, seed=1).arrays["day_weights"], weights)


def test_the_split_by_site_exposes_what_a_random_split_hides(train, table):
    site = table["site"].factorize()[0]
    offset = np.array([0, 0, 100, 100])[site]
    found = train(table.assign(elevation=100.0 * site, rn_24h=offset), neurons=6, iterations=40)
    random, by_site = (
        found.scores["day"][k]["overpass"]["rmse"] for k in ("random_split", "by_site")
    )
    assert by_site > 3 * random


def test_the_neuron_search_keeps_the_best_size(train, table):
    found = train(table[:120], search_neurons=True, iterations=2).scores["day"]
    assert list(found["neuron_search"]) == [str(size) for size in range(5, 51, 5)]
    assert str(found["neurons"]) == min(found["neuron_search"], key=found["neuron_search"].get)
    assert found["by_site"] is None


def test_a_model_of_one_season_says_that_it_leaves_the_other_empty(train, table, polar_swath):
    chen = lwcube.plugin.find_algorithm("chen")
    swath = polar_swath(over=(0, 78), day="2020-01-01", night=True)[1]
    options = chen.options(model=train(table).path)
    with pytest.warns(UserWarning, match=r"has no model II \(night\)"):
        assert np.isnan(chen.retrieve(swath, options)["rn_24h"]).all()


def test_a_model_is_used_with_the_blend_that_it_was_trained_with(train, table, polar_swath):
    """At 70°N these February days have a lit share of 0.2 to 0.3, and June's are all lit."""
    short = table.assign(time=table["time"] - pd.Timedelta(days=117))
    short = short[short["time"] < "2020-02-11"]
    chen, both = lwcube.plugin.find_algorithm("chen"), pd.concat([table, short])
    swath = polar_swath(over=(0, 68), day="2020-02-05")[1]

    papers = train(both)
    assert papers.scores["day"]["rows"] == len(table)
    assert not chen.outputs(chen.options(model=papers.path))[0].weighted
    with pytest.warns(UserWarning, match="trained with blend=0.0"):
        chen.retrieve(swath, chen.options(model=papers.path, blend=0.1))

    blended = train(both, blend=0.1)
    assert blended.scores["day"]["rows"] == len(both)
    weight = chen.retrieve(swath, chen.options(model=blended.path))["rn_24h_weight"]
    assert weight[10, 75] == pytest.approx(
        10 * (science.day_length_ratio("2020-02-05", swath.lat[10, 75]) - 0.2), abs=1e-3
    )

    path = Path(blended.path)
    save_model(replace(blended, settings={"blend": "wide"}), path)
    with pytest.raises(InputError, match="its blend is 'wide'"):
        chen.outputs(chen.options(model=path))


def test_daily_scores_weight_overpasses_as_a_cube_does(table):
    day = table[:2].assign(rn_24h=-40, estimate=[-40, 0], weight=[0.75, 0.25], usual=0)
    assert scores.summarise(day)["daily"]["bias"] == 10


def test_evolution_betters_the_best_founder(table, monkeypatch):
    inputs, target = table[list(science.DAY_INPUTS)].to_numpy().T, table["rn_24h"].to_numpy()

    def error():
        network = genetic.evolve(inputs, target, 5, np.random.default_rng(0))
        assert isinstance(network, Network)
        return np.mean((network.predict(inputs) - target) ** 2)

    evolved = error()
    monkeypatch.setattr(genetic, "GENERATIONS", 0)
    assert evolved < 0.9 * error()


def test_starts_are_compared_seed_by_seed(table):
    errors = scores.compare_starts(Fitter(role="day", neurons=2, iterations=3), table, 2)
    assert len({*errors["genetic"], *errors["random"]}) == 4


def test_climatology_follows_latitude_and_season_in_both_hemispheres():
    def rows(*cells):
        frame = pd.DataFrame(cells, columns=["lat", "time", "rn_24h"])
        return frame.assign(time=pd.to_datetime(frame["time"]), site=frame["lat"])

    known = rows(
        (62, "2018-07-01", 100),
        (62, "2019-07-01", 140),
        (85, "2019-07-01", 20),
        (62, "2019-01-01", -30),
    )
    asked = rows((62, "2021-07-01", 0), (85, "2021-07-01", 0), (-62, "2021-07-01", 0))
    np.testing.assert_allclose(scores.climatology(known, asked), [120, 20, -30], atol=0.01)


def test_the_table_survives_a_spreadsheet(table, tmp_path):
    path = tmp_path / "table.csv"
    matchups.write_csv(table, path)
    assert "\n'=1+1," in path.read_text()
    clean = matchups.read_csv(path)
    pd.testing.assert_frame_equal(clean, table[list(clean)], rtol=1e-6, check_dtype=False)
    header, body = path.read_text().replace(",", ";").replace(".", ",").split("\n", 1)
    path.write_text(f"Towers\n\n{header.upper()}\n{body}", encoding="utf-16")
    pd.testing.assert_frame_equal(matchups.read_csv(path), clean)


def test_faults_in_a_table_are_named(train, table, tmp_path):
    with pytest.raises(InputError, match="line 2, column 'radiance_31': 270 is outside"):
        train(table.assign(radiance_31=270))
    with pytest.raises(LwcubeError, match=r"model I \(day\) has 2"):
        train(table[:8])
    table.drop(columns="elevation").to_csv(tmp_path / "short.csv")
    with pytest.raises(InputError, match="has no column elevation"):
        matchups.read_csv(tmp_path / "short.csv")


def test_wrong_usage(train, table, tmp_path):
    for options in (
        {"neurons": 0},
        {"blend": -0.1},
        {"matchups": None},
        {"granules": ["somewhere"]},
        {"out": tmp_path / "table.csv"},
        {"test_matchups": tmp_path / "table.csv"},
    ):
        with pytest.raises(UsageError):
            train(table, **options)
