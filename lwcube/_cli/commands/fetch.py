import sys
from typing import Annotated

import typer
from typer import Option

import lwcube
from lwcube._cli import flags


def command(
    out: Annotated[str, Option(metavar="DIR", help="The folder to download into.")],
    algorithm: flags.Algorithm = None,
    bbox: flags.Bbox = None,
    tiles: flags.Tiles = None,
    sites: flags.Sites = None,
    radius: flags.Radius = None,
    start: flags.Start = None,
    end: Annotated[str | None, Option(metavar="DATE", help="Last UTC day. Default: today.")] = None,
    instruments: Annotated[
        str, Option(metavar="NAME,...", help="Or viirs_snpp, viirs_noaa20, viirs_noaa21.")
    ] = "modis_terra,modis_aqua",
    settings: flags.Settings = None,
    recipe: flags.Recipe = None,
    optional: Annotated[bool, Option("--optional", help="Also get optional products.")] = False,
    daytime: Annotated[bool, Option("--daytime", help="Leave out night granules.")] = False,
    yes: Annotated[bool, Option("--yes", help="Do not ask before downloading.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show the volume.")] = False,
) -> None:
    """Download from NASA the products that an algorithm needs."""
    report = lwcube.fetch(
        algorithm=algorithm,
        out=out,
        bbox=bbox,
        tiles=tiles,
        sites=sites,
        radius=radius,
        start=start,
        end=end,
        instruments=instruments,
        options=flags.parse_settings(settings),
        recipe=recipe,
        optional=optional,
        daytime=daytime,
        confirm=None if yes or not sys.stdin.isatty() else lambda _: typer.confirm("Download?"),
        dry_run=dry_run,
    )
    for problem in report.problems:
        print(f"Not downloaded: {problem}", file=sys.stderr)
    print(
        f"{out}: {len(report.downloaded)} file(s) downloaded, {len(report.present)} already there, "
        f"{len(report.missing) - len(report.downloaded)} still to get."
    )
    raise typer.Exit(3 if report.problems else 0)
