import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from lwcube._cli import main

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real files, which belong to other people and are read in place."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("LWCUBE_REFERENCE_DATA", default))
    if not folder.is_dir():
        pytest.skip("no real files: set LWCUBE_REFERENCE_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def client():
    """One loopback worker for all tests: pass it to `lwcube.build` to skip the start-up."""
    from lwcube._engine.cluster import local_cluster

    with local_cluster(workers=1) as client:
        yield client


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; gives its status, out and err."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=out, err=err)

    return run
