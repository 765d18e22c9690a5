"""The BIF workbook of AmeriFlux and FLUXNET, which alone holds positions and UTC offsets."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from lwcube.plugin import InputError
from lwcube.stations import Layout, Site, StationFile, StationFormat, Table, column_key

MAX_UNPACKED_BYTES = 500_000_000

_COLUMNS = ("siteid", "variable", "datavalue")
_NUMBERS = {
    "LOCATION_LAT": "lat",
    "LOCATION_LONG": "lon",
    "LOCATION_ELEV": "elevation",
    "UTC_OFFSET": "utc_offset",
}
_WORDS = {"IGBP": "land_cover", "CLIMATE_KOEPPEN": "climate"}


class SiteWorkbook(StationFormat):
    name = "bif"
    summary = "AmeriFlux and FLUXNET site metadata (BIF), as a workbook or CSV"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        if file.data.startswith(b"PK"):
            return "BIF" in file.name.upper()
        return Table.has_header(file, _is_header)

    def read(self, file: StationFile, layout: Layout) -> list[Site]:
        if file.data.startswith(b"PK"):
            return _sites(file.source, _workbook_rows(file))
        table = Table(file, _is_header)
        columns = (table.text(table.find(key) or "") for key in _COLUMNS)
        return _sites(file.source, zip(*columns, strict=True))


def _is_header(keys: Collection[str]) -> bool:
    return all(key in keys for key in _COLUMNS)


def _workbook_rows(file: StationFile) -> Iterator[tuple[str, ...]]:
    import openpyxl

    try:
        unpacked = sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(file.data)).infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
        wanted: list[int] = []
        for row in book.worksheets[0].values:
            cells = ["" if cell is None else str(cell).strip() for cell in row]
            if wanted and len(cells) > max(wanted):
                yield tuple(cells[index] for index in wanted)
            elif not wanted and _is_header(keys := [column_key(cell) for cell in cells]):
                wanted = [keys.index(key) for key in _COLUMNS]
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        cause = f"is not a readable workbook ({error})"
        raise InputError(file.source, cause, "Download it again.") from None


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
