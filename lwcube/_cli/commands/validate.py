from typing import Annotated

from typer import Argument, Exit, Option

import lwcube
from lwcube import station_flags
from lwcube._cli import flags


def command(
    cube: flags.Cube,
    stations: Annotated[
        list[str], Argument(metavar="STATION_FILE", help="Files, folders or globs.")
    ],
    out: Annotated[
        str, Option(metavar="DIR", help="For report.html, metrics.json and matchups.csv.")
    ],
    variables: Annotated[list[str] | None, flags.variables("all that were measured")] = None,
    periods: Annotated[
        list[str] | None,
        Option(
            "--periods",
            "--period",
            metavar="NAME,...",
            help="Of overpass, daily, 8day and monthly. Default: all.",
        ),
    ] = None,
    all_clear: Annotated[
        bool, Option("--all-clear", help="Keep overpasses whose 3 x 3 cells are all clear.")
    ] = False,
    ground_clear: Annotated[
        bool, Option("--ground-clear", help="Keep overpasses that the station saw as clear.")
    ] = False,
    radiometer: Annotated[
        str | None,
        Option(metavar="cnr1|pir", help="Correct measured lwup for this spectral range."),
    ] = None,
    min_days: flags.MinDays = 0.8,
    uncertainty: Annotated[
        float, Option(metavar="SHARE", help="A measurement's relative standard deviation.")
    ] = 0.1,
    climate_map: flags.ClimateMap = None,
    climate_legend: flags.ClimateLegend = None,
    sites: station_flags.Sites = None,
    site: station_flags.SiteId = None,
    lat: station_flags.Lat = None,
    lon: station_flags.Lon = None,
    elevation: station_flags.Elevation = None,
    utc_offset: station_flags.UtcOffset = None,
    timestamps: station_flags.Timestamps = None,
    interval: station_flags.Interval = None,
    columns: station_flags.Columns = None,
    encoding: station_flags.Encoding = None,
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
        encoding=encoding,
    )
    print(result.attrs["summary"])
    raise Exit(3 if result.attrs["problems"] else 0)
