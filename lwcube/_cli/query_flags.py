"""Flags that extract, plot and export share."""

from typing import Annotated

from typer import Argument, Option

from lwcube._errors import UsageError

Cube = Annotated[str, Argument(metavar="CUBE")]
Point = Annotated[list[str] | None, Option("--point", metavar="LON,LAT", help="May be repeated.")]
Points = Annotated[str | None, Option(metavar="FILE", help="A table of site, lon and lat.")]
Bbox = Annotated[str | None, Option(metavar="W,S,E,N", help="W > E across the date line.")]
Polygon = Annotated[str | None, Option(metavar="FILE", help="GeoJSON, in place of --bbox.")]
Grid = Annotated[str | None, Option(metavar="1km|5km|1deg", help="Default: the finest.")]
Period = Annotated[str, Option(metavar="NAME", help="daily, 8day, monthly or overpass.")]
Start = Annotated[str | None, Option(metavar="DATE", help="First UTC day.")]
End = Annotated[str | None, Option(metavar="DATE", help="Last UTC day.")]


def either_points(point: list[str] | None, points: str | None) -> list[str] | str | None:
    if point and points:
        raise UsageError("Give --point or --points, not both.")
    return point or points
