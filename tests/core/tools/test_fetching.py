"""The real earthaccess searches and logs in, against a stand-in for NASA on loopback."""

import dataclasses
import hashlib
import json
import threading
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

import lwcube
from lwcube._tools import earthdata

earthaccess = pytest.importorskip("earthaccess")

WHERE = {"bbox": "5,42,10,47", "start": "2020-07-01", "end": "2020-07-01"}
FLAGS = [f"--{key}={value}" for key, value in WHERE.items()]


def swath(product, clock="1030", collection="061", day=183):
    return f"{product}.A2020{day}.{clock}.{collection}.2020184000000.hdf"


class Archive(ThreadingHTTPServer):
    """Serves each of `names`, whose content is its name, unless `faults` gives other answers."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.names, self.searches, self.downloads, self.faults = [], [], [], {}

    def record(self, name):
        checksum = {"Algorithm": "MD5", "Value": hashlib.md5(name.encode()).hexdigest()}
        about = {
            "DayNightFlag": "Night" if ".2200." in name else "Day",
            "ArchiveAndDistributionInformation": [
                {"Name": name, "SizeInBytes": len(name), "Checksum": checksum}
            ],
        }
        links = [{"Type": "GET DATA", "URL": f"{self.url}/{n}"} for n in (name, f"{name}.xml")]
        return {"meta": {}, "umm": {"DataGranule": about, "RelatedUrls": links}}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        archive, url = self.server, urlsplit(self.path)
        headers, status = {"Content-Type": "application/octet-stream"}, 200
        if url.path.startswith("/search/"):
            archive.searches.append(query := parse_qs(url.query))
            found = [n for n in archive.names if n.split(".")[0] == query["short_name"][0]]
            body = json.dumps({"items": list(map(archive.record, found))})
            headers["CMR-Hits"] = len(found)
        else:
            archive.downloads.append(body := url.path[1:])
            status = 200 if self.headers["Authorization"] == "Bearer dummy" else 401
            if archive.faults.get(body):
                status, body = archive.faults[body].pop(0)
        self.send_response(status)
        for key, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def archive(monkeypatch, tmp_path):
    with Archive() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        system = dataclasses.replace(
            earthaccess.PROD, cmr_base_url=f"{server.url}/search/", edl_hostname="127.0.0.1"
        )
        monkeypatch.setattr(earthaccess.auth, "PROD", system)
        monkeypatch.setattr(earthdata, "_PAUSES", (0, 0))
        for name in ("EARTHDATA_USERNAME", "EARTHDATA_PASSWORD"):
            monkeypatch.delenv(name, raising=False)
        settings = {"EARTHDATA_TOKEN": "dummy", "NETRC": tmp_path / "none", "no_proxy": "127.0.0.1"}
        for name, value in settings.items():
            monkeypatch.setenv(name, str(value))
        yield server
        server.shutdown()


@pytest.fixture
def fetch(archive, tmp_path):
    def run(algorithm="cheng-vapour", **more):
        defaults = {"instruments": "modis_terra", "out": tmp_path / "in", **WHERE}
        return lwcube.fetch(algorithm=algorithm, **defaults | more)

    archive.names += [swath("MOD03"), swath("MOD05_L2")]
    return run


def names(paths):
    return sorted(path.name for path in paths)


def test_it_gets_exactly_what_cheng_needs_and_shows_the_volume_first(archive, cli, tmp_path):
    kinds = ("03", "021KM", "35_L2", "05_L2")
    needed = [swath(prefix + kind) for prefix in ("MOD", "MYD") for kind in kinds]
    others = [swath("MOD06_L2"), swath("MOD11_L2"), swath("MOD03", collection="006")]
    archive.names += needed + others + [swath(f"MOD{kind}", "2355", day=182) for kind in kinds]
    result = cli("fetch", "--algorithm", "cheng", *FLAGS, "--out", tmp_path)
    assert result.status == 0
    assert sorted(archive.downloads) == names(tmp_path.rglob("*.*")) == sorted(needed)
    assert result.err.index("volume") < result.err.index("1/8")
    assert archive.searches[0]["bounding_box"] == ["5.0,42.0,10.0,47.0"]
    assert archive.searches[0]["temporal[]"] == ["2020-07-01T00:00:00Z,2020-07-01T23:59:59Z"]
    dry_run = lwcube.build(tmp_path, algorithm="cheng", out=tmp_path / "cube", dry_run=True)
    assert not dry_run.problems


def test_options_change_the_products(archive, fetch):
    archive.names += [swath(product) for product in ("MOD021KM", "MOD35_L2", "MOD11_L2")]
    report = fetch("cheng", options={"lwdn": False}, optional=True, dry_run=True)
    assert {path.parts[-3] for path in report.missing} == {
        "MOD03",
        "MOD021KM",
        "MOD35_L2",
        "MOD11_L2",
    }


def test_it_skips_what_is_there_and_replaces_what_is_cut_short(archive, fetch, tmp_path):
    (tmp_path / "in/old").mkdir(parents=True)
    whole, cut = (tmp_path / "in/old" / name for name in archive.names)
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


def test_a_bad_transfer_is_tried_again_and_never_kept(archive, fetch, tmp_path):
    mended, lost = archive.names
    archive.faults = {mended: [(503, ""), (200, mended[:9])], lost: [(200, lost.lower())] * 3}
    report = fetch()
    assert "checksum" in str(*report.problems)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == [mended]


def test_a_refused_login_stops_it(fetch, monkeypatch):
    monkeypatch.setenv("EARTHDATA_TOKEN", "expired")
    with pytest.raises(lwcube.LwcubeError, match="refused the login"):
        fetch()


def test_incomplete_and_night_granules_are_left_out(archive, fetch):
    archive.names += [swath("MOD03", "1035"), swath("MOD03", "2200"), swath("MOD05_L2", "2200")]
    assert len(fetch(dry_run=True).missing) == 4
    report = fetch(dry_run=True, daytime=True)
    assert names(report.missing) == [swath("MOD03"), swath("MOD05_L2")]
    assert report.notices == ["Left out 1 granule(s) for which the catalogue has no MOD05_L2."]


def test_only_the_albedo_tile_of_the_day_is_taken(archive, fetch):
    archive.names += [swath(f"MOD{kind}_L2") for kind in ("04", "06", "07", "11", "35")]
    assert "no MCD43A3" in fetch("verma", dry_run=True).notices[0]
    days = [date(2020, 7, 1) + timedelta(offset) for offset in range(-7, 9)]
    archive.names += [f"MCD43A3.A{day:%Y%j}.h18v04.061.2020200000000.hdf" for day in days]
    tiles = [name for name in names(fetch("verma", dry_run=True).missing) if "MCD43" in name]
    assert "MCD43A3.A2020183.h18v04.061.2020200000000.hdf" in tiles
    assert len(tiles) <= 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bbox": None}, "Give --bbox"),
        ({"end": "2030-01-01"}, "at most 366 days"),
        ({"instruments": "modis_tera"}, "Did you mean 'modis_terra'"),
        ({"instruments": "viirs_snpp"}, "No installed reader supplies water_vapour"),
        ({"instruments": "modis_aqua"}, "nothing to download.*MYD05_L2"),
    ],
)
def test_a_wrong_request_is_explained(fetch, settings, message):
    with pytest.raises(lwcube.LwcubeError, match=message):
        fetch(**settings)
