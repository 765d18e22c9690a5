"""Campbell Scientific's TOA5: a line about the logger, then names, units and statistics."""

import re
from dataclasses import replace

from lwcube.stations import Layout, Record, StationFile, StationFormat, Table
from lwcube_stations._csv import is_header, records

_FIRST_LINE = re.compile(r'\s*"?TOA5"?\s*[,;\t|]\s*"?([^",;\t|\n]*)', re.IGNORECASE)


class Toa5(StationFormat):
    """Times end their intervals, and need `--utc-offset`. Flags or `--sites` give the position.

    The columns are chosen as in a plain table.
    """

    name = "toa5"
    summary = "Campbell Scientific logger files"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return bool(_FIRST_LINE.match(file.head)) and Table.has_header(
            file, lambda keys: is_header(keys, layout)
        )

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        table = Table(file, lambda keys: is_header(keys, layout))
        logger = _FIRST_LINE.match(file.head)
        # A logger that nobody has named is called by its model, as all its kind are.
        named = logger and not re.fullmatch(r"CR\d+X?(Series)?|", logger[1].strip(), re.IGNORECASE)
        id = logger[1].strip() if logger and named else None
        # A logger stamps a row when it writes it, unless its program says otherwise.
        found = records(table, layout, layout.timestamps or "end")
        return [replace(record, fallback_id=id) for record in found]
