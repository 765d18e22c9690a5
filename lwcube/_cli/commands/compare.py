"""``lwcube compare``."""

from typing import Annotated

import typer

import lwcube


def command(
    cube: Annotated[str, typer.Argument(metavar="CUBE")],
    references: Annotated[
        list[str],
        typer.Argument(
            metavar="CERES_FILE...", help="EBAF or SYN1deg files, folders or globs; or one cube."
        ),
    ],
    out: Annotated[str, typer.Option(metavar="DIR", help="For report.html and metrics.json.")],
    variables: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="By default, all that are comparable.")
    ] = None,
    period: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="daily, 8day or monthly; between cubes, also overpass. By default the shortest "
            "that both sides have.",
        ),
    ] = None,
    grid: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Between cubes: 1km, 5km or 1deg. By default the finest."
        ),
    ] = None,
    min_coverage: Annotated[
        float, typer.Option(metavar="SHARE", help="The least share of a cell that must be seen.")
    ] = 0.5,
    min_days: Annotated[
        float, typer.Option(metavar="SHARE", help="The least share of a period's days.")
    ] = 0.8,
    max_lag: Annotated[
        float, typer.Option(metavar="MINUTES", help="The most time between paired overpasses.")
    ] = 10,
    climate_map: Annotated[
        str | None, typer.Option(metavar="FILE", help="Köppen-Geiger: netCDF, GeoTIFF or text.")
    ] = None,
    climate_legend: Annotated[
        str | None, typer.Option(metavar="beck|vienna|FILE", help="What the map's numbers mean.")
    ] = None,
    station_results: Annotated[
        str | None, typer.Option(metavar="FILE", help="validate's metrics.json, for error bounds.")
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
    raise typer.Exit(3 if result.attrs["problems"] else 0)
