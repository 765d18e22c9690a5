"""`lwcube.build` and `lwcube.prune`. Heavy imports wait until the workers have been started."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from lwcube._engine.cluster import LocalWorkers
from lwcube._engine.progress import Progress, is_interactive
from lwcube._engine.report import BuildReport
from lwcube._errors import UsageError

if TYPE_CHECKING:
    from distributed import Client


def build(
    inputs: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    algorithm: str | None = None,
    out: str | os.PathLike[str],
    grid: str | None = None,
    bbox: str | Sequence[float] | None = None,
    tiles: str | Sequence[str] | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    periods: str | Sequence[str] | None = None,
    options: Mapping[str, Any] | None = None,
    resampler: str | None = None,
    zarr_format: int | None = None,
    recipe: str | os.PathLike[str] | None = None,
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
        Files, folders (searched recursively), globs or URLs.
    algorithm, options
        A name from `lwcube.plugins`, and the values of its options.
    grid
        ``"1km"`` or ``"5km"``; by default the algorithm's own. Coarser grids are always added.
    bbox, tiles
        West, south, east and north in degrees, or tiles such as ``"h10v04"``; else the globe.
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
        "start": start,
        "end": end,
        "periods": periods,
        "options": options,
        "resampler": resampler,
        "zarr_format": zarr_format,
    }
    settings = over_recipe({k: v for k, v in given.items() if v is not None}, recipe)
    if "algorithm" not in settings:
        raise UsageError("Give --algorithm or --recipe. `lwcube plugins` lists the algorithms.")
    if sum(choice is not None for choice in (workers, scheduler, client)) > 1:
        raise UsageError("Give only one of --workers, --scheduler and a client.")
    if (workers is not None and not 1 <= workers <= 1024) or not 0 < timeout <= 86400:
        raise UsageError("--workers must be from 1 to 1024, and --timeout from 1 to 86400 s.")

    with contextlib.ExitStack() as stack:
        local = None
        if not (dry_run or scheduler or client):
            local = stack.enter_context(contextlib.closing(LocalWorkers(workers)))

        from lwcube._engine.launch import Workers, launch
        from lwcube._store.objects import Objects

        return launch(
            inputs,
            Objects(out, storage_options),
            settings,
            None if dry_run else Workers(local, scheduler, client),
            timeout,
            Progress(is_interactive() if progress is None else progress),
        )


def over_recipe(given: dict[str, Any], recipe: str | os.PathLike[str] | None) -> dict[str, Any]:
    if recipe is None:
        return given
    from lwcube._recipes import load_recipe

    base = dict(load_recipe(recipe))
    if given.keys() & {"bbox", "tiles"}:
        base = {key: value for key, value in base.items() if key not in ("bbox", "tiles")}
    return base | given | {"options": {**base.get("options", {}), **given.get("options", {})}}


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
    from lwcube._engine.pruning import prune_pieces
    from lwcube._engine.request import parse_date
    from lwcube._store.objects import Objects

    return prune_pieces(Objects(cube, storage_options), parse_date("--before", before))
