"""Runs a build on dask.distributed."""

from lwcube._engine.api import build, prune
from lwcube._engine.report import BuildReport

__all__ = ["BuildReport", "build", "prune"]
