"""The options of `read_stations` as Typer annotations, so that commands spell them alike.

They stand apart from `lwcube.stations` so that ``lwcube --help`` need not import NumPy.
"""

from pathlib import Path
from typing import Annotated, Any

import typer

__all__ = [
    "Columns",
    "Elevation",
    "Encoding",
    "Interval",
    "Lat",
    "Lon",
    "SiteId",
    "Sites",
    "Timestamps",
    "UtcOffset",
]


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help)


Sites = Annotated[
    Path | None, _option("--sites", "FILE", "A table of site, lat, lon, elevation and utc_offset.")
]
SiteId = Annotated[str | None, _option("--site", "ID", "The site of station files that name none.")]
Lat = Annotated[float | None, _option("--lat", "DEGREES", "A single site's latitude, north.")]
Lon = Annotated[float | None, _option("--lon", "DEGREES", "A single site's longitude, east.")]
Elevation = Annotated[float | None, _option("--elevation", "METRES", "A single site's elevation.")]
UtcOffset = Annotated[
    float | None, _option("--utc-offset", "HOURS", "How far station clocks are ahead of UTC.")
]
Timestamps = Annotated[
    str | None,
    _option("--timestamps", "start|middle|end", "What a plain table's times mark in an interval."),
]
Interval = Annotated[
    float | None, _option("--interval", "MINUTES", "What a row averages, if not the rows' spacing.")
]
Columns = Annotated[
    list[str] | None, _option("--column", "ROLE=NAME", "A column to use, as in rn=Q. Repeatable.")
]
Encoding = Annotated[
    str | None, _option("--encoding", "NAME", "The code page of files not in Unicode, as in gbk.")
]
