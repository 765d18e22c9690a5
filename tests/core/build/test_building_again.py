"""However the granules arrive, the cube ends byte for byte as one build would make it."""

import os
import shutil
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from toy_cubes import at, contents, lattice, write, written_times

import lwcube
from lwcube._cube.ledger.ledger import Ledger
from lwcube._cube.storage.store import ObjectStore
from lwcube._cube.verify import find_damage

DAYS = ["2020-12-28", "2020-12-30", "2020-12-31", "2021-01-01", "2021-01-02", "2021-01-09"]


@pytest.fixture
def six_days(inputs):
    return [write(inputs, f"{day}T10:30", 300 + 5 * n) for n, day in enumerate(DAYS)]


@pytest.fixture
def assert_as_one_build(build, cube, tmp_path):
    def check(source, **settings):
        build(source, out=tmp_path / "once.zarr", **settings)
        assert contents(cube) == contents(tmp_path / "once.zarr")
        assert lwcube.verify(cube) == []

    return check


@pytest.mark.parametrize(
    ("batches", "zarr_format"),
    [([[0, 1, 2], [3, 4, 5]], 2), ([[3, 4, 5], [0, 1, 2]], 2), ([[4], [5, 2], [0, 3], [1]], 3)],
)
def test_days_may_come_in_any_order(build, six_days, assert_as_one_build, batches, zarr_format):
    for batch in batches:
        assert build([six_days[n] for n in batch], zarr_format=zarr_format).built == len(batch)
    assert_as_one_build(six_days[::-1], zarr_format=zarr_format)


def test_nothing_new_writes_nothing(build, six_days, cube):
    build()
    before = written_times(cube)
    report = build()
    assert (report.built, report.unchanged, report.exit_status) == (0, 6, 0)
    assert written_times(cube) == before


def test_a_late_granule_rewrites_only_its_tile_day_and_periods(build, six_days, inputs, cube):
    write(inputs, "2021-01-02T16:00", where=lattice(-100, 45))
    build()
    before = written_times(cube)
    write(inputs, "2021-01-02T12:10", 400, where=lattice(16, 47))
    report = build()
    assert (report.built, report.unchanged) == (1, 7)
    changed = {key for key, time in written_times(cube).items() if before.get(key) != time}
    assert {
        key for key in changed if key.startswith("5km") and "/lwup/" in key and "/." not in key
    } == {
        "5km/daily/lwup/5/4/19",
        "5km/8day/lwup/1/4/19",
        "5km/monthly/lwup/1/4/19",
    }
    assert len({key.split("/")[3] for key in changed if "/pieces/" in key}) == 1


def test_the_newest_version_is_used_once_and_recorded(build, inputs, cube, assert_as_one_build):
    old = write(inputs, value=300, version="006", where=lattice(-100, 45))
    build()
    new = write(inputs, value=320, version="061")
    assert "1 file(s) were duplicates" in build().notices[0]
    assert (at(cube).lwup.item(), at(cube).lwup_count.item()) == (320, 1)
    assert at(cube, "1km/monthly", -100, 45).lwup.isnull()
    assert new.name in (cube / "_lwcube/ledger/granules/2020-07-01.json").read_text()
    assert build(old).unchanged == 1
    assert_as_one_build(new)


def test_a_late_optional_product_joins_the_recorded_files(build, inputs, cube, tmp_path):
    write(inputs, value=300)
    build()
    assert build(write(tmp_path / "late", value=7, product="BONUS")).built == 1
    assert at(cube).lwup == 307
    assert build().unchanged == 1
    assert at(cube).lwup == 307


def test_a_copy_is_not_a_change_but_new_content_is(build, inputs, cube, tmp_path):
    original = write(inputs, value=300)
    build()
    (tmp_path / "moved").mkdir()
    copy = shutil.copyfile(original, tmp_path / "moved" / original.name)
    os.utime(copy, (1e9, 1e9))
    assert build(copy).unchanged == 1
    write(copy.parent, value=350)  # the same name and size
    assert build(copy).built == 1
    assert at(cube).lwup == 350


def test_periods_can_be_added_later(build, six_days, cube, assert_as_one_build):
    build(periods="daily")
    assert not (cube / "1km/monthly").exists()
    build(six_days[0], periods="monthly,8day")
    assert_as_one_build(six_days)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"options": {"offset": "2"}}, "option offset is 0.0, not 2.0"),
        ({"grid": "5km"}, "grid is 1km, not 5km"),
        ({"tiles": "h19v04"}, "region is the whole globe, not the tiles h19v04"),
        ({"algorithm": "cheng"}, "algorithm is toy, not cheng"),
        ({"zarr_format": 3}, "zarr format is 2, not 3"),
    ],
)
def test_other_settings_are_refused_by_name(build, inputs, cube, change, named):
    write(inputs)
    build(periods="daily")
    before = written_times(cube)
    with pytest.raises(lwcube.CubeError, match=named):
        build(**change)
    assert written_times(cube) == before


def test_a_model_file_may_move_but_not_change(build, inputs, tmp_path, monkeypatch):
    write(inputs)
    for name, text in [("a", "weights"), ("moved", "weights"), ("b", "other weights")]:
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    build(options={"table": "a"})
    assert build(options={"table": "moved"}).unchanged == 1
    with pytest.raises(lwcube.CubeError, match="option table is sha256:"):
        build(options={"table": "b"})
    monkeypatch.setenv("TOY_MODEL", "refit in a later release")
    with pytest.raises(lwcube.CubeError, match="other models for toy_one"):
        build(options={"table": "a"})


@pytest.mark.parametrize(
    "pattern",
    [
        "1km/daily/lwup/2/*/*",
        "5km/daily/lwup_coverage/0/*/*",
        "1km/8day/lwup_count/1/*/*",
        "1deg/monthly/lwup/0/0/0",
        "1km/daily/time/0",
        ".zmetadata",
        "_lwcube/pieces/2020-12-30/*/*",
    ],
)
def test_verify_finds_damage_and_building_again_repairs_it(build, six_days, cube, pattern):
    build(six_days[:4])
    whole = contents(cube)
    victim = min(cube.glob(pattern))
    key = victim.relative_to(cube)
    victim.write_bytes(victim.read_bytes()[:-1] + b"?")
    assert lwcube.verify(cube) == [f"{key} is damaged"]
    victim.unlink()
    assert lwcube.verify(cube) == [f"{key} is missing"]
    build(six_days[:4])
    assert contents(cube) == whole
    assert lwcube.verify(cube) == []


@pytest.mark.parametrize("kind", ["daily", "granules"])
def test_a_damaged_record_is_found_and_made_again(build, six_days, cube, kind):
    build(six_days[:2])
    whole = contents(cube)
    (cube / (key := f"_lwcube/ledger/{kind}/{DAYS[0]}.json")).write_text("")
    assert lwcube.verify(cube) == [f"{key} is damaged"]
    build(six_days[:2])
    assert (lwcube.verify(cube), contents(cube)) == ([], whole)


def test_a_stray_chunk_is_found_and_removed(build, six_days, cube):
    build(six_days[:2])
    whole = contents(cube)
    shutil.copytree(cube / "1deg/daily/lwup/0", cube / "1deg/daily/lwup/1")
    assert lwcube.verify(cube) == ["1deg/daily/lwup/1/0/0 is not in the ledger"]
    build(six_days[0])
    assert contents(cube) == whole


def test_a_broken_newer_version_leaves_the_earlier_values(build, inputs, cube):
    build(write(inputs, value=300))
    write(inputs, value=320, version="b").write_bytes(b"<html>")
    (problem,) = build([inputs, write(inputs, "2020-07-02T10:30")]).problems
    assert "keeps this granule's earlier values" in problem.remedy
    assert at(cube).lwup[0] == 300


def test_a_lost_period_record_is_found_and_made_again(build, six_days, cube):
    build()
    whole = contents(cube)
    (cube / "_lwcube/ledger/daily/2020-12-30.json").unlink()
    assert lwcube.verify(cube) == ["_lwcube/ledger/daily/2020-12-30.json is missing"]
    build()
    assert lwcube.verify(cube) == []
    assert contents(cube) == whole


def test_unverified_damage_never_enters_a_mean(build, six_days, cube, assert_as_one_build):
    build(six_days[:2])
    for victim in [*cube.glob("1km/daily/lwup/0/*/*"), *cube.glob("_lwcube/pieces/2020-12-28/*/*")]:
        victim.write_bytes(b"junk")
    build(six_days[2])
    assert_as_one_build(six_days[:3])


def test_pruning_keeps_the_means_and_a_late_granule_brings_its_day_back(
    build, six_days, inputs, cube
):
    build()
    assert lwcube.prune(cube) == 5
    assert {path.parts[-3] for path in cube.glob("_lwcube/pieces/*/*/*")} == {DAYS[-1]}
    assert lwcube.verify(cube) == []
    assert build().unchanged == 6

    build(write(inputs, f"{DAYS[0]}T12:10", 320))
    np.testing.assert_allclose(at(cube).lwup[0], 310)

    six_days[1].rename(aside := cube.parent / six_days[1].name)
    report = build([write(inputs, f"{DAYS[1]}T12:10", 325), write(inputs, "2021-01-10T10:30", 333)])
    assert any(f"{DAYS[1]} is not up to date" in problem.cause for problem in report.problems)
    assert "unfinished" in lwcube.verify(cube)[0]
    np.testing.assert_allclose(at(cube).lwup.sel(time=[DAYS[1], "2021-01-10"]), [305, 333])
    build([inputs, aside])
    assert at(cube).lwup.sel(time=DAYS[1]) == 315
    assert lwcube.verify(cube) == []


def test_pruned_granules_are_restored_from_where_they_were_last_seen(build, six_days, inputs, cube):
    build()
    moved = inputs.rename(cube.parent / "moved")
    assert build(moved).unchanged == 6
    lwcube.prune(cube)
    assert build(write(inputs, f"{DAYS[0]}T12:10", 320)).problems == []


def test_pruning_keeps_what_tomorrow_needs(build, inputs, cube):
    write(inputs, "2020-07-01T10:30")
    write(inputs, "2020-07-01T23:59:55", seconds=np.arange(20))
    build()
    assert lwcube.prune(cube) == 0


def test_lost_records_never_thin_a_mean(build, six_days, cube, assert_as_one_build):
    build(six_days[:2])
    (cube / f"_lwcube/ledger/daily/{DAYS[0]}.json").unlink()
    (cube / f"_lwcube/ledger/granules/{DAYS[1]}.json").unlink()
    with pytest.raises(lwcube.CubeError, match=f"all 1 granule.s. of {DAYS[1]}"):
        build(six_days[2])
    build(six_days[1])
    assert_as_one_build(six_days[:3])


def test_many_damaged_days_are_all_mended(build, inputs, cube, assert_as_one_build):
    for day in range(1, 7):
        write(inputs, f"2020-07-{day:02}T10:30", 300 + day)
    build(periods="monthly")
    for victim in cube.glob("1km/daily/lwup/*/*/*"):
        victim.unlink()
    build(write(inputs, "2020-07-20T10:30"), periods="monthly")
    assert_as_one_build(inputs, periods="monthly")


def test_false_damage_deletes_nothing(build, inputs, cube, monkeypatch):
    """An earlier day is built, and so every chunk renumbered, while a pruned cube is verified."""
    for day in (3, 4, 6):
        write(inputs / "late", f"2020-07-0{day}T10:30", 300 + day)
    build(inputs / "late")
    lwcube.prune(cube)
    shutil.rmtree(inputs / "late")
    stale = Ledger.open(ObjectStore(cube))
    build(write(inputs, "2020-07-01T10:30", 301))

    false_damage = find_damage(stale)
    assert len(false_damage) > 10
    stale.save_damage(sorted(false_damage))
    assert build(write(inputs, "2020-07-08T10:30", 308)).problems == []
    np.testing.assert_allclose(at(cube).lwup.dropna("time"), [301, 303, 304, 306, 308])
    assert lwcube.verify(cube) == []

    ledgers = iter([stale, Ledger.open(ObjectStore(cube))])
    monkeypatch.setattr(Ledger, "open", lambda objects: next(ledgers))
    assert lwcube.verify(cube) == [
        "a build changed the cube while it was being verified: verify it again"
    ]
    assert stale.damage() == []


@pytest.mark.parametrize(
    "start",
    [
        "2020-07-02T08:00+10:00",
        datetime.fromisoformat("2020-07-02T08:00+10:00"),
        np.datetime64("2020-07-01T23:00", "ns"),
        pd.Timestamp("2020-06-30T20:00-05:00"),
    ],
    ids=repr,
)
def test_a_moment_stands_for_its_utc_day(build, inputs, start):
    for day in ("06-30", "07-01", "07-02"):
        write(inputs, f"2020-{day}T10:30")
    assert build(start=start, dry_run=True).built == 2
