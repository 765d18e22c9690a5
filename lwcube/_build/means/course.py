"""A day's weather on one tile, as an algorithm's daily step wants it."""

from __future__ import annotations

import numpy as np

from lwcube._aggregate.daily_step import lattice
from lwcube._build.jobs import MeanJob
from lwcube._build.workers import sandbox
from lwcube._geometry.blocks import Block
from lwcube._inputs.hours import read_hours
from lwcube._inputs.remote import local_copies
from lwcube._support.errors import InputError

Courses = dict[Block, dict[str, np.ndarray]]


def read_course(job: MeanJob) -> Courses:
    """Raises `InputError` if the gridded inputs do not serve the whole day."""
    if not job.inputs.gridded:
        raise InputError(job.setup.objects.location, "no gridded input covers the day", "")
    try:
        return sandbox.for_this_thread().call(job.setup.timeout, _read_in_sandbox, job)
    except sandbox.SandboxLostError as error:
        path = job.inputs.gridded[0].file.path
        raise InputError(path, f"reading it, or another of the day's files, {error}", "") from None


def _read_in_sandbox(job: MeanJob) -> Courses:
    method = job.setup.method
    step = method.algorithm.daily_step(method.options)
    assert step is not None
    blocks = list(job.inputs.pieces)
    with local_copies(job.setup.objects.storage_options) as local, np.errstate(all="ignore"):
        hours = read_hours(job.inputs.gridded, step, job.step.start, lattice(blocks), local)
        parts = {name: np.split(v, len(blocks)) for name, v in step.course(hours).items()}
    return {block: {name: parts[name][n] for name in parts} for n, block in enumerate(blocks)}
