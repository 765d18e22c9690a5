"""Station formats: SURFRAD, BSRN, AmeriFlux BASE, FLUXNET, PROMICE and plain tables."""

from lwcube.plugin import hookimpl
from lwcube.stations import StationFormat
from lwcube_stations._bsrn import Bsrn
from lwcube_stations._csv import PlainTable
from lwcube_stations._flux_networks import AmeriFlux, Fluxnet
from lwcube_stations._promice import Promice
from lwcube_stations._site_workbook import SiteWorkbook
from lwcube_stations._surfrad import Surfrad

__all__: list[str] = []


@hookimpl
def lwcube_station_formats() -> list[StationFormat]:
    return [Surfrad(), Bsrn(), AmeriFlux(), Fluxnet(), SiteWorkbook(), Promice(), PlainTable()]
