"""The cubes' values are set in conftest.py, so every expected figure is worked from those."""

import csv
import json
import re
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from zarr.storage import LocalStore

import lwcube
from lwcube._evaluate.validate import ground
from lwcube._evaluate.validate.measuring import cloud_fraction
from lwcube.grids import GRIDS
from lwcube.stations import read_stations

TIMES = pd.date_range("2020-07-02", "2020-07-12", freq="30min", inclusive="left")
DAY = (TIMES - pd.Timestamp("2020-07-03")).days.to_numpy()


def station(site="Plain", lon=-99.5, lat=40.5, times=TIMES, step="30min", **columns):
    ends = times + pd.Timedelta(step)
    stamps = {"start": times.strftime("%FT%RZ"), "end": ends.strftime("%FT%RZ")}
    return pd.DataFrame({"site": site, "lat": lat, "lon": lon, **stamps, **columns})


@pytest.fixture
def save(tmp_path):
    def save_stations(*tables):
        pd.concat(tables).to_csv(tmp_path / "stations.csv", index=False)
        return tmp_path / "stations.csv"

    return save_stations


def metrics(result):
    return json.loads(result.attrs["metrics"])


def test_a_planted_offset_comes_back_and_names_stay_text(all_sky, save, tmp_path, cli):
    names = ["<b>=1+1", "=SUM(A1)", r"$\frac{東京$"]
    file = save(*(station(name, lwup=395 + 2 * DAY) for name in names))
    run = cli("validate", all_sky, file, "--out", tmp_path / "out")
    assert (run.status, run.err) == (0, "")
    assert "lwup, at overpass: bias +5.00, RMSE 5.00, MAE 5.00 W m-2, R2 1.000, n = 24" in run.out
    found = json.loads((tmp_path / "out/metrics.json").read_text(), parse_constant=pytest.fail)
    by_site = found["variables"]["lwup"]["overpass"]["by_site"]
    assert {name: s["bias"] for name, s in by_site.items()} == pytest.approx(
        dict.fromkeys(names, 5)
    )
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;=1+1" in page
    assert not re.search(r'<b>|<script|(src|href)="(?!data:|#)', page)
    with (tmp_path / "out/matchups.csv").open(encoding="utf-8-sig", newline="") as text:
        rows = list(csv.DictReader(text))
    assert Counter(row["site"] for row in rows) == {names[0]: 8, "'=SUM(A1)": 8, names[2]: 8}
    assert (rows[0]["time"], rows[0]["difference"]) == ("2020-07-03T17:35:00Z", "5.0")
    assert cli("validate", all_sky, file, "--out", tmp_path / "out").status == 0
    assert "left alone" in cli("compare", all_sky, all_sky, "--out", tmp_path / "out").err


def test_an_overpass_takes_its_own_interval_and_never_a_neighbour(all_sky, save):
    lwup = 300.0 + np.arange(len(TIMES)) % 48  # 335 from 17:30 to 18:00
    lwup[(DAY == 1) & (lwup == 335)] = np.nan
    result = lwcube.validate(all_sky, save(station(lwup=lwup)))
    assert result["measured"].tolist() == [335] * 7
    assert metrics(result)["excluded"]["lwup"]["overpass"] == {"not_measured": 1}


def test_each_kind_of_mean_meets_its_own(all_sky, save):
    # At 40.5°N 99.5°W in early July the Sun is up for 14.9 hours, from 11:15 to 02:10 UTC.
    hour = TIMES.hour + TIMES.minute / 60
    rn = np.where((hour >= 11) | (hour < 2.5), 300.0, -60)
    result = lwcube.validate(all_sky, save(station(rn=rn)))
    whole_day = (15.5 * 300 - 8.5 * 60) / 24
    groups = result.groupby(["variable", "period"])
    assert groups.size().to_dict() == {
        ("rn", "overpass"): 8,
        **{(name, "daily"): 8 for name in ("rn_daytime", "rn_24h")},
        **{(name, "8day"): 1 for name in ("rn_daytime", "rn_24h")},
    }
    expected = {"rn": (307, 300), "rn_daytime": (257, 300), "rn_24h": (207, whole_day)}
    for (name, _), rows in groups:
        assert (rows["estimate"].mean(), rows["measured"].mean()) == pytest.approx(expected[name])
    assert metrics(result)["excluded"]["rn_24h"]["monthly"]["few_days"] == 1


def test_a_gap_costs_its_day_and_its_period(all_sky, save):
    rn = np.where((DAY == 2) & (TIMES.hour == 8), np.nan, 100)
    result = lwcube.validate(all_sky, save(station(rn=rn)), variables="rn_24h")
    assert result["period"].tolist() == ["daily"] * 7


def test_daily_records_serve_days_but_not_overpasses(all_sky, save):
    result = lwcube.validate(all_sky, save(station(times=TIMES[::48], step="24h", rn=150)))
    assert set(result["variable"]) == {"rn_24h"}


def test_a_daytime_is_the_one_that_the_overpass_saw(make_cube, save):
    # 23:00 UTC on 3 July is the morning of 4 July in New Zealand.
    cube = make_cube(
        "patch-all", {"am_2020-07-03T2300": 400}, (172, -43.6, 172.4, -43.3), grid="5km"
    )
    local_day = (TIMES + pd.Timedelta("12h")).day
    file = save(station(lon=172.2, lat=-43.45, rn=10.0 * local_day))
    result = lwcube.validate(cube, file, variables="rn_daytime,rn").set_index("variable")
    assert result["measured"].to_dict() == pytest.approx({"rn": 40, "rn_daytime": 40})
    assert result["estimate"].to_dict() == pytest.approx({"rn": 300, "rn_daytime": 250})


@pytest.mark.parametrize(("cube", "skies"), [("all_sky", 3), ("clear_sky", 2)])
def test_the_all_clear_window(request, save, cube, skies):
    # The cloud's southern edge, 41.1°N, is also the edge of a row of cells.
    places = {"Under": 41.25, "Beside": 41.096, "Two away": 41.087}
    file = save(*(station(name, -100.75, lat, lwup=400) for name, lat in places.items()))
    cube = request.getfixturevalue(cube)
    plain = lwcube.validate(cube, file, periods="overpass")
    expected = [("Two away", "clear"), ("Beside", "clear"), ("Under", "cloudy")]
    assert set(zip(plain["site"], plain["sky"], strict=True)) == set(expected[:skies])
    assert set(lwcube.validate(cube, file, periods="overpass", all_clear=True)["site"]) == {
        "Two away"
    }


def test_the_ground_clear_test_and_the_radiometer(clear_sky, save):
    # With the Sun 22° from the zenith, a clear sky gives about 980 W m-2.
    file = save(station("Sun", lwup=440, swdn=990), station("Haze", lwup=440, swdn=850))
    result = lwcube.validate(
        clear_sky, file, periods="overpass", ground_clear=True, radiometer="PIR"
    )
    assert result[["site", "day_night"]].values.tolist() == [["Sun", "day"]]
    assert result["measured"].item() == ground.to_full_range(440, "pir") > 450
    counts = metrics(result)["excluded"]["lwup"]["overpass"]
    assert (counts["ground_untested"], counts["ground_cloudy"]) == (2, 1)


def test_breakdowns(clear_sky, save, tmp_path):
    file = save(station("Low", lwup=400), station("High", lat=41.5, lwup=400))
    (tmp_path / "sites.csv").write_text(
        "site,elevation,igbp,climate\nLow,499,GRA,BSk\nHigh,3000,,\n"
    )
    rows = [f"{lat} {lon} Dfc" for lat in (40.5, 41.5) for lon in (-99.5, -98.5)]
    (tmp_path / "map.txt").write_text("\n".join(["Lat Lon Cls", *rows]))
    options = {"sites": tmp_path / "sites.csv", "climate_map": tmp_path / "map.txt"}
    found = metrics(lwcube.validate(clear_sky, file, **options))["variables"]["lwup"]["overpass"]
    biases = {
        key: {name: round(scores["bias"], 2) for name, scores in groups.items()}
        for key, groups in found.items()
        if key.startswith("by_")
    }
    # Differences: Low +3 by day and -50 by night; High +13 and -40.
    assert biases == {
        "by_site": {"Low": -23.5, "High": -13.5},
        "by_day_night": {"day": 8, "night": -45},
        "by_platform": {"patch_pm": -18.5},
        "by_sky": {"clear": -18.5},
        "by_land_cover": {"GRA": -23.5},
        "by_climate": {"semi-arid": -23.5, "boreal": -13.5},
        "by_elevation": {"below 500 m": -23.5, "above 3000 m": -13.5},
    }
    # Sigma is 40. Tables give 0.0598, 0.7887, 0.2548 and 0.6827 of the curve within each.
    low, high = (3 * 0.0598 - 50 * 0.7887) / 2, (13 * 0.2548 - 40 * 0.6827) / 2
    assert [found["verma"][key] for key in ("site_years", "bias", "bias_se")] == pytest.approx(
        [2, (low + high) / 2, (high - low) / 2], abs=0.01
    )


@pytest.mark.parametrize(
    ("table", "theirs"),
    [
        (
            station(lon=10, lwup=400),
            "2020-07-02 to 2020-07-11, latitude 40.5 to 40.5, longitude 10",
        ),
        (station(times=TIMES.shift(366, "D"), lwup=400), "2021-07-03 to 2021-07-12"),
        (station(lwdn=300), "with lwdn"),
    ],
)
def test_no_overlap_gives_both_ranges_and_no_report(all_sky, save, tmp_path, cli, table, theirs):
    run = cli("validate", all_sky, save(table), "--out", tmp_path / "out")
    assert run.status == 1
    assert "covers 2020-07-03 to 2020-07-10, latitude" in run.err
    assert theirs in run.err
    assert not (tmp_path / "out").exists()


def test_an_unusable_file_is_named_and_the_rest_are_used(all_sky, save, tmp_path, cli):
    (tmp_path / "notes.txt").write_text("not a station")
    run = cli(
        "validate", all_sky, save(station(lwup=400)), tmp_path / "notes.txt", "--out", tmp_path
    )
    assert (run.status, "notes.txt" in run.err, "n = 8" in run.out) == (3, True, True)
    run = cli("validate", all_sky, tmp_path / "notes.txt", "--out", tmp_path)
    assert (run.status, "none of the station formats" in run.err) == (1, True)


def test_pruned_overpasses_are_named_and_the_means_still_serve(all_sky, save, tmp_path):
    cube = shutil.copytree(all_sky, tmp_path / "pruned.zarr")
    lwcube.prune(cube, before="2020-07-09")
    file = save(station(rn=100))
    with pytest.warns(UserWarning, match="2020-07-03 were pruned.*5 later day"):
        result = lwcube.validate(cube, file)
    assert result["period"].value_counts()[["overpass", "daily"]].tolist() == [2, 16]
    assert not lwcube.validate(cube, file, periods=["daily"]).attrs["problems"]


def test_a_real_surfrad_day(make_cube, reference_data):
    file = reference_data / "stations/surfrad/surfrad-slv16001.dat"
    cube = make_cube("patch-all", {"am_2016-01-01T1800": 400}, (-106, 37.6, -105.8, 37.8))
    result = lwcube.validate(cube, file, ground_clear=True).set_index("variable")
    # Straight from the file: the minute that ends at 18:01, whose column 22 is upwelling longwave.
    rows = np.loadtxt(file, skiprows=2)
    assert result.loc["lwup", "measured"] == rows[18 * 60 + 1, 22]
    assert result.loc["rn_24h", "measured"] == pytest.approx(rows[1:, 36].mean(), abs=0.1)


def test_the_ground_test_tells_a_real_clear_day_from_cloud(reference_data):
    # The files' direct and diffuse columns say which minutes had a clear Sun, independently.
    for name in ("surfrad-slv16001.dat", "psu17001.dat"):
        file = reference_data / "stations/surfrad" / name
        (site,), rows = read_stations(file), np.loadtxt(file, skiprows=2)
        times = site.span[0].astype("M8[D]") + (86400 + 60 * np.arange(1440) - 30).astype("m8[s]")
        clear = cloud_fraction(site, times) < 0.05
        high = rows[:, 7] < 75
        sunny = high & (rows[:, 12] > 700)
        assert sunny.sum() > 100
        assert clear[sunny].mean() > 0.95
        assert not clear[high & (rows[:, 12] < 100)].any()


def test_a_year_at_100_stations_reads_only_their_chunks(make_cube, save, monkeypatch):
    # Four chunks meet at 40°N 0°E. The stations are in the two northern ones.
    days = pd.date_range("2019-01-01", "2019-12-31", periods=14).normalize()
    values = {f"am_{day:%F}T1035": 400 for day in days}
    cube = make_cube("patch-all", values, (-0.2, 39.8, 0.2, 40.2), slope=0, periods="daily")
    hours = pd.DatetimeIndex(np.add.outer(days.values, np.arange(24, dtype="m8[h]")).ravel())
    lon, lat = np.mgrid[-0.15:0.15:10j, 40.03:40.17:10j].reshape(2, -1)
    one = station(times=hours, step="1h", rn=100)
    file = save(*(one.assign(site=f"S{n}", lon=lon[n], lat=lat[n]) for n in range(100)))
    reads = Counter()

    def counting(read):
        return lambda store, key, *rest, **more: (
            reads.update([key]) or read(store, key, *rest, **more)
        )

    for method in ("get", "get_sync"):
        monkeypatch.setattr(LocalStore, method, counting(getattr(LocalStore, method)))
    result = lwcube.validate(cube, file, variables="rn,rn_24h")
    assert len(result) == 100 * 14 * 2
    held = {
        (row // 600, column // 600)
        for row, column in zip(*GRIDS["1km"].cell(lon, lat), strict=True)
    }
    assert held == {(9, 35), (9, 36)}
    data = {key: n for key, n in reads.items() if re.search(r"/rn[^/]*/\d|/pieces/", key)}
    assert {tuple(map(int, re.split("[./]", key)[-2:])) for key in data} == held
    # A piece, a daily chunk and its uncertainty's, once each.
    assert list(data.values()) == [1] * (14 * 2 * 3)
    assert len(list(cube.glob("1km/daily/rn_24h/*/*/*"))) == 14 * 4


def test_real_records_on_local_clocks(make_cube, reference_data):
    folder = reference_data / "stations"
    options = {"sites": folder / "MANIFEST.tsv", "variables": "rn,rn_24h", "min_days": 0}
    # The file's NETRAD for August 2010. July is too gap-filled to count.
    file = folder / "fluxnet/FLX_FR-Pue_FLUXNET2015_FULLSET_MM_2007-2014_2-3.csv"
    cube = make_cube(
        "patch-all", {"am_2010-07-31T1035": 400, "am_2010-08-01T1035": 400}, (3.5, 43.7, 3.7, 43.8)
    )
    result = lwcube.validate(cube, file, **options)
    assert result["period"].tolist() == ["monthly"]
    expected = pd.read_csv(file, index_col="TIMESTAMP").loc[201008, "NETRAD"]
    assert result["measured"].item() == pytest.approx(expected, abs=0.1)
    # 16:35 UTC is in the half hour from 11:30 on the tower's clock.
    file = folder / "ameriflux_base/AMF_US-CRT_BASE_HH_2-5.csv"
    cube = make_cube("patch-all", {"am_2011-01-02T1635": 400}, (-83.4, 41.6, -83.3, 41.7))
    result = lwcube.validate(cube, file, periods="overpass", **options)
    rows = pd.read_csv(file, skiprows=2, index_col="TIMESTAMP_START")
    assert result["measured"].item() == pytest.approx(rows.loc[201101021130, "NETRAD"])


def test_zarr_format_3_and_a_damaged_chunk(make_cube, save):
    cube = make_cube(
        "patch-all", {"am_2020-07-03T1735": 400}, (-99.6, 40.4, -99.4, 40.6), zarr_format=3
    )
    file = save(station(rn=150))
    assert lwcube.validate(cube, file, variables="rn_24h")["difference"].tolist() == [50]
    for shard in cube.glob("1km/daily/rn_24h/c/*/*/*"):
        shard.write_bytes(b"damaged" * 30)
    with pytest.raises(lwcube.CubeError, match="lwcube verify"):
        lwcube.validate(cube, file)


@pytest.mark.parametrize("lon", [179.99, 179.999, -179.999])
def test_a_station_at_the_date_line_takes_the_cell_that_extract_does(make_cube, save, lon):
    cube = make_cube("patch-overpass", {"am_2020-07-03T2300": 400}, (179.8, 60, 180.2, 60.3))
    lats = np.arange(60.05, 60.25, 0.011)
    file = save(*(station(f"S{n}", lon, lat, lwup=400) for n, lat in enumerate(lats)))
    extracted = lwcube.open(cube)["lwup"].lwcube.points(np.full(lats.size, lon), lats)
    assert extracted.count() == lats.size
    assert len(lwcube.validate(cube, file, periods="overpass")) == lats.size


def test_the_report_has_the_warnings_and_the_stations_as_read(all_sky, save, tmp_path):
    table = station(lwup=400, swdn=500).drop(columns="end").assign(start=TIMES.strftime("%F %R"))
    (tmp_path / "unknown.csv").write_text("a,b\n1,2\n")
    with pytest.warns(UserWarning, match="Sun is down|unknown.csv") as warned:
        result = lwcube.validate(
            all_sky, save(table).parent, out=tmp_path / "out", variables="lwup", utc_offset=-8
        )
    page = (tmp_path / "out/report.html").read_text()
    assert metrics(result)["warnings"] == [str(warning.message) for warning in warned]
    for text in ("Sun is down", "unknown.csv", "UTC-8", "-99.5000", "lwup, swdn", "stations.csv"):
        assert text in page


def test_means_of_passes_are_not_matched(clear_sky, save):
    with pytest.raises(lwcube.UsageError, match="Validate lwup,"):
        lwcube.validate(clear_sky, save(station(lwup=400)), variables="lwup_day_pass")


def test_the_share_of_errors_within_the_stated_uncertainty(all_sky, save):
    """The cube says 4. It is 1 too high on 3 July, and 2 more each day: 1, 3 | 5, 7 | 9, ... 15."""
    file = save(station(lwup=399, rn=199))
    result = lwcube.validate(all_sky, file, variables="lwup,rn,rn_24h", periods="overpass,daily")
    scores = metrics(result)["variables"]
    for stated in (scores["lwup"]["overpass"], scores["rn_24h"]["daily"]):
        assert (stated["within_uncertainty"], stated["within_twice_uncertainty"]) == (0.25, 0.5)
    assert scores["rn"]["overpass"]["within_uncertainty"] is None
    assert "n = 8, 25% within the stated uncertainty" in result.attrs["summary"]
