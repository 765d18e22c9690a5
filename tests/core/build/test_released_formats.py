"""Cubes of each released format still open, verify and grow. Never regenerate these archives.

format-1 holds the toy plugin's granules on h19v04: 300 at 10:30 and 280 at 21:30 on 2020-07-02.
algorithms-1 holds a cube of each built-in algorithm at revision 1, from `released.write_day` for
the same day.
"""

import functools
import tarfile
from pathlib import Path

import numpy as np
import pytest
import released
from toy_cubes import at, write

import lwcube


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_format_1(build, inputs, tmp_path, zarr_format):
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    cube = tmp_path / f"zarr{zarr_format}.zarr"
    assert lwcube.verify(cube) == []
    for grid in ("1km", "5km", "1deg"):
        month = lwcube.open(cube, grid=grid, period="monthly").lwcube.point(15.01, 47.01)
        assert month.lwup.values.tolist() == [pytest.approx(290)]
    passes = lwcube.open(cube, period="overpass").lwcube.point(15, 47)
    np.testing.assert_allclose(passes.lwup, [300, 280])

    write(inputs, "2020-07-01T10:30", 350)
    write(inputs, "2020-07-02T12:10", 320)
    assert build(out=cube, tiles="h19v04", zarr_format=zarr_format).problems == []
    np.testing.assert_allclose(at(cube).lwup, [350, 300])
    np.testing.assert_allclose(at(cube, "1km/monthly").lwup, [325])
    # It gains the passes, but keeps its rule: pooling would take in the first day's 350.
    np.testing.assert_allclose(at(cube).lwup_day_pass, [350, 310])
    assert at(cube, "1km/monthly").lwup_24h == at(cube).lwup_24h[1]


@pytest.fixture(scope="module")
def granules(tmp_path_factory):
    return functools.cache(lambda *when: released.write_day(tmp_path_factory.mktemp("in"), *when))


@pytest.mark.parametrize(
    "algorithm", ["chen", "cheng", "cheng-vapour", "glass", "jiao", "lst-emissivity", "verma"]
)
@pytest.mark.filterwarnings("ignore:.*hold values from before")
def test_a_released_cube_takes_a_further_day(build, granules, tmp_path, algorithm):
    with tarfile.open(Path(__file__).with_name("algorithms-1.tar.xz")) as archive:
        members = [member for member in archive if member.name.startswith(f"{algorithm}.zarr")]
        archive.extractall(tmp_path, members, filter="data")
    cube, place = tmp_path / f"{algorithm}.zarr", released.place(algorithm)
    name = lwcube.info(cube)["variables"][0]
    assert lwcube.verify(cube) == []
    (before,) = lwcube.open(cube)[name].lwcube.point(*place).values

    # No options are repeated: verma's albedo is the cube's own.
    report = build(granules(place, "2020-07-03"), out=cube, **released.settings(algorithm))
    assert (report.built, report.problems, lwcube.verify(cube)) == (1, [], [])
    old, new = lwcube.open(cube)[name].lwcube.point(*place).values
    assert old == before
    assert np.isfinite(new)
    revised = lwcube.plugin.find_algorithm(algorithm).revision > 1
    assert any("before revision" in notice for notice in report.notices) == revised
    assert lwcube.info(cube)["older_days"] == ["2020-07-02"] * revised
