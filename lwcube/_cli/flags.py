"""Flags that several commands share, so that they are spelt alike."""

from typing import Annotated, Any

from typer import Argument, Option

from lwcube._support.errors import UsageError

Cube = Annotated[str, Argument(metavar="CUBE")]
Algorithm = Annotated[str | None, Option(metavar="NAME", help="See `lwcube plugins`.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="An algorithm option.")
]
Recipe = Annotated[str | None, Option(metavar="NAME|FILE", help="Settings, which flags override.")]
Point = Annotated[list[str] | None, Option("--point", metavar="LON,LAT", help="May be repeated.")]
Points = Annotated[str | None, Option(metavar="FILE", help="A table of site, lon and lat.")]
Lon = Annotated[float | None, Option(metavar="DEGREES", help="With --lat, in place of --point.")]
Lat = Annotated[float | None, Option(metavar="DEGREES", help="With --lon.")]
Bbox = Annotated[str | None, Option(metavar="W,S,E,N", help="W > E across the date line.")]
Tiles = Annotated[str | None, Option(metavar="h10v04,...", help="In place of --bbox.")]
Sites = Annotated[
    str | None, Option(metavar="TABLE", help="A table of lon and lat, in place of --bbox.")
]
Radius = Annotated[float | None, Option(metavar="KM", help="Around each of --sites. Default: 5.")]
Polygon = Annotated[
    str | None, Option(metavar="FILE", help="GeoJSON, a shapefile or a GeoPackage.")
]
Grid = Annotated[str | None, Option(metavar="1km|5km|1deg", help="Default: the finest.")]
Period = Annotated[str, Option(metavar="NAME", help="daily, 8day, monthly or overpass.")]
Start = Annotated[str | None, Option(metavar="DATE", help="First UTC day.")]
End = Annotated[str | None, Option(metavar="DATE", help="Last UTC day.")]
ClimateMap = Annotated[
    str | None, Option(metavar="FILE", help="Köppen-Geiger: netCDF, GeoTIFF or text.")
]
ClimateLegend = Annotated[
    str | None, Option(metavar="beck|vienna|FILE", help="What the map's numbers mean.")
]
MinDays = Annotated[
    float, Option(metavar="SHARE", help="The least share of a period's days in the cube.")
]


def variables(default: str) -> Any:
    """The option of a list, since a single value would silently keep only the last of repeats."""
    return Option("--variables", "--variable", metavar="NAME,...", help=f"Default: {default}.")


def places(
    point: list[str] | None, points: str | None, lon: float | None, lat: float | None
) -> list[str] | str | None:
    if (lon is None) != (lat is None):
        raise UsageError("Give both --lon and --lat.")
    given = [way for way in (point, points, lon is not None and [f"{lon},{lat}"]) if way]
    if len(given) > 1:
        raise UsageError("Give only one of --point, --points and --lon with --lat.")
    return given[0] if given else None


def parse_settings(settings: list[str] | None) -> dict[str, str]:
    """The values of ``--set KEY=VALUE``, by key."""
    options = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not equals:
            raise UsageError(f"--set {setting!r}: write it as KEY=VALUE.")
        options[key] = value
    return options
