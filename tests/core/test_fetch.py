"""Searching, logging in and downloading, against a stand-in for NASA on loopback."""

import time
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import pytest
from nasa_stand_in import PASSWORD, USER, serving

import lwcube
from lwcube._inputs.archive import service

pytest.importorskip("requests")

WHERE = {"bbox": "5,42,10,47", "start": "2020-07-01", "end": "2020-07-01"}
FLAGS = [f"--{key}={value}" for key, value in WHERE.items()]


def swath(product, clock="1030", collection="061", day=183):
    return f"{product}.A2020{day}.{clock}.{collection}.2020184000000.hdf"


PAIR = [swath("MOD03"), swath("MOD05_L2")]


@pytest.fixture
def archive(monkeypatch, tmp_path):
    with serving(monkeypatch, tmp_path) as nasa:
        yield nasa


@pytest.fixture
def fetch(archive, tmp_path):
    def run(algorithm="cheng-vapour", **more):
        defaults = {"instruments": "modis_terra", "out": tmp_path / "in", **WHERE}
        return lwcube.fetch(algorithm=algorithm, **defaults | more)

    archive.publish(*PAIR)
    return run


def names(paths):
    return sorted(path.name for path in paths)


def test_it_gets_exactly_what_cheng_needs_and_shows_the_volume_first(archive, cli, tmp_path):
    kinds = ("03", "021KM", "35_L2", "05_L2")
    needed = [swath(prefix + kind) for prefix in ("MOD", "MYD") for kind in kinds]
    others = [swath("MOD06_L2"), swath("MOD11_L2"), swath("MOD03", collection="006")]
    archive.publish(*needed + others + [swath(f"MOD{kind}", "2355", day=182) for kind in kinds])
    result = cli("fetch", "--algorithm", "cheng", *FLAGS, "--out", tmp_path)
    assert result.status == 0
    assert sorted(archive.downloads) == names(tmp_path.rglob("*.*")) == sorted(needed)
    assert result.err.index("volume") < result.err.index("B/s, ")
    assert archive.searches[0]["bounding_box[]"] == ["5.000000,42.000000,10.000000,47.000000"]
    assert archive.searches[0]["temporal"] == ["2020-07-01T00:00:00Z,2020-07-01T23:59:59Z"]
    dry_run = lwcube.build(tmp_path, algorithm="cheng", out=tmp_path / "cube", dry_run=True)
    assert not dry_run.problems


def test_options_change_the_products(archive, fetch):
    archive.publish(*[swath(product) for product in ("MOD021KM", "MOD35_L2", "MOD11_L2")])
    report = fetch("cheng", options={"lwdn": False}, optional=True, dry_run=True)
    assert {path.parts[-3] for path in report.missing} == {
        "MOD03",
        "MOD021KM",
        "MOD35_L2",
        "MOD11_L2",
    }


def test_it_skips_what_is_there_and_replaces_what_is_cut_short(archive, fetch, tmp_path):
    (tmp_path / "in/old").mkdir(parents=True)
    whole, cut = (tmp_path / "in/old" / name for name in PAIR)
    whole.write_text(whole.name)
    cut.write_text(cut.name[:-1])
    report = fetch()
    assert (report.present, report.downloaded, report.volume) == ([whole], [cut], len(cut.name))
    assert cut.read_text() == cut.name
    assert fetch().missing == []


def test_a_dry_run_or_a_refusal_needs_no_login(archive, fetch, monkeypatch, tmp_path):
    monkeypatch.delenv("EARTHDATA_TOKEN")
    assert len(fetch(dry_run=True).missing) == len(fetch(confirm=lambda _: False).missing) == 2
    with pytest.raises(lwcube.LwcubeError, match="Set EARTHDATA_TOKEN"):
        fetch()
    assert not archive.downloads
    assert not (tmp_path / "in").exists()


def test_a_file_of_the_right_size_is_replaced_if_its_checksum_is_wrong(fetch):
    spoilt, _ = sorted(fetch().downloaded)
    spoilt.write_text(spoilt.name.lower())
    assert fetch().downloaded == [spoilt]
    assert spoilt.read_text() == spoilt.name


def test_a_rounded_size_tells_a_file_cut_to_91_percent(archive, fetch, tmp_path):
    (source := tmp_path / swath("MOD11_L2")).write_bytes(bytes(3_456_789))
    archive.publish(source)
    copy = max(fetch("lst-emissivity").downloaded)
    assert not fetch("lst-emissivity").missing
    copy.write_bytes(bytes(3_456_789 * 91 // 100))
    assert fetch("lst-emissivity").downloaded == [copy]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("flipped", "checksum"),
        ("cut", "bytes of"),
        ("dropped", "ChunkedEncodingError"),
        ("page", "a web page"),
        ("silent", "no answer in 0.3 s"),
        (429, "HTTP status 429"),
        (503, "HTTP status 503"),
    ],
)
def test_a_bad_transfer_is_tried_again_and_never_kept(
    archive, fetch, tmp_path, monkeypatch, fault, cause
):
    if fault == "silent":
        monkeypatch.setattr(service, "TIMEOUT", 0.3)
    mended, lost = PAIR
    archive.faults = {mended: [fault], lost: [fault] * 4}
    (problem,) = fetch().problems
    assert (problem.path, cause in problem.cause) == (archive.address(lost), True)
    assert "dummy" not in str(problem)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == [mended]


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(archive, fetch, monkeypatch, as_date):
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=120), usegmt=True)
    archive.faults = {name: [(429, later if as_date else "120")] for name in ("search", PAIR[0])}
    assert len(fetch().downloaded) == 2
    assert [pause for pause in pauses if pause] == pytest.approx([120, 120], abs=10)


def test_it_stops_when_every_download_fails(archive, fetch):
    many = [swath(p, f"10{minute:02}") for p in ("MOD03", "MOD05_L2") for minute in range(30)]
    archive.publish(*many)
    archive.faults = {name: [503] * 4 for name in archive.granules}
    with pytest.raises(lwcube.LwcubeError, match=r"20 downloads in a row failed.*503"):
        fetch()


def test_short_pages_and_timed_out_searches_lose_nothing(archive, fetch):
    archive.publish(
        *(swath(p, f"10{minute:02}") for p in ("MOD03", "MOD05_L2") for minute in range(40))
    )
    archive.page_sizes, archive.faults = [7, 1, 12, 3, 9], {"search": ["timed out", 503]}
    report = fetch(dry_run=True)
    assert (len(report.missing), report.problems) == (80, [])


def test_a_search_that_stays_incomplete_is_told(archive, fetch):
    archive.uncounted = 2
    assert "gave 1 of its 3 MOD03" in str(min(fetch().problems, key=str))
    archive.faults = {"search": ["timed out"] * 20}
    with pytest.raises(lwcube.LwcubeError, match=r"Cannot search.*timed out"):
        fetch()


def test_years_are_searched_by_the_month_and_up_to_today(archive, fetch):
    today = datetime.now(UTC).date()
    late = [f"{p}.A{today:%Y%j}.0000.061.{today:%Y%j}000000.hdf" for p in ("MOD03", "MOD05_L2")]
    archive.publish(*late)
    assert names(fetch(start=today - timedelta(400), end=None, dry_run=True).missing) == late
    spans = [query["temporal"][0].split(",") for query in archive.searches]
    assert all(first[:7] == last[:7] for first, last in spans)


def test_sites_get_the_granules_over_any_of_them(archive, fetch):
    boxes = {"1700": (-90, 30, -70, 45), "1900": (-125, 30, -110, 45), "1030": (0, 40, 20, 50)}
    for clock, box in boxes.items():
        archive.publish(swath("MOD03", clock), swath("MOD05_L2", clock), box=box)
    report = fetch(recipe="surfrad", bbox=None, dry_run=True)
    assert {path.name.split(".")[2] for path in report.missing} == {"1700", "1900"}


def test_collection_7_is_preferred_and_an_unknown_version_is_told(archive, fetch):
    newer = "MOD03.A2020183.1030.007.2025301204859.nc"
    archive.publish(newer, swath("MOD11_L2", collection="006"))
    assert names(fetch(dry_run=True).missing) == [newer, swath("MOD05_L2")]
    with pytest.raises(lwcube.LwcubeError, match="Left out 1 MOD11_L2 of version 006"):
        fetch("lst-emissivity")


def test_land_cover_of_an_earlier_year_serves(archive, fetch):
    archive.publish(*(swath(f"MOD{kind}") for kind in ("021KM", "06_L2", "35_L2")))
    maps = [f"MCD12Q1.A{year}001.h18v04.061.2022168000000.hdf" for year in (2017, 2018)]
    archive.publish(*maps)
    assert names(fetch("glass", optional=True, dry_run=True).missing)[:2] == [
        maps[1],
        swath("MOD021KM"),
    ]


def test_near_real_time_files_are_taken_last_and_with_a_notice(archive, fetch):
    quick = [f"{p}.A2020183.{t}.061.NRT.hdf" for p in ("MOD03", "MOD05_L2") for t in (1030, 1035)]
    archive.publish(*quick)
    report = fetch(dry_run=True)
    assert names(report.missing) == sorted(PAIR + quick[1::2])
    assert report.notices[0].startswith("1 granule(s) have only near-real-time files")


def test_the_terms_to_accept_are_linked(archive, fetch):
    archive.faults = {PAIR[0]: ["terms"]}
    with pytest.raises(lwcube.LwcubeError, match=r"terms.*/approve_app\?client_id=dummy "):
        fetch()


def test_an_expired_token_stops_it_unless_there_is_a_password(archive, fetch, tmp_path):
    archive.expire_token()
    with pytest.raises(lwcube.LwcubeError, match="refused the login"):
        fetch()
    (tmp_path / "netrc").write_text(f"default login {USER} password {PASSWORD}")
    with pytest.raises(lwcube.LwcubeError, match="refused the login"):
        fetch()
    (tmp_path / "netrc").write_text(f"machine 127.0.0.1 login {USER} password {PASSWORD}")
    assert len(fetch().downloaded) == 2


@pytest.mark.parametrize(
    ("settings", "netrc", "message"),
    [
        ({"EARTHDATA_TOKEN": "Bearer secret"}, "", "not one word"),
        ({"EARTHDATA_USERNAME": USER, "EARTHDATA_PASSWORD": "secreté€"}, "", "status 401"),
        ({}, "machine 127.0.0.1 login me password my secret", "cannot be read as a netrc"),
    ],
)
def test_a_wrong_login_is_never_quoted(fetch, monkeypatch, tmp_path, settings, netrc, message):
    for name, value in ({"EARTHDATA_TOKEN": ""} | settings).items():
        monkeypatch.setenv(name, value)
    (tmp_path / "netrc").write_text(netrc)
    with pytest.raises(lwcube.LwcubeError, match=message) as caught:
        fetch()
    assert "secret" not in str(caught.value)


def test_only_nasas_own_hosts_may_be_shown_the_login():
    """This compares text, and opens nothing."""
    owns = service.Service("https://cmr.earthdata.nasa.gov/search", "", 0, ()).owns
    assert owns("https://data.laadsdaac.earthdatacloud.nasa.gov/prod-lads/MOD03/a.hdf")
    assert not owns("http://data.laadsdaac.earthdatacloud.nasa.gov/prod-lads/MOD03/a.hdf")
    assert not owns("https://nasa.gov.example/a.hdf")
    assert not owns("https://bucket.example/a.nasa.gov")


def test_incomplete_and_night_granules_are_left_out(archive, fetch):
    archive.publish(swath("MOD03", "1035"), swath("MOD03", "2200"), swath("MOD05_L2", "2200"))
    assert len(fetch(dry_run=True).missing) == 4
    report = fetch(dry_run=True, daytime=True)
    assert names(report.missing) == [swath("MOD03"), swath("MOD05_L2")]
    assert report.notices == ["Left out 1 granule(s) for which the catalogue has no MOD05_L2."]


def test_only_the_albedo_tile_of_the_day_is_taken(archive, fetch):
    archive.publish(*[swath(f"MOD{kind}_L2") for kind in ("04", "06", "07", "11", "35")])
    assert "no MCD43A3" in fetch("verma", dry_run=True).notices[0]
    days = [date(2020, 7, 1) + timedelta(offset) for offset in range(-7, 9)]
    archive.publish(*[f"MCD43A3.A{day:%Y%j}.h18v04.061.2020200000000.hdf" for day in days])
    tiles = [name for name in names(fetch("verma", dry_run=True).missing) if "MCD43" in name]
    assert "MCD43A3.A2020183.h18v04.061.2020200000000.hdf" in tiles
    assert len(tiles) <= 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bbox": None}, "Give --bbox"),
        ({"start": "2999-01-01", "end": None}, "after today"),
        ({"instruments": "modis_tera"}, "Did you mean 'modis_terra'"),
        ({"algorithm": "chen", "instruments": "viirs_snpp"}, "(?i)viirs"),
        ({"instruments": "modis_aqua"}, "nothing to download.*MYD05_L2"),
    ],
)
def test_a_wrong_request_is_explained(fetch, settings, message):
    with pytest.raises(lwcube.LwcubeError, match=message):
        fetch(**settings)
