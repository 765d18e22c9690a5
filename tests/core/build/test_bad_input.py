import os

import pytest
from toy_cubes import at, contents, write

import lwcube


def test_each_unusable_granule_is_named_and_the_rest_is_built(build, inputs, cube):
    write(inputs, "2020-07-01T10:30")
    causes = {
        b"<html>": "it is not a toy file",
        b"crash": "crashed the process (SIGSEGV)",
        b"hangs": "did not end in 12 s",
        b"wrong": "IndexError: a bug in the reader",
    }
    build(periods="daily")  # so that the short timeout does not meet numba's compiler
    expected = {}
    for day, (content, cause) in enumerate(causes.items(), 2):
        path = write(inputs, f"2020-07-0{day}T10:30")
        path.write_bytes(content)
        expected[str(path)] = cause
    expected[str(write(inputs, "2020-07-06T10:30", product="BONUS"))] = (
        "lacks VALUE (for toy_value)"
    )
    (inputs / "renamed.bin").write_bytes(b"crash")
    expected[str(inputs / "renamed.bin")] = "opening it crashed"
    for name, cause in [
        ("07T103000.a.toy.gz", "compressed"),
        ("08T103000.a.toy.part", "unfinished"),
    ]:
        (path := inputs / f"VALUE.one.202007{name}").touch()
        expected[str(path)] = cause
    (inputs / "VALUE.one.20200701T103000.a.toy.part").touch()  # since finished
    (inputs / "notes.docx").write_text("unrelated")

    report = build(timeout=12, periods="daily")
    assert {p.path: expected[p.path] in p.cause for p in report.problems} == dict.fromkeys(
        expected, True
    )
    assert (report.exit_status, report.missing_products) == (3, {"VALUE": 1})
    assert at(cube).lwup.values.tolist() == [300]
    assert build(write(inputs, "2020-07-03T10:30"), periods="daily").built == 1


def test_with_nothing_usable_it_says_what_was_found_and_needed(build, inputs, cube):
    write(inputs, product="BONUS")
    (inputs / "photo.jpg").write_text("")
    with pytest.raises(lwcube.LwcubeError) as refusal:
        build()
    assert "Found: 1 BONUS, 1 file(s) that no reader knows" in str(refusal.value)
    assert "toy needs VALUE (for toy_value)" in str(refusal.value)
    assert not cube.exists()


@pytest.mark.parametrize("limit", [{"start": "2021-01-01"}, {"bbox": "0,-20,10,-10"}])
def test_granules_all_outside_what_was_asked_leave_no_cube(build, inputs, cube, limit):
    write(inputs)
    with pytest.raises(lwcube.LwcubeError, match=r"1 granule\(s\) lie outside"):
        build(**limit)
    assert not cube.exists()


def test_start_and_end_are_inclusive(build, inputs, cube):
    for day in "1234":
        write(inputs, f"2020-07-0{day}T23:55")
    report = build(start="2020-07-02", end="2020-07-03")
    assert (report.built, report.skipped, at(cube).time.size) == (2, 2, 2)


@pytest.mark.parametrize("occupant", ["", "thesis.tex", ".zgroup"])
def test_an_out_that_is_no_cube_is_refused_and_untouched(build, inputs, cube, occupant):
    write(inputs)
    (cube / occupant).parent.mkdir(exist_ok=True)
    (cube / occupant).write_text("precious")
    with pytest.raises(lwcube.CubeError, match="not an lwcube cube"):
        build()
    assert (cube / occupant).read_text() == "precious"
    assert not occupant or os.listdir(cube) == [occupant]


def test_odd_names_links_and_globs_give_the_same_cube(build, inputs, cube, tmp_path):
    write(inputs)
    build()
    odd = tmp_path / os.fsdecode(b"donn\xe9es [2020] *") / "été #1"
    path = write(odd)
    (odd / "knot").symlink_to("knot")
    (odd / "loop").symlink_to(odd.parent)
    (odd / f"._{path.name}").write_bytes(b"crash")
    for n, source in enumerate([odd.parent, f"{tmp_path}/don*/*/*.toy", [path, odd, path]]):
        out = odd / f"cube [{n}] %41#?.zarr"
        report = build(source, out=out)
        assert (report.built, report.problems, report.notices) == (1, [], [])
        assert contents(out) == contents(cube)
        assert lwcube.verify(out) == []


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--algorithm", "glas"], "Did you mean 'glass'?"),
        (["--set", "ofset=1"], "Did you mean 'offset'?"),
        (["--set", "offset=warm"], "--set offset=warm: Input should be a valid number"),
        (["--set", "offset"], "KEY=VALUE"),
        (["--set", "table=absent.json"], "No such file"),
        (["--bbox", "10,50,20,40"], "W,S,E,N"),
        (["--bbox", "nan,0,1,1"], "W and E"),
        (["--bbox", "0,0,1,1", "--tiles", "h18v08"], "not both"),
        (["--tiles", "h36v04"], "h00v00 to h35v17"),
        (["--start", "01/02/2020"], "2020-07-31"),
        (["--start", "2020-02-01", "--end", "2020-01-01"], "is after"),
        (["--periods", "weekly"], "8day, daily, monthly"),
        (["--grid", "1deg"], "1km, 5km"),
        (["--workers", "0"], "from 1"),
    ],
)
def test_wrong_usage_exits_with_2(cli, inputs, cube, flags, said):
    write(inputs)
    result = cli("build", inputs, "--algorithm", "toy", "--out", cube, "--dry-run", *flags)
    assert result.status == 2
    assert said in result.err


def test_a_dry_run_reports_and_writes_nothing(cli, build, inputs, cube):
    write(inputs, "2020-07-01T10:30")
    write(inputs, "2020-07-02T10:30", product="BONUS")
    out = cli("build", inputs, "--algorithm", "toy", "--out", cube, "--dry-run").out
    assert "1 granule(s) to build" in out
    assert "Missing VALUE: 1 granule(s)" in out
    assert "Estimated size: about" in out
    assert not cube.exists()
    build()
    assert build(dry_run=True).unchanged == 1


def test_the_commands_and_their_exit_statuses(cli, inputs, cube):
    write(inputs)
    result = cli("build", inputs, "absent", "--algorithm", "toy", "--out", cube, "--workers", 2)
    assert result.status == 3
    assert "absent: no such file or folder" in result.err
    assert "1km/daily" in cli("info", cube).out
    assert "--set offset=VALUE (default 0.0)" in cli("plugins", "toy").out
    assert "[toy 1.0]" in cli("plugins").out
    assert cli("verify", cube).status == 0
    min(cube.glob("1km/daily/lwup/0/*/*")).unlink()
    assert cli("verify", cube).status == 1
    assert cli("prune", cube).status == 1
    assert "not an lwcube cube" in cli("info", inputs).err


def test_a_cube_from_a_later_release_is_refused(build, inputs, cube):
    write(inputs)
    build()
    state = cube / "_lwcube/state.json"
    state.write_text(state.read_text().replace('"format":1', '"format":2'))
    with pytest.raises(lwcube.CubeError, match="Upgrade lwcube"):
        lwcube.info(cube)


def test_a_granule_with_nothing_in_range_is_named(build, inputs):
    write(inputs, "2020-07-01T10:30", 300)
    wrong = write(inputs, "2020-07-02T10:30", 3)
    (problem,) = build().problems
    assert (problem.path, "outside the physical range" in problem.cause) == (str(wrong), True)
