"""`build --fetch` against a stand-in for NASA. The cube to match is built from files on disk."""

import os
import signal
import subprocess
import sys
import threading
from collections import Counter

import pytest
from nasa_stand_in import PASSWORD, USER, serving, size_of
from toy_cubes import TOY_PLUGIN, at, contents, lattice, write

import lwcube
from lwcube._build.fetching import scratch as scratch_module

pytest.importorskip("requests")

WHERE = {"bbox": "14,46,16,48", "start": "2020-06-29", "end": "2020-07-31", "periods": "daily"}


@pytest.fixture
def nasa(monkeypatch, tmp_path):
    with serving(monkeypatch, tmp_path) as stand_in:
        yield stand_in


@pytest.fixture
def scratch(tmp_path):
    return tmp_path / "scratch"


@pytest.fixture
def fetch(build, nasa, scratch):
    def run(source=(), **settings):
        defaults = {"fetch": True, "instruments": "toy_one", "scratch": scratch, **WHERE}
        try:
            return build(source, **defaults | settings)
        finally:
            assert not list(scratch.glob("*"))

    return run


@pytest.fixture
def from_disk(build, tmp_path):
    def run(**settings):
        build(out=tmp_path / "from-disk", **WHERE | settings)
        return contents(tmp_path / "from-disk")

    return run


@pytest.fixture
def files(nasa, inputs):
    """Two granules on each side of a month's end, one with the optional product."""
    starts = [f"2020-{day}T{clock}" for day in ("06-30", "07-01") for clock in ("10:30", "21:30")]
    paths = [write(inputs, start, 300 + number) for number, start in enumerate(starts)]
    paths.append(write(inputs, starts[0], 5, product="BONUS"))
    nasa.publish(*paths)
    return [path.name for path in paths]


def days_with_pieces(cube):
    return sorted({path.parts[-3] for path in (cube / "_lwcube/pieces").glob("*/*/*")})


def ledger_text(cube):
    return "".join(path.read_text() for path in (cube / "_lwcube").rglob("*.json"))


def test_the_cube_is_that_of_the_files_whatever_befalls_the_downloads(
    nasa, fetch, from_disk, files, cube, monkeypatch, capfd
):
    monkeypatch.setenv("EARTHDATA_USERNAME", USER)
    monkeypatch.setenv("EARTHDATA_PASSWORD", PASSWORD)
    nasa.page_sizes = [1] * 5
    nasa.faults = {
        "search": ["timed out", (429, "0")],
        files[0]: [(429, "0"), "flipped"],
        files[1]: ["dropped", 503],
        files[2]: ["cut", "page"],
    }
    nasa.on_download = lambda name: (
        name == files[2] and len(nasa.tokens) == 1 and nasa.expire_token()
    )
    report = fetch(progress=True)
    assert (report.built, report.problems, len(nasa.tokens)) == (4, [], 2)
    assert contents(cube) == from_disk()
    assert nasa.downloads == Counter(files)
    assert report.downloaded_bytes == sum(granule.size for granule in nasa.granules.values())

    shown, recorded = capfd.readouterr().err, ledger_text(cube)
    assert shown.index("volume") < shown.index("/s, ")
    assert nasa.address(files[0]) in recorded
    assert "dummy" not in shown + recorded
    assert "lwcube-downloads" not in recorded


def test_again_it_gets_only_what_is_new_reprocessed_or_failed(
    nasa, fetch, from_disk, files, inputs, cube, monkeypatch
):
    nasa.faults = {files[1]: [503] * 4}
    (problem,) = fetch().problems
    assert problem.path == nasa.address(files[1])

    nasa.downloads.clear()
    newer = [write(inputs, "2020-07-01T10:30", 350, version="b"), write(inputs, "2020-07-02T10:30")]
    nasa.publish(*newer)
    assert fetch(dry_run=True).downloaded_bytes == 3 * newer[0].stat().st_size
    report = fetch()
    assert (report.built, report.unchanged, report.problems) == (3, 2, [])
    assert nasa.downloads == Counter([files[1], *(path.name for path in newer)])
    assert contents(cube) == from_disk()

    monkeypatch.setenv("EARTHDATA_TOKEN", "")
    assert (fetch().unchanged, nasa.downloads.total()) == (5, 3)


def test_a_refused_token_stops_it_and_a_new_one_goes_on(
    nasa, fetch, from_disk, files, cube, monkeypatch
):
    nasa.token_uses = 2
    with pytest.raises(lwcube.LwcubeError, match="refused the login"):
        fetch()
    monkeypatch.setenv("EARTHDATA_TOKEN", nasa.tokens[-1])
    assert not fetch().problems
    assert contents(cube) == from_disk()


def test_kept_files_and_local_ones_are_not_downloaded_again(
    nasa, fetch, build, files, inputs, tmp_path
):
    keep = tmp_path / "kept"
    fetch(inputs / files[3], keep=keep)
    assert sorted(nasa.downloads) == sorted(p.name for p in keep.rglob("*.*")) != sorted(files)
    assert build(keep, **WHERE).unchanged == 3

    next(keep.rglob(files[0])).write_bytes(bytes(nasa.granules[files[0]].size))
    nasa.downloads.clear()
    assert fetch(keep=keep, out=tmp_path / "second").built == 4
    assert nasa.downloads == Counter([files[0], files[3]])


def test_a_cube_from_disk_is_kept_current_without_its_granules(nasa, fetch, build, files):
    build(**WHERE)
    assert (fetch().unchanged, nasa.downloads.total()) == (4, 0)


def test_pruned_granules_are_fetched_again_for_a_late_one(
    nasa, fetch, build, from_disk, files, inputs, cube
):
    fetch(prune=True)
    assert days_with_pieces(cube) == ["2020-07-01"]
    late = write(inputs, "2020-06-30T12:10", 320)
    assert "Add --fetch" in str(build(late, **WHERE).problems)
    nasa.publish(late)
    assert not fetch(prune=True).problems
    assert days_with_pieces(cube) == ["2020-07-01"]
    means = {key: data for key, data in from_disk().items() if "/pieces/2020-06-30" not in key}
    assert contents(cube) == means


def test_daily_builds_that_prune_leave_the_last_days_pieces_and_those_kept_before(
    build, inputs, cube
):
    build([write(inputs, f"2020-07-0{day}T10:30") for day in (1, 2)], **WHERE)
    for day in (3, 4):
        build(write(inputs, f"2020-07-0{day}T10:30"), prune=True, **WHERE)
    assert days_with_pieces(cube) == ["2020-07-01", "2020-07-04"]


def test_a_file_that_cannot_be_read_is_named_by_its_address(nasa, fetch, files, inputs):
    (inputs / files[1]).write_text("not a granule")
    nasa.publish(inputs / files[1])
    (problem,) = fetch(optional=False).problems
    assert (problem.path, problem.cause) == (nasa.address(files[1]), "it is not a toy file")
    assert files[4] not in nasa.downloads


def test_downloads_run_ahead_but_only_within_the_space(nasa, fetch, inputs, scratch, monkeypatch):
    paths = [write(inputs, f"2020-07-01T{hour:02}:00", delay=0.1) for hour in range(8)]
    nasa.publish(*paths)
    size = paths[0].stat().st_size
    monkeypatch.setattr(scratch_module, "BYTES_A_WORKER", int(2.5 * size))
    waiting = []
    nasa.on_download = lambda name: waiting.append(size_of(scratch))
    assert fetch().built == 8
    assert max(waiting) == size  # another granule was there, but never two


def test_a_kill_leaves_nothing_once_it_is_run_again(nasa, fetch, from_disk, files, cube, scratch):
    flags = [f"--{key}={value}" for key, value in WHERE.items()]
    flags += ["--fetch", "--algorithm=toy", "--instruments=toy_one", "--workers=1"]
    command = [sys.executable, "-m", "lwcube", "build", *flags, "--out", cube, "--scratch", scratch]
    reached, killed = threading.Event(), threading.Event()
    nasa.on_download = lambda name: name == files[3] and (reached.set(), killed.wait(120))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([TOY_PLUGIN, *sys.path])}
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
        reached.wait(120)
        process.send_signal(signal.SIGKILL)
    killed.set()
    assert list(scratch.glob("*"))
    assert not fetch().problems
    assert contents(cube) == from_disk()
    assert nasa.downloads[files[0]] == 1


def test_sites_hold_their_surroundings_only(build, inputs, cube, tmp_path):
    write(inputs, where=lattice(shape=(60, 60)))
    (table := tmp_path / "sites.csv").write_text(
        "Site;Latitude;Longitude\nA;47,0;15,0\nB;40;-105\n"
    )
    build(sites=table, radius=3, periods="daily")
    values = [at(cube, lat=47 + km / 111.2)["lwup"].item() for km in (0, 2.9, 4.5)]
    assert values == pytest.approx([300, 300, float("nan")], nan_ok=True)
    assert build(sites=[(255, 40), (15, 47)], radius=3).unchanged == 1
    with pytest.raises(lwcube.CubeError, match=r"3 km around 2 site.*not the 5 km"):
        build(sites=table)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fetch": False}, "need --fetch"),
        ({"start": None}, "Give --start"),
        ({"sites": [(15, 47)]}, "--bbox or --sites, not both"),
        ({"radius": 3}, "Give --sites too"),
        ({"bbox": None, "sites": [(15, 47)], "radius": "nan"}, "give kilometres"),
        ({"keep": __file__}, "is a file"),
        ({"start": "2020-07-10"}, "(?s)Nothing could be built.*no VALUE"),
    ],
)
def test_a_wrong_request_is_explained_and_leaves_no_cube(fetch, files, cube, settings, message):
    with pytest.raises(lwcube.LwcubeError, match=message):
        fetch(**settings)
    assert not cube.exists()
