import json
import shutil
import textwrap
from dataclasses import replace

import matplotlib.image
import pytest
import xarray as xr

import lwcube
from lwcube._demo import scenarios
from lwcube._demo.folder import claim
from lwcube.plugin import Needs
from lwcube.plugin._registry import installed


def run_small(folder, client, algorithm="cheng", progress=False):
    """The demo on one day and a narrow strip, which still holds whole 1° cells."""
    scenario = scenarios.scenario_for(installed().algorithm(algorithm))
    west, south, east, _ = scenario.view
    west, south = round((west + east) / 2), round(south)
    view = (west, south, west + 2, south + 1)
    small = replace(scenario, view=view, margin=(0.1, 0.1), day_count=1, scans=12)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lwcube._demo.scenario_for", lambda _: small)
        return lwcube.demo(folder, algorithm=algorithm, client=client, progress=progress)


@pytest.fixture(scope="module")
def finished(tmp_path_factory, client):
    return run_small(tmp_path_factory.mktemp("demo") / "my [demo] é", client)


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished.cube.parent, tmp_path / "demo")


def test_it_leaves_a_cube_a_map_and_two_reports_marked_as_simulated(finished):
    assert xr.open_zarr(finished.cube).attrs["simulated_input"]
    daily = xr.open_zarr(finished.cube, group="1km/daily")
    assert int(daily["lwup_count"].max()) == 4
    assert matplotlib.image.imread(finished.map).std() > 0.1
    for report in (finished.compare, finished.validate):
        assert "simulated" in (report / "report.html").read_text().lower()
        assert json.loads((report / "metrics.json").read_text())


def test_the_cube_matches_the_simulated_stations(finished):
    matchups = lwcube.validate(finished.cube, finished.stations)
    lwup = matchups.query("variable == 'lwup' and period == 'overpass'")
    assert len(lwup) > 15
    assert (lwup["estimate"] - lwup["measured"]).abs().mean() < 10


def test_a_rerun_replaces_only_its_own_files_and_prints_lines_that_work(copy, client, capsys):
    mine = [copy / "notes.txt", copy / "granules" / "MOD03.A2001001.0000.061.2001001000000.hdf"]
    for path in mine:
        path.write_text("mine")
    files = run_small(copy, client, "verma", progress=True)
    assert all(path.read_text() == "mine" for path in mine)
    assert not list(files.granules.glob("M?D021KM*"))
    assert (files.compare / "report.html").is_file()

    out = capsys.readouterr().out
    assert out.startswith("The input is simulated")
    assert "This replaces the earlier demo" in out
    lines = textwrap.dedent(out.partition("Open the cube in Python:")[2])
    names = {}
    exec(lines, names)
    assert 100 < float(names["daily"]["rn_daytime"].mean()) < 500


@pytest.mark.parametrize("name", ["demo.png", "granules/a.hdf", "demo.zarr/.zgroup", "compare/x"])
def test_other_peoples_files_are_never_overwritten(tmp_path, cli, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    result = cli("demo", tmp_path)
    assert result.status == 2
    assert "was not made by the demo" in result.err
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / name).read_text() == "mine"


def test_a_cube_of_real_data_put_in_the_demos_place_is_kept(copy, client, reference_data):
    shutil.rmtree(copy / "demo.zarr")
    real = reference_data / "satellite/MOD05_L2"
    settings = {"grid": "5km", "periods": ["daily"], "client": client}
    lwcube.build([real], algorithm="cheng-vapour", out=copy / "demo.zarr", **settings)
    with pytest.raises(lwcube.UsageError, match=r"demo\.zarr was not made by the demo"):
        claim(copy)
    assert (copy / "demo.zarr").is_dir()


def test_the_remains_of_an_interrupted_run_are_cleared(tmp_path):
    cube = claim(tmp_path).cube
    cube.mkdir()
    (cube / ".zgroup").write_text("{")
    assert not claim(tmp_path).cube.exists()


def test_another_store_put_in_the_cubes_place_is_kept(copy):
    xr.Dataset({"mine": 1}).to_zarr(copy / "demo.zarr", mode="w", zarr_format=2)
    with pytest.raises(lwcube.UsageError, match="was not made by the demo"):
        claim(copy)
    assert xr.open_zarr(copy / "demo.zarr")["mine"] == 1


def test_wrong_usage_makes_no_folder(tmp_path, cli):
    result = cli("demo", tmp_path / "demo", "--algorithm", "vermaa")
    assert result.status == 2
    assert "Did you mean 'verma'" in result.err
    assert not (tmp_path / "demo").exists()
    (tmp_path / "file").touch()
    assert "is a file" in cli("demo", tmp_path / "file").err


@pytest.mark.parametrize("name", list(installed().algorithms))
def test_every_algorithm_gets_the_products_that_it_requires(name):
    algorithm = installed().algorithm(name)
    scenario = scenarios.scenario_for(algorithm)
    overpass = next(scenario.overpasses(algorithm))
    supplied = installed().readers["modis"].products(overpass["instrument"])
    fields = {field for product in overpass["products"] for field in supplied[product]}
    if scenario.reanalysis:
        fields |= set(installed().readers["reanalysis"].products["ERA5"])
    needs = algorithm.needs(overpass["instrument"], algorithm.options(**scenario.options))
    for need in needs.required:
        assert fields & ({need} if isinstance(need, str) else set(need))


def test_an_algorithm_that_needs_more_than_swaths_is_told_so(monkeypatch, tmp_path):
    cheng = installed().algorithm("cheng")
    monkeypatch.setattr(cheng, "needs", lambda *_: Needs(["land_cover"]))
    with pytest.raises(lwcube.UsageError, match="also needs land_cover"):
        lwcube.demo(tmp_path)


def test_validation_says_why_a_period_has_no_scores(finished):
    summary = lwcube.validate(finished.cube, finished.stations).attrs["summary"]
    assert "No monthly match-up was kept: too few days in the cube." in summary
    with pytest.raises(lwcube.UsageError, match="any other only at overpass"):
        lwcube.validate(finished.cube, finished.stations, variables="lwup", periods="daily")
