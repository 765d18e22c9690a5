"""NEAD, the format of GC-Net: a table whose names, units and site are in a commented header."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import Layout, Record, Site, StationFile, StationFormat, Table
from lwcube_stations._csv import is_header, records

_ENTRY = re.compile(r"^#[ \t]*(\w+)[ \t]*=[ \t]*(.*?)[ \t]*$", re.MULTILINE)
_FIELDS = re.compile(r"^#[ \t]*fields[ \t]*=", re.MULTILINE)
_NET = re.compile(r"^(#[ \t]*fields\b.*)\bNR\b", re.MULTILINE)  # Elsewhere Nr is a row's number.
_MARKS = {"beginning": "start", "start": "start", "middle": "middle", "end": "end"}


class Nead(StationFormat):
    """The header gives the position, `timezone`, `timestamp_meaning` and scales.

    The columns are chosen as in a plain table.
    """

    name = "nead"
    summary = "NEAD files, such as GC-Net's"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return bool(re.match(r"\s*#\s*NEAD\b", file.head) and _FIELDS.search(file.head))

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        header = {key.lower(): value for key, value in _ENTRY.findall(file.head)}
        # Without the other entries, and line for line, it is a plain table.
        text = _NET.sub(r"\1rn", file.text, count=1)
        text = _ENTRY.sub("", _FIELDS.sub("", text, count=1))
        try:
            site = _site(header)
            table = _Fields(
                replace(file, data=text.encode()), lambda k: is_header(k, layout), header
            )
            marks = _MARKS.get(header.get("timestamp_meaning", "").lower())
            return [replace(record, site=site) for record in records(table, layout, marks)]
        except ValueError as error:
            cause = f"its NEAD header is not understood ({error})"
            raise InputError(file.source, cause, "Mend it, or download it again.") from None


class _Fields(Table):
    """A value is the number stored, times its field's scale, plus its field's offset."""

    def __init__(
        self,
        file: StationFile,
        is_header: Callable[[Collection[str]], bool],
        header: dict[str, str],
    ) -> None:
        super().__init__(file, is_header)
        self._header = header

    def _entry(self, name: str, *keys: str) -> str:
        line = next((self._header[key] for key in keys if key in self._header), None)
        if line is None:
            return ""
        cells = line.split(self._header.get("field_delimiter") or ",")
        if len(cells) != len(self.names):
            raise ValueError(f"{keys[0]} has {len(cells)} entries for {len(self.names)} fields")
        return cells[self.names.index(name)].strip()

    def _scaling(self, name: str) -> tuple[float, float]:
        scale = self._entry(name, "scale_factor", "units_multiplier")
        return float(scale or 1), float(self._entry(name, "add_value", "units_offset") or 0)

    def units(self, name: str) -> str:
        # Files differ on whether the units are those before or after scaling, which gives SI.
        return self._entry(name, "units") if self._scaling(name) == (1, 0) else ""

    def numbers(self, name: str) -> np.ndarray:
        stored, (scale, offset) = super().numbers(name), self._scaling(name)
        missing = stored == float(self._header.get("nodata") or "nan")
        return np.where(missing, np.nan, stored * scale + offset)


def _site(header: dict[str, str]) -> Site:
    def number(*keys: str) -> float | None:
        return next((float(header[key]) for key in keys if header.get(key)), None)

    place = [number("longitude"), number("latitude"), number("altitude")]
    point = re.fullmatch(r"POINT ?Z? *\((.*)\)", header.get("geometry", ""), re.IGNORECASE)
    if point and "4326" in header.get("srid", "4326"):
        coordinates = [float(word) for word in point[1].replace(",", " ").split()]
        place[: len(coordinates)] = coordinates
    id = header.get("station_name") or header.get("station_id")
    offset = number("timezone", "tz")
    return Site(id=id, lon=place[0], lat=place[1], elevation=place[2], utc_offset=offset)
