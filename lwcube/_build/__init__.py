"""Runs a build on dask.distributed."""
