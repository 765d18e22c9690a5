"""`lwcube.build` and `lwcube.prune`. Heavy imports wait until the workers have been started."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from lwcube._build.report import BuildReport
from lwcube._build.workers.cluster import LocalWorkers
from lwcube._support.errors import UsageError
from lwcube._support.progress import Progress

if TYPE_CHECKING:
    from distributed import Client

    from lwcube._inputs.places import Points


def build(
    inputs: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
    *,
    algorithm: str | None = None,
    out: str | os.PathLike[str],
    grid: str | None = None,
    bbox: str | Sequence[float] | None = None,
    tiles: str | Sequence[str] | None = None,
    sites: Points | None = None,
    radius: float | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    periods: str | Sequence[str] | None = None,
    options: Mapping[str, Any] | None = None,
    resampler: str | None = None,
    zarr_format: int | None = None,
    recipe: str | os.PathLike[str] | None = None,
    fetch: bool = False,
    instruments: str | Iterable[str] | None = None,
    optional: bool = True,
    scratch: str | os.PathLike[str] | None = None,
    keep: str | os.PathLike[str] | None = None,
    prune: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
    timeout: float = 300,
    storage_options: Mapping[str, Any] | None = None,
    dry_run: bool = False,
    progress: bool | None = None,
) -> BuildReport:
    """Build the cube `out` from `inputs`, or bring an existing one up to date with them.

    Parameters
    ----------
    inputs
        Files, folders (searched recursively), globs or URLs. With `fetch` there may be none.
    algorithm, options
        A name from `lwcube.plugins`, and the values of its options.
    grid
        ``"1km"`` or ``"5km"``; by default the algorithm's own. Coarser grids are always added.
    bbox, tiles
        West, south, east and north in degrees, or tiles such as ``"h10v04"``; else the globe.
    sites, radius
        In place of those, the `radius` km (default 5) around each site: a table with the columns
        ``lon`` and ``lat``, or such pairs.
    start, end
        The first and last UTC day of the granules to use.
    periods
        Some of ``"daily"``, ``"8day"`` and ``"monthly"``; by default all. Daily is always stored.
    resampler
        ``"footprint"`` (default), or pyresample's ``"nearest"`` or ``"ewa"``.
    zarr_format
        2 (default), or 3, which keeps each 1 km tile in one shard.
    recipe
        The name or file of a recipe, which gives any of the above that are not given here.
    fetch
        Download from NASA what the region and dates need, and delete each file once it is used.
        It needs a region and `start`. By default `end` is today.
    instruments, optional
        What to fetch: by default ``modis_terra`` and ``modis_aqua``, with the products that the
        algorithm can use but does not need.
    scratch, keep
        Where downloads wait, by default in the temporary folder; and a folder to keep them in.
    prune
        Delete the overpass pieces as their days are completed: see `lwcube.prune`.
    workers, scheduler, client
        A number of local processes (default: one a core), a dask scheduler's address, or a client.
    timeout
        Seconds after which a granule is given up as hung.
    storage_options
        For fsspec, where inputs or `out` are URLs. They are never stored.
    dry_run
        Only report what would be done.
    progress
        Show progress on standard error; by default, on a terminal or in a notebook.

    Returns
    -------
    BuildReport
        Check its `problems`: inputs that cannot be used are listed there, and do not raise.

    Raises
    ------
    LwcubeError
        If nothing is usable or the build cannot go on. Building again resumes it.
    """
    given = {
        "algorithm": algorithm,
        "grid": grid,
        "bbox": bbox,
        "tiles": tiles,
        "sites": sites,
        "radius": radius,
        "start": start,
        "end": end,
        "periods": periods,
        "options": options,
        "resampler": resampler,
        "zarr_format": zarr_format,
    }
    if algorithm is None and recipe is None:
        raise UsageError("Give --algorithm or --recipe. `lwcube plugins` lists the algorithms.")
    if sum(choice is not None for choice in (workers, scheduler, client)) > 1:
        raise UsageError("Give only one of --workers, --scheduler and a client.")
    if (workers is not None and not 1 <= workers <= 1024) or not 0 < timeout <= 86400:
        raise UsageError("--workers must be from 1 to 1024, and --timeout from 1 to 86400 s.")
    if not (fetch or (optional and instruments is scratch is keep is None)):
        raise UsageError("--instruments, --no-optional, --scratch and --keep need --fetch.")

    with contextlib.ExitStack() as stack:
        local = None
        if not (dry_run or scheduler or client):
            local = stack.enter_context(contextlib.closing(LocalWorkers(workers)))

        from lwcube._build.launch import Launch
        from lwcube._cube.storage.store import ObjectStore
        from lwcube._settings.fetching import FetchSettings
        from lwcube._settings.recipes import settings_from

        settings, objects = settings_from(given, recipe), ObjectStore(out, storage_options)
        workers_given = None if dry_run else local or client or str(scheduler)
        launch = Launch(objects, settings, workers_given, timeout, Progress(progress), prune)
        if not fetch:
            return launch.from_files(inputs)
        # Local workers have a temporary folder of their own, which a later run would not find.
        scratch = scratch or (tempfile.gettempdir() if local else None)
        return launch.from_archive(inputs, FetchSettings.of(instruments, optional, scratch, keep))


def prune(
    cube: str | os.PathLike[str],
    *,
    before: str | date | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> int:
    """Delete the overpass pieces of the days before `before`, by default all but the last day.

    The means stay. The instantaneous values go, and changing a pruned day needs its granules
    again. Returns the number of granules pruned.
    """
    from lwcube._build.prune import prune_pieces
    from lwcube._calendar import parse_date
    from lwcube._cube.storage.store import ObjectStore

    return prune_pieces(ObjectStore(cube, storage_options), parse_date("--before", before))
