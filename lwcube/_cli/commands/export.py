from typing import Annotated

from typer import Option

import lwcube
from lwcube._cli import flags


def command(
    cube: flags.Cube,
    out: Annotated[str, Option(metavar="FILE", help="Ending in .nc or .tif.")],
    variables: Annotated[list[str] | None, flags.variables("all; for GeoTIFF the first")] = None,
    bbox: flags.Bbox = None,
    polygon: flags.Polygon = None,
    grid: flags.Grid = None,
    period: flags.Period = "daily",
    start: flags.Start = None,
    end: flags.End = None,
    crs: Annotated[str | None, Option(metavar="EPSG:N", help="Default: the cube's own.")] = None,
    resolution: Annotated[
        float | None, Option(metavar="SIZE", help="Of a cell, in the units of --crs.")
    ] = None,
) -> None:
    """Write part of a cube as netCDF or GeoTIFF."""
    path = lwcube.export(
        cube,
        out,
        variables=variables,
        bbox=bbox,
        polygon=polygon,
        grid=grid,
        period=period,
        start=start,
        end=end,
        crs=crs,
        resolution=resolution,
    )
    print(path)
