"""Station formats: those of the radiation and flux networks, of loggers, and plain tables."""

from lwcube.plugin import hookimpl
from lwcube.stations import StationFormat
from lwcube_stations._bsrn import Bsrn
from lwcube_stations._csv import PlainTable
from lwcube_stations._flux_networks import AmeriFlux, Fluxnet, Icos
from lwcube_stations._nead import Nead
from lwcube_stations._netcdf import NetcdfSeries
from lwcube_stations._pangaea import Pangaea
from lwcube_stations._promice import Promice
from lwcube_stations._site_workbook import SiteWorkbook
from lwcube_stations._surfrad import Surfrad
from lwcube_stations._toa5 import Toa5

__all__: list[str] = []


@hookimpl
def lwcube_station_formats() -> list[StationFormat]:
    networks = [Surfrad(), Bsrn(), AmeriFlux(), Fluxnet(), Icos(), SiteWorkbook(), Promice()]
    return [*networks, Toa5(), Pangaea(), Nead(), NetcdfSeries(), PlainTable()]
