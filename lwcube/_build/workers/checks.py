"""Whether a worker of someone else's cluster can take part in a build."""

from __future__ import annotations

import os

from lwcube._build.jobs import Setup
from lwcube._support import archives
from lwcube._support.errors import LwcubeError
from lwcube._support.paths import filesystem, is_remote


def check_worker(setup: Setup, sample_inputs: list[str]) -> str | None:
    """Why this worker cannot take part, if it cannot."""
    try:
        setup.check_worker()
        if not setup.objects.folder:
            setup.objects.children("_lwcube")
        options = setup.objects.storage_options
        for path in (archives.split(given)[0] for given in sample_inputs):
            if not (
                filesystem(path, options).exists(path) if is_remote(path) else os.path.exists(path)
            ):
                return (
                    f"A worker cannot see {path}. Every worker needs the inputs at the same path."
                )
    except LwcubeError as error:
        return str(error)
    return None
