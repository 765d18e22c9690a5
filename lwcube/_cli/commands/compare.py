from typing import Annotated

from typer import Argument, Exit, Option

import lwcube
from lwcube._cli import flags


def command(
    cube: flags.Cube,
    references: Annotated[
        list[str],
        Argument(
            metavar="CERES_FILE", help="EBAF or SYN1deg files, folders or globs; or one cube."
        ),
    ],
    out: Annotated[str, Option(metavar="DIR", help="For report.html and metrics.json.")],
    variables: Annotated[list[str] | None, flags.variables("all that are comparable")] = None,
    period: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="daily, 8day or monthly; between cubes, also overpass. Default: the shortest "
            "that both sides have.",
        ),
    ] = None,
    grid: Annotated[
        str | None,
        Option(metavar="NAME", help="Between cubes: 1km, 5km or 1deg. Default: the finest."),
    ] = None,
    min_coverage: Annotated[
        float, Option(metavar="SHARE", help="The least share of a cell that must be seen.")
    ] = 0.5,
    min_days: flags.MinDays = 0.8,
    max_lag: Annotated[
        float, Option(metavar="MINUTES", help="The most time between paired overpasses.")
    ] = 10,
    climate_map: flags.ClimateMap = None,
    climate_legend: flags.ClimateLegend = None,
    station_results: Annotated[
        str | None, Option(metavar="FILE", help="validate's metrics.json, for error bounds.")
    ] = None,
) -> None:
    """Compare a cube with CERES, or with another cube."""
    result = lwcube.compare(
        cube,
        references,
        out=out,
        variables=variables,
        period=period,
        grid=grid,
        min_coverage=min_coverage,
        min_days=min_days,
        max_lag=max_lag,
        climate_map=climate_map,
        climate_legend=climate_legend,
        station_results=station_results,
    )
    print(result.attrs["summary"])
    raise Exit(3 if result.attrs["problems"] else 0)
