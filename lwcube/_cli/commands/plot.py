from typing import Annotated

from typer import Option

import lwcube
from lwcube._cli import flags


def command(
    cube: flags.Cube,
    out: Annotated[str, Option(metavar="FILE", help="Ending in .png, .pdf, .svg or .jpg.")],
    variable: Annotated[
        list[str] | None,
        Option(
            "--variable",
            "--variables",
            metavar="NAME",
            help="Default: the first flux's _24h, else its _day_pass or _night_pass.",
        ),
    ] = None,
    time: Annotated[str | None, Option(metavar="DATE", help="The map's. Default: first.")] = None,
    point: flags.Point = None,
    points: flags.Points = None,
    lon: flags.Lon = None,
    lat: flags.Lat = None,
    bbox: flags.Bbox = None,
    polygon: flags.Polygon = None,
    series: Annotated[bool, Option("--series", help="Plot the area's mean by time.")] = False,
    grid: flags.Grid = None,
    period: flags.Period = "daily",
    start: flags.Start = None,
    end: flags.End = None,
    cmap: Annotated[str | None, Option(metavar="NAME", help="A matplotlib colour map.")] = None,
    limits: Annotated[str | None, Option(metavar="LOW,HIGH", help="The values to span.")] = None,
) -> None:
    """Draw a map, or a time series at points or over an area."""
    lwcube.plot(
        cube,
        out,
        variable=",".join(variable or ()),
        time=time,
        points=flags.places(point, points, lon, lat),
        bbox=bbox,
        polygon=polygon,
        series=series,
        grid=grid,
        period=period,
        start=start,
        end=end,
        cmap=cmap,
        limits=limits,
    )
    print(out)
