"""The cubes' values are set in conftest.py, so every expected figure is worked from those."""

import json
import re
import shutil

import numpy as np
import pytest
import xarray as xr

import lwcube
from lwcube._evaluate.compare import statistics

LAT, LON = np.arange(39.5, 43), np.arange(257.5, 263)
JULY_3 = 7429  # days since 2000-03-01
SOUTH, NORTH = np.cos(np.radians([40.5, 41.5]))


def cube_rn(days):
    """`all_sky`'s rn_24h on the days after 3 July."""
    values = 200.0 + 2 * np.reshape(days, (-1, 1, 1)) + 10 * (LAT[:, None] - 40.5)
    return np.broadcast_to(values, (len(values), LAT.size, LON.size))


def write(path, times, fluxes, lat=LAT, lon=LON, **attrs):
    time = ("time", np.array(times, "f4"), {"units": "days since 2000-03-01 00:00:00"})
    shape = (len(times), len(lat), len(lon))
    variables = {
        name: (("time", "lat", "lon"), np.broadcast_to(values, shape).astype("f4"))
        for name, values in fluxes.items()
    }
    dataset = xr.Dataset(variables, {"time": time, "lat": lat, "lon": lon}, attrs)
    dataset.to_netcdf(path, encoding={name: {"_FillValue": -999.0} for name in variables})
    return path


def syn(path, times, rn, step="daily", **more):
    parts = {"sw_down": rn + 100, "sw_up": 40, "lw_down": 350, "lw_up": 410}
    fluxes = {f"adj_atmos_{name}_all_surface_{step}": values for name, values in parts.items()}
    return write(path, times, fluxes, **more)


@pytest.fixture
def daily(tmp_path):
    """Daily SYN1deg, 7 below the cube."""
    return syn(tmp_path / "syn.nc", JULY_3 + np.arange(8), cube_rn(range(8)) - 7)


def metrics(result):
    return json.loads(result.attrs["metrics"])


def scores(result, name="rn_24h"):
    return metrics(result)["variables"][name]


def test_a_planted_offset_comes_back_and_the_report_stands_alone(all_sky, daily, tmp_path, cli):
    run = cli("compare", all_sky, daily, "--out", tmp_path / "out")
    assert (run.status, run.err) == (0, "")
    assert "rn_24h, daily: bias +7.00, RMSE 7.00, MAE 7.00 W m-2, R2 1.000, n = 32" in run.out
    found = json.loads((tmp_path / "out/metrics.json").read_text(), parse_constant=pytest.fail)
    assert list(found["variables"]) == ["rn_24h"]
    rn = found["variables"]["rn_24h"]
    assert [rn["bias"], rn["rmse"], rn["mae"], rn["r2"]] == pytest.approx([7, 7, 7, 1], abs=1e-3)
    assert rn["excluded"]["low_coverage"] >= 16  # The fifth of a column, at least.
    page = (tmp_path / "out/report.html").read_text()
    assert page.count('src="data:image/png') == 3
    assert not re.search(r'<script|(src|href)="(?!data:|#)|Simulated', page)


def test_scores_are_weighted_by_area_and_maps_lie_where_they_should(all_sky, tmp_path):
    offset = np.where(LAT[:, None] > 41, 30, 0)
    result = lwcube.compare(all_sky, syn(tmp_path / "a.nc", [JULY_3], cube_rn([0]) - offset))
    rn, share = result.sel(variable="rn_24h"), NORTH / (NORTH + SOUTH)
    assert [rn.bias, rn.rmse**2, rn.within_10] == pytest.approx(
        [30 * share, 900 * share, 1 - share], abs=1e-3
    )
    assert (rn.lat.values.tolist(), rn.lon.values.tolist()) == ([40.5, 41.5], [-100.5, -99.5])
    np.testing.assert_allclose(rn.difference, [[0, 0], [30, 30]], atol=1e-3)
    np.testing.assert_allclose(rn.zonal_difference, [[0, 30]], atol=1e-3)
    result.to_netcdf(tmp_path / "saved.nc")


def test_coverage_is_an_option(all_sky, daily):
    assert scores(lwcube.compare(all_sky, daily, min_coverage=0.15))["n"] == 48


def test_hours_make_a_day_only_when_all_are_there(all_sky, tmp_path):
    hours = np.arange(71)  # The third day lacks its last hour.
    rn = cube_rn(hours // 24) - 7 + 80 * np.cos(hours * np.pi / 12)[:, None, None]
    rn[30, 1, 2] = np.nan
    times = JULY_3 + (hours + 0.5) / 24
    for name, part in (("a.nc", slice(40)), ("b.nc", slice(35, None))):
        syn(tmp_path / name, times[part], rn[part], "1h")
    found = scores(lwcube.compare(all_sky, tmp_path))
    assert (found["n"], found["bias"]) == (7, pytest.approx(7, abs=1e-3))


def test_files_may_split_the_globe(all_sky, tmp_path):
    for name, part in (("west.nc", slice(3)), ("east.nc", slice(3, None))):
        syn(tmp_path / name, [JULY_3], cube_rn([0])[..., part], lon=LON[part] - 360)
    assert scores(lwcube.compare(all_sky, tmp_path / "*.nc"))["n"] == 4


def test_8_day_means(all_sky, daily):
    found = scores(lwcube.compare(all_sky, daily, period="8day"))
    assert (found["n"], found["bias"]) == (4, pytest.approx(7, abs=1e-3))


def test_eight_days_are_not_a_month(all_sky, tmp_path):
    ebaf = write(tmp_path / "e.nc", [JULY_3 + 12], {"sfc_net_tot_all_mon": cube_rn([3.5]) + 4})
    with pytest.raises(
        lwcube.LwcubeError, match=r"4 values were left out: too few days.*--min-days"
    ):
        lwcube.compare(all_sky, ebaf)
    found = scores(lwcube.compare(all_sky, ebaf, min_days=8 / 31))
    assert found["bias"] == pytest.approx(-4, abs=1e-3)
    with pytest.raises(lwcube.UsageError, match="no daily means"):
        lwcube.compare(all_sky, ebaf, period="daily")


def test_clear_sky_meets_clear_sky_only(clear_sky, daily, tmp_path):
    with pytest.raises(lwcube.LwcubeError, match="Order the clear-sky"):
        lwcube.compare(clear_sky, daily)
    fluxes = {"ini_sfc_lw_up_all_daily": 100, "ini_sfc_lw_up_clr_daily": 380}
    result = lwcube.compare(clear_sky, write(tmp_path / "c.nc", [JULY_3], fluxes))
    assert scores(result, "lwup_24h")["reference_mean"] == 380
    assert scores(result, "lwup_24h")["r2"] is None
    assert metrics(result)["simulated"]


def test_a_cube_without_24_hour_means_is_told_what_to_build(make_cube, all_sky, daily):
    cube = make_cube("patch-overpass", {"am_2020-07-03T1735": 400}, (-100, 40, -99.9, 40.1))
    with pytest.raises(lwcube.LwcubeError, match=r"cannot be compared.*--algorithm verma"):
        lwcube.compare(cube, daily)
    with pytest.raises(lwcube.LwcubeError, match="Use rn_24h"):
        lwcube.compare(all_sky, daily, variables="rn_daytime")


def test_a_cube_of_daytime_granules_is_told_to_add_nights(make_cube, tmp_path):
    cube = make_cube("patch-clear", {"am_2020-07-03T1735": 400}, (-100, 40, -99.9, 40.1))
    with pytest.raises(
        lwcube.LwcubeError, match=r"no values of lwup_24h\. They need a day and a night"
    ):
        lwcube.compare(cube, write(tmp_path / "c.nc", [JULY_3], {"ini_sfc_lw_up_clr_daily": 380}))


@pytest.mark.parametrize(
    ("day", "lon", "theirs"),
    [
        (0, LON, "2000-03-01 to 2000-03-01, latitude 39 to 43, longitude -103 to -97"),
        (JULY_3, LON - 80, "2020-07-03 to 2020-07-03, latitude 39 to 43, longitude 177 to -177"),
    ],
)
def test_no_overlap_gives_both_ranges_and_no_report(all_sky, tmp_path, cli, day, lon, theirs):
    run = cli(
        "compare", all_sky, syn(tmp_path / "a.nc", [day], 5, lon=lon), "--out", tmp_path / "o"
    )
    assert run.status == 1
    assert re.search(r"2020-07-03 to 2020-07-10, latitude (39|40) to 4[23], longitude -10", run.err)
    assert theirs in run.err
    assert not (tmp_path / "o").exists()


def test_the_real_ceres_samples(make_cube, reference_data, tmp_path, cli):
    cube = make_cube("patch-all", {"am_2005-08-01T1535": 400}, (-72.1, 41.9, -70.9, 43.1), slope=0)
    folder = reference_data / "satellite/CERES"
    run = cli("compare", cube, folder, "--out", tmp_path)
    assert run.status == 3
    assert "is a zonal mean and a mean over 2001-01-01 to 2014-12-31" in run.err
    found = json.loads((tmp_path / "metrics.json").read_text())["variables"]["rn_24h"]
    # The file's four components at 42.5°N 288.5°E on that day, as netCDF4 prints them.
    net = 245.33551 - 34.06086 + 387.94254 - 420.9469
    assert (found["n"], found["bias"]) == (1, pytest.approx(200 - net, abs=1e-3))
    assert "zonal mean" in (tmp_path / "report.html").read_text()


def test_unlike_references_are_refused(all_sky, daily, tmp_path):
    ebaf = write(tmp_path / "e.nc", [JULY_3], {"sfc_net_tot_all_mon": 1})
    with pytest.raises(lwcube.UsageError, match="monthly CERES EBAF and daily CERES SYN1deg"):
        lwcube.compare(all_sky, [daily, ebaf])
    for lat, cause in ((LAT * 2, "2° × 1° grid"), (LAT + 0.5, "half degrees")):
        with pytest.raises(lwcube.LwcubeError, match=cause):
            lwcube.compare(all_sky, syn(tmp_path / "x.nc", [JULY_3], 5, lat=lat))


def test_bounds_by_climate_from_station_results(all_sky, daily, tmp_path):
    rows = [f"{y} {x} {'BSk' if y < 41 else 'Dfb'}" for y in LAT for x in LON - 360]
    (tmp_path / "map.txt").write_text("\n".join(["Lat Lon Cls", *rows]))
    by_climate = {
        "semi-arid": {"verma": {"mae": 4, "bias": 2}},
        "temperate-continental": {"verma": {"mae": 20, "bias": -2}},
    }
    overall = {"verma": {"mae": 6, "bias": 1}, "by_climate": by_climate}
    results = {
        "command": "lwcube validate",
        "cube": {"algorithm": "patch-all"},
        "variables": {"rn_daytime": {"8day": overall}},
    }
    (tmp_path / "metrics.json").write_text(json.dumps(results))
    found = scores(
        lwcube.compare(all_sky, daily, climate_map=tmp_path / "map.txt", station_results=tmp_path)
    )
    # Less its bias, the cube is 5 above CERES in the south with bounds of (6 - 2) / 2,
    # and 9 above in the north with bounds of (30 - 2) / 2.
    south, north = (found["by_climate"][name]["bounds"] for name in by_climate)
    assert [south["half_width"], south["mean_deviation"]] == pytest.approx([2, 3], abs=1e-3)
    assert [north["half_width"], north["within_bounds"]] == pytest.approx([14, 1])
    assert found["bounds"]["within_bounds"] == pytest.approx(NORTH / (NORTH + SOUTH))
    assert found["bias"] == pytest.approx(7, abs=1e-3)
    alone = scores(lwcube.compare(all_sky, daily, station_results=tmp_path))["bounds"]
    assert alone["mean_deviation"] == pytest.approx(6 - (9 - 1) / 2, abs=1e-3)


def test_two_cubes_pair_the_same_cells_at_the_same_moment(clear_sky, all_sky, tmp_path):
    result = lwcube.compare(clear_sky, all_sky, out=tmp_path)
    found = scores(result, "lwup")
    assert metrics(result)["settings"]["period"] == "overpass"
    assert [found["bias"], found["rmse"]] == pytest.approx([3, 3], abs=1e-3)
    # The box less the cloud is 4.31 square degrees at 41°N; a degree is 120 cells.
    assert found["n"] == pytest.approx(4.31 * 120**2 * np.cos(np.radians(41)), rel=0.02)
    assert "Simulated data" in (tmp_path / "report.html").read_text()
    with pytest.raises(lwcube.LwcubeError, match="raise --max-lag"):
        lwcube.compare(clear_sky, all_sky, max_lag=4)


def test_means_of_a_day_are_not_compared_at_overpass(all_sky):
    with pytest.raises(lwcube.LwcubeError, match=r"\(rn_24h\).*Give --period daily"):
        lwcube.compare(all_sky, all_sky, variables="rn_24h", period="overpass")


@pytest.mark.parametrize("grid", ["1km", "5km", "1deg"])
def test_two_cubes_by_day(clear_sky, all_sky, grid):
    result = lwcube.compare(clear_sky, all_sky, period="daily", grid=grid)
    assert scores(result, "lwup")["bias"] == pytest.approx((403 + 350) / 2 - 400, abs=0.01)
    assert "differ in kind" in result.attrs["summary"]


def test_a_5_km_cube_across_the_date_line(make_cube, tmp_path):
    cube = make_cube("patch-all", {"am_2020-07-03T2300": 400}, (179, 40, 181, 41), grid="5km")
    reference = syn(tmp_path / "a.nc", [JULY_3], 195, lon=LON - 80)
    result = lwcube.compare(cube, reference, out=tmp_path / "out")
    assert result["lon"].values.tolist() == [179.5, 180.5]
    np.testing.assert_allclose(result["difference"], 5, atol=1e-3)
    assert metrics(lwcube.compare(cube, cube))["settings"]["grid"] == "5km"


def test_out_replaces_only_its_own_files(all_sky, daily, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    for name in ("metrics.json", "notes.txt"):
        (out / name).write_text("mine")
    with pytest.raises(lwcube.UsageError, match="left alone"):
        lwcube.compare(all_sky, daily, out=out)
    shutil.move(out / "metrics.json", out / "old.json")
    for _ in range(2):
        lwcube.compare(all_sky, daily, out=out)
    assert sorted(path.name for path in out.iterdir() if path.read_text() == "mine") == [
        "notes.txt",
        "old.json",
    ]
    for place, cause in ((daily, "is a file"), (all_sky / "1km", "inside the Zarr store")):
        with pytest.raises(lwcube.UsageError, match=cause):
            lwcube.compare(all_sky, daily, out=place)


def test_a_tally_keeps_a_bounded_and_even_sample(monkeypatch):
    monkeypatch.setattr(statistics, "SAMPLE_SIZE", 1000)
    kept, day, zeros = (
        statistics.PairStatistics(statistics.MapGrid()),
        np.datetime64("2020-01-01"),
        np.zeros(2000),
    )
    for batch in range(10):
        kept.add(
            statistics.Pairs(
                day, day + np.timedelta64(1, "D"), zeros, zeros, zeros + 1, zeros + batch, zeros
            )
        )
    assert (kept.n, kept.sample.shape) == (20_000, (2, 1000))
    assert np.bincount(kept.sample[0].astype(int)) == pytest.approx([100] * 10, abs=30)


def test_an_unbroken_record_pairs_as_its_passes_do_alone(make_cube, tmp_path):
    """A granule every 15 minutes elsewhere joins two passes over one place into one stretch."""
    place, elsewhere = (-100, 40, -99.9, 40.1), (20, 10, 20.1, 10.1)
    passes = {"am_2020-07-03T1000": 400, "am_2020-07-03T1145": 420}
    between = {f"am_2020-07-03T{clock}": 300 for clock in (1015, 1030, 1045, 1100, 1115, 1130)}
    boxes = dict.fromkeys(passes, place) | dict.fromkeys(between, elsewhere)
    alone = make_cube("patch-overpass", passes, place)
    unbroken = make_cube("patch-overpass", passes | between, boxes)
    expected, found = (scores(lwcube.compare(cube, alone), "lwup") for cube in (alone, unbroken))
    assert (found["n"], found["rmse"]) == (expected["n"], 0)
