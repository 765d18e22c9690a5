import contextlib
import sys
from collections.abc import Iterator
from typing import Annotated

import typer
from typer import Argument, Option

import lwcube
from lwcube._cli import flags


@contextlib.contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print("Stopped. Run the same command again: finished work is kept.", file=sys.stderr)
        raise typer.Exit(130) from None


def command(
    out: Annotated[str, Option(metavar="CUBE", help="The cube to make or add to.")],
    inputs: Annotated[
        list[str] | None,
        Argument(metavar="[INPUT]...", help="Files, folders, globs or s3:// URLs."),
    ] = None,
    algorithm: flags.Algorithm = None,
    grid: Annotated[str | None, Option(metavar="1km|5km", help="Default: the algorithm's.")] = None,
    bbox: Annotated[str | None, Option(metavar="W,S,E,N", help="Default: the globe.")] = None,
    tiles: flags.Tiles = None,
    sites: flags.Sites = None,
    radius: flags.Radius = None,
    start: Annotated[str | None, Option(metavar="DATE", help="First UTC day to use.")] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="Last UTC day to use.")] = None,
    periods: Annotated[
        str | None, Option(metavar="daily,8day,monthly", help="Daily is always stored.")
    ] = None,
    settings: flags.Settings = None,
    resampler: Annotated[
        str | None, Option(metavar="NAME", help="footprint (default), nearest or ewa.")
    ] = None,
    zarr_format: Annotated[int | None, Option(metavar="2|3", help="3 shards tiles.")] = None,
    recipe: flags.Recipe = None,
    fetch: Annotated[
        bool, Option("--fetch", help="Download from NASA, up to --end or today, as it builds.")
    ] = False,
    instruments: Annotated[
        str | None, Option(metavar="NAME,...", help="To fetch. Default: modis_terra,modis_aqua.")
    ] = None,
    optional: Annotated[bool, Option(help="Fetch the optional products too.")] = True,
    scratch: Annotated[
        str | None, Option(metavar="DIR", help="Where downloads wait. Default: TMPDIR.")
    ] = None,
    keep: Annotated[str | None, Option(metavar="DIR", help="Keep the downloads here.")] = None,
    prune: Annotated[
        bool, Option("--prune", help="Delete overpass pieces as their days are completed.")
    ] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Default: one a core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A dask scheduler.")] = None,
    timeout: Annotated[float, Option(metavar="SECONDS", help="Limit for one granule.")] = 300,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would be done.")] = False,
) -> None:
    """Build a cube from granules on disk or in NASA's archive, or add granules to one."""
    with _resumable():
        report = lwcube.build(
            inputs or (),
            algorithm=algorithm,
            out=out,
            grid=grid,
            bbox=bbox,
            tiles=tiles,
            sites=sites,
            radius=radius,
            start=start,
            end=end,
            periods=periods,
            options=flags.parse_settings(settings),
            resampler=resampler,
            zarr_format=zarr_format,
            recipe=recipe,
            fetch=fetch,
            instruments=instruments,
            optional=optional,
            scratch=scratch,
            keep=keep,
            prune=prune,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            dry_run=dry_run,
            progress=True,
        )
    for notice in report.notices:
        print(f"Note: {notice}", file=sys.stderr)
    # A dry run over a year may find thousands, which its summary counts by product.
    for problem in report.problems[: 20 if dry_run else None]:
        print(f"Not used: {problem}", file=sys.stderr)
    print(report)
    raise typer.Exit(0 if dry_run else report.exit_status)
