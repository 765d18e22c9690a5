import io
import sys
from typing import Annotated

from typer import Option

import lwcube
from lwcube._cli import flags


def command(
    cube: flags.Cube,
    point: flags.Point = None,
    points: flags.Points = None,
    lon: flags.Lon = None,
    lat: flags.Lat = None,
    bbox: flags.Bbox = None,
    polygon: flags.Polygon = None,
    variables: Annotated[list[str] | None, flags.variables("all")] = None,
    grid: flags.Grid = None,
    period: flags.Period = "daily",
    start: flags.Start = None,
    end: flags.End = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Default: standard output.")] = None,
) -> None:
    """Write a CSV time series at points or over an area."""
    from lwcube._support.csv import write_csv

    table = lwcube.extract(
        cube,
        points=flags.places(point, points, lon, lat),
        bbox=bbox,
        polygon=polygon,
        variables=variables,
        grid=grid,
        period=period,
        start=start,
        end=end,
        out=out,
    )
    if out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")  # as in a file, on any system
        write_csv(table, sys.stdout)
    else:
        print(out)
    if "SIMULATED" in table.attrs["source"]:
        print("Note: this cube was built from simulated input.", file=sys.stderr)
