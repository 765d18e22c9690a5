"""A cube goes on growing while its algorithm is corrected."""

from functools import partial

import numpy as np
import pytest
from toy_cubes import at, write

import lwcube

pytestmark = pytest.mark.filterwarnings("ignore:.*hold values from before")


@pytest.fixture
def release(revision_file, monkeypatch):
    monkeypatch.setenv("TOY_REVISION_FILE", str(revision_file))
    revision_file.write_text("1")
    return lambda revision: revision_file.write_text(str(revision))


@pytest.fixture
def revised(build, release):
    return partial(build, algorithm="toy-revised", tiles="h19v04")


def test_older_days_are_named_until_they_are_redone(revised, release, inputs, cube, cli):
    first, second, third = (write(inputs, f"2020-07-0{day}T10:30", 300) for day in (1, 2, 3))
    assert revised([first, second]).notices == []
    release(2)
    assert lwcube.info(cube)["older_days"] == ["2020-07-01", "2020-07-02"]

    (notice,) = revised(third).notices
    assert "2 day(s) hold values from before revision 2" in notice
    assert "2020-07-01 to 2020-07-02. To redo them" in notice
    assert notice in cli("info", cube).out
    with pytest.warns(UserWarning, match="2020-07-01 to 2020-07-02"):
        assert lwcube.open(cube).attrs["algorithm_revision"] == "1, 2"
    models = {"lwup": "fit 2", "lwup (revision 1)": "fit 1"}
    assert lwcube.info(cube)["models"] == {"toy_one": models}
    np.testing.assert_allclose(at(cube).lwup, [300, 300, 310])

    report = revised()
    assert (report.built, report.unchanged, report.notices) == (2, 1, [])
    np.testing.assert_allclose(at(cube, "1km/monthly").lwup, [310])
    assert lwcube.info(cube)["older_values"] == "none"
    assert lwcube.info(cube)["models"] == {"toy_one": {"lwup": "fit 2"}}


def test_new_variables_come_where_they_can_be_made(revised, release, inputs, cube):
    for day in (1, 3):
        write(inputs, f"2020-07-0{day}T10:30", 300)
        write(inputs, f"2020-07-0{day}T21:30", 300)
    revised()
    lwcube.prune(cube)
    release(2)
    assert revised(write(inputs / "late", "2020-07-05T10:30", 300)).problems == []

    cell = at(cube).isel(time=[0, 2, 4])
    np.testing.assert_allclose(cell.lwup, [300, 300, 310])
    np.testing.assert_allclose(cell.lwup_24h, [np.nan, 300, np.nan])
    np.testing.assert_allclose(cell.lwup_night_pass, [np.nan, 300, np.nan])
    np.testing.assert_allclose(cell.lwdn, [np.nan, np.nan, 300])
    np.testing.assert_allclose(at(cube, "1deg/monthly", 15.01, 47.01).lwup_24h, [300])
    passes = lwcube.open(cube, period="overpass", start="2020-07-03").lwcube.point(15, 47)
    np.testing.assert_allclose(passes.lwdn, [np.nan, np.nan, 300])
    assert lwcube.verify(cube) == []


def test_an_older_installation_is_refused(revised, release, inputs):
    write(inputs)
    release(2)
    revised()
    release(1)
    with pytest.raises(lwcube.CubeError, match=r"built with revision 2.*Upgrade"):
        revised()


def test_options_left_out_are_the_cubes(build, inputs, cube, tmp_path):
    (table := tmp_path / "table").write_text("weights")
    write(inputs, "2020-07-01T10:30", 300)
    build(options={"offset": 5, "table": table})
    write(inputs, "2020-07-02T10:30", 300)
    assert build().notices == [f"The cube's own options are kept: offset=5.0, table={table}."]
    np.testing.assert_allclose(at(cube).lwup, [305, 305])

    with pytest.raises(lwcube.CubeError, match=r"option offset is 5\.0, not 0\.0"):
        build(options={"offset": 0})
    table.write_text("other weights")
    with pytest.raises(lwcube.CubeError, match="Give that file with --set table=FILE"):
        build()
