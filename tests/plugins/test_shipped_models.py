"""An algorithm's revision covers its shipped models, so a refit must raise it."""

import hashlib
from pathlib import Path

import pytest

from lwcube.plugin import find_algorithm

PLUGINS = Path(__file__).parents[2] / "plugins"
REVISION_AND_CHECKSUM = {
    "allsky": (1, "368c0d942f06"),
    "chen": (2, "15cdaf989712"),
    "cheng": (2, "6b6a706914a0"),
    "jiao": (2, "9cd250e03173"),
    "verma": (2, "1200d099477e"),
}


@pytest.mark.parametrize("name", REVISION_AND_CHECKSUM)
def test_no_shipped_model_is_refitted_unnoticed(name):
    files = sorted((PLUGINS / f"lwcube_{name}").rglob("*.json"))
    checksum = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
    assert (find_algorithm(name).revision, checksum) == REVISION_AND_CHECKSUM[name], (
        "After a refit, raise the revision of each algorithm that uses it, and update both here."
    )
