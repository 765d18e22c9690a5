"""What stays in the folder of downloads, and what makes way."""

import contextlib
from datetime import datetime, timedelta

import pytest
from nasa_stand_in import size_of

from lwcube._build.fetching.scratch import Scratch, Visit
from lwcube._inputs.archive.remote_file import RemoteFile


@pytest.fixture
def visit(tmp_path):
    """Runs a task on a day, with its own file and some shared ones. Gives those it had to get."""

    def run(day, shared, room, name="this"):
        own = RemoteFile(f"archive/granule-{day}", 200)
        shared = [RemoteFile(f"archive/{name}", 390) for name in shared]
        scratch = Scratch(str(tmp_path), "cube", name, room)
        moment, got = datetime(2020, 1, 1) + timedelta(day), []
        with contextlib.closing(Visit(scratch, 1, moment, shared)) as held:
            held.reserve([own, *shared])
            for file in (own, *shared):
                with held.place_of(file) as path:
                    if not path.exists():
                        path.write_bytes(bytes(file.size))
                        got.append(file.name)
            run.peak = max(run.peak, size_of(tmp_path))
        return got[1:]

    run.peak = 0
    return run


@pytest.mark.parametrize(("room", "peak"), [(1000, 200 + 2 * 390), (10**9, 200 + 4 * 390)])
def test_shared_files_are_got_once_and_do_not_pile_up(visit, room, peak):
    """With room to spare, the map and the files of three days are held."""
    got = [name for half in range(60) for name in visit(half / 2, ["map", half // 2], room)]
    assert got == ["map", *map(str, range(30))]
    assert visit.peak == peak


def test_a_task_larger_than_the_space_still_runs(visit):
    assert visit(0, ["a", "b"], room=100) == ["a", "b"]


def test_a_later_run_clears_what_an_earlier_one_left(visit, tmp_path):
    visit(0, ["a", "b"], 1000, name="killed")
    visit(0, ["c"], 1000)
    assert size_of(tmp_path) == 390
