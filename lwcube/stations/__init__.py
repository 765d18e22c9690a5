"""Ground-station records in UTC, and what a station-format plugin builds on.

`read_stations` is the way in. A plugin subclasses `StationFormat` and registers it with the
hook ``lwcube_station_formats``.

`Table` reads delimited text however it was saved. readers/lwcube_stations/_promice.py is a short
example of a format.
"""

from lwcube.stations._format import Layout, Record, Site, StationFile, StationFormat
from lwcube.stations._read import read_stations
from lwcube.stations._rows import column_key
from lwcube.stations._station import VARIABLES, Series, Station
from lwcube.stations._table import Table
from lwcube.stations._times import usual_step

__all__ = [
    "VARIABLES",
    "Layout",
    "Record",
    "Series",
    "Site",
    "Station",
    "StationFile",
    "StationFormat",
    "Table",
    "column_key",
    "read_stations",
    "usual_step",
]
