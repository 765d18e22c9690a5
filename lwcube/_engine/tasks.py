"""The functions that run on workers. Only there do they import numba, which is slow to load."""

from __future__ import annotations

import os

from lwcube._engine import sandbox
from lwcube._engine.jobs import GranuleJob, Setup, UnitJob
from lwcube._errors import InputError, LwcubeError
from lwcube._locations import filesystem, is_remote
from lwcube._registry import installed
from lwcube._store.objects import DamagedObjectError
from lwcube._store.records import GranuleRecord


def grid_granule(job: GranuleJob) -> GranuleRecord | InputError:
    try:
        return sandbox.for_this_thread().call(job.setup.timeout, _grid_in_sandbox, job)
    except InputError as error:
        return error
    except sandbox.SandboxLostError as error:
        names = ", ".join(sorted({os.path.basename(path) for path in job.inputs.paths.values()}))
        return job.inputs.error(
            f"reading its granule {error}, so one of these is probably damaged: {names}",
            "Download them again. If they are only slow to read, raise --timeout.",
        )


def _grid_in_sandbox(job: GranuleJob) -> GranuleRecord | InputError:
    from lwcube._engine import retrieval

    return retrieval.grid_granule(job)


def reduce_unit(job: UnitJob) -> dict[str, int] | DamagedObjectError:
    """The checksums of the objects written."""
    from lwcube._engine import units

    job.setup.check_worker()
    try:
        return job.step.write(job.unit, units.compute(job), sweep=job.sweep)
    except DamagedObjectError as error:
        return error


def check_worker(setup: Setup, sample_inputs: list[str]) -> str | None:
    """Why this worker cannot take part, if it cannot."""
    try:
        setup.check_worker()
        if not setup.objects.folder:
            setup.objects.children("_lwcube")
        options = setup.objects.storage_options
        for path in sample_inputs:
            if not (
                filesystem(path, options).exists(path) if is_remote(path) else os.path.exists(path)
            ):
                return (
                    f"A worker cannot see {path}. Every worker needs the inputs at the same path."
                )
    except LwcubeError as error:
        return str(error)
    return None


def warm_up() -> None:
    """Load the plugins and numba's machinery, which forked workers then share."""
    import numpy as np

    from lwcube._engine import retrieval, units  # noqa: F401
    from lwcube._gridding.footprints import measure_footprints
    from lwcube.plugin import Instrument, Swath

    installed()
    lon, lat = np.indices((2, 2), np.float32) / 100
    time = np.zeros(2, "datetime64[s]")
    measure_footprints(
        Swath(instrument=Instrument("", ""), lon=lon, lat=lat, time=time, rows_per_scan=2)
    )
