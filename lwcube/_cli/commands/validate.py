"""``lwcube validate``."""

from typing import Annotated

import typer

import lwcube
from lwcube import station_flags as flags


def command(
    cube: Annotated[str, typer.Argument(metavar="CUBE")],
    stations: Annotated[
        list[str], typer.Argument(metavar="STATION_FILE...", help="Files, folders or globs.")
    ],
    out: Annotated[
        str, typer.Option(metavar="DIR", help="For report.html, metrics.json and matchups.csv.")
    ],
    variables: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="By default, all that were measured.")
    ] = None,
    periods: Annotated[
        str | None,
        typer.Option(metavar="NAME,...", help="Of overpass, daily, 8day, monthly. By default all."),
    ] = None,
    all_clear: Annotated[
        bool, typer.Option("--all-clear", help="Keep overpasses whose 3 x 3 cells are all clear.")
    ] = False,
    ground_clear: Annotated[
        bool, typer.Option("--ground-clear", help="Keep overpasses that the station saw as clear.")
    ] = False,
    radiometer: Annotated[
        str | None,
        typer.Option(metavar="cnr1|pir", help="Correct measured lwup for this spectral range."),
    ] = None,
    min_days: Annotated[
        float, typer.Option(metavar="SHARE", help="The least share of a period's days in the cube.")
    ] = 0.8,
    uncertainty: Annotated[
        float, typer.Option(metavar="SHARE", help="A measurement's relative standard deviation.")
    ] = 0.1,
    climate_map: Annotated[
        str | None, typer.Option(metavar="FILE", help="Köppen-Geiger: netCDF, GeoTIFF or text.")
    ] = None,
    climate_legend: Annotated[
        str | None, typer.Option(metavar="beck|vienna|FILE", help="What the map's numbers mean.")
    ] = None,
    sites: flags.Sites = None,
    site: flags.SiteId = None,
    lat: flags.Lat = None,
    lon: flags.Lon = None,
    elevation: flags.Elevation = None,
    utc_offset: flags.UtcOffset = None,
    timestamps: flags.Timestamps = None,
    interval: flags.Interval = None,
    columns: flags.Columns = None,
) -> None:
    """Validate a cube against ground stations."""
    result = lwcube.validate(
        cube,
        stations,
        out=out,
        variables=variables,
        periods=periods,
        all_clear=all_clear,
        ground_clear=ground_clear,
        radiometer=radiometer,
        min_days=min_days,
        uncertainty=uncertainty,
        climate_map=climate_map,
        climate_legend=climate_legend,
        sites=sites,
        site=site,
        lat=lat,
        lon=lon,
        elevation=elevation,
        utc_offset=utc_offset,
        timestamps=timestamps,
        interval=interval,
        columns=columns,
    )
    print(result.attrs["summary"])
    raise typer.Exit(3 if result.attrs["problems"] else 0)
