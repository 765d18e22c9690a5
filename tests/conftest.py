import gc
import os
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from lwcube._cli import main

# Not URLs, so that a test without a stand-in for NASA opens nothing.
os.environ.update(LWCUBE_CMR_URL="unset-in-tests", LWCUBE_LOGIN_URL="unset-in-tests")

# Long files, of which only one builds: numba's kernels are then compiled once, not by each worker.
OPENING_FILES = ("test_interruptions.py", "test_simulation.py")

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
    from lwcube._build.workers.cluster import local_cluster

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


def pytest_collection_modifyitems(items):
    """Files that build cubes go early, so that no worker is left with a long one at the end."""
    slow = {item.path for item in items if "client" in item.fixturenames}
    slow |= {item.path for item in items if item.path.parent.name in ("build", "demo", "tests")}
    items.sort(key=lambda item: (item.path.name not in OPENING_FILES, item.path not in slow))
    gc.freeze()  # or each collection would walk every library that the tests have imported


def pytest_terminal_summary(terminalreporter):
    """All the skips in one line, by their reason."""
    skipped = terminalreporter.stats.get("skipped", ())
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if reasons:
        counts = "; ".join(f"{count} for {reason!r}" for reason, count in reasons.most_common())
        terminalreporter.write_line(f"Skipped: {counts}.")
