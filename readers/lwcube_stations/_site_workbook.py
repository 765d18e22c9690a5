"""The BIF workbook of AmeriFlux and FLUXNET, which alone holds positions and UTC offsets."""

from collections.abc import Collection, Iterable
from typing import Any

from lwcube.plugin import InputError
from lwcube.stations import Layout, Site, StationFile, StationFormat, Table

_COLUMNS = ("siteid", "variable", "datavalue")
_NUMBERS = {
    "LOCATION_LAT": "lat",
    "LOCATION_LONG": "lon",
    "LOCATION_ELEV": "elevation",
    "UTC_OFFSET": "utc_offset",
}
_WORDS = {"IGBP": "land_cover", "CLIMATE_KOEPPEN": "climate"}


class SiteWorkbook(StationFormat):
    """Give it like any other station file. AmeriFlux's zip already holds one."""

    name = "bif"
    summary = "AmeriFlux, FLUXNET and ICOS site metadata (BIF), as a workbook or CSV"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return Table.has_header(file, _is_header)

    def read(self, file: StationFile, layout: Layout) -> list[Site]:
        table = Table(file, _is_header, _COLUMNS.__contains__, words=True)
        columns = (table.text(table.find(key) or "") for key in _COLUMNS)
        return _sites(file.source, zip(*columns, strict=True))


def _is_header(keys: Collection[str]) -> bool:
    return all(key in keys for key in _COLUMNS)


def _sites(source: str, rows: Iterable[tuple[str, ...]]) -> list[Site]:
    """A fact that is listed more than once, as when a tower has moved, takes its last value."""
    facts: dict[str, dict[str, Any]] = {}
    for site, variable, value in rows:
        variable = variable.upper()
        if variable in _WORDS:
            facts.setdefault(site, {})[_WORDS[variable]] = value
        elif variable in _NUMBERS and value not in ("", "-9999"):
            try:
                number = float(value.replace(",", ".").replace("−", "-"))
            except ValueError:
                cause = f"{variable} of {site} is {value!r}, not a number"
                raise InputError(source, cause, "Mend it.") from None
            facts.setdefault(site, {})[_NUMBERS[variable]] = number
    return [Site(id=site, **known) for site, known in facts.items()]
