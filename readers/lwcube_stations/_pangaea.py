"""PANGAEA's text files, in which BSRN is published: a description in /* */, then a table in UTC."""

import re
from dataclasses import replace

import numpy as np

from lwcube.stations import Layout, Record, Site, StationFile, StationFormat, Table
from lwcube_stations._csv import is_header, records, stated_site

_EVENTS = re.compile(r'^"?Event\(s\):(.*(?:\n(?:"")?[\t ,;].*)*)', re.MULTILINE)
_LONGEST_BSRN_STEP = np.timedelta64(5, "m")


class Pangaea(StationFormat):
    """Times are UTC. For steps of up to 5 minutes they start their intervals, as in BSRN.

    The position is the event's, and the columns are chosen as in a plain table.
    """

    name = "pangaea"
    summary = "PANGAEA text files, such as BSRN's"

    def recognises(self, file: StationFile, layout: Layout) -> bool:
        return "/* DATA DESCRIPTION" in file.head[:200].upper() and Table.has_header(
            file, lambda keys: is_header(keys, layout)
        )

    def read(self, file: StationFile, layout: Layout) -> list[Record]:
        table = Table(file, lambda keys: is_header(keys, layout))
        own = {"site": table.find("event"), "air_temperature": table.find("t2", "ttt")}
        columns = {role: name for role, name in own.items() if name}
        layout = replace(layout, columns={**columns, **layout.columns})
        found = records(table, layout, layout.timestamps or "start")
        # BSRN stamps the start of its minutes. Other data sets differ, and are asked about.
        if not layout.timestamps and any(
            (r.end - r.start).max() > _LONGEST_BSRN_STEP for r in found
        ):
            found = records(table, layout)
        events = _events(table.title)
        return [replace(r, utc=True, site=_site(r.site, events)) for r in found]


def _events(title: str) -> dict[str, Site]:
    """By the words before the first star, which are a label with or without a longer name."""
    listed = _EVENTS.search(title)
    lines = listed[1].split("\n") if listed else []
    return {line.partition("*")[0].strip('\t ,;"'): stated_site(line) for line in lines}


def _site(site: Site, events: dict[str, Site]) -> Site:
    for label, place in events.items():
        names = [name.strip() for name in re.split("[()]", label) if name.strip()]
        if names and (site.id in names or (site.id is None and len(events) == 1)):
            code = next((name for name in names if re.fullmatch("[A-Z]{3}", name)), names[0])
            return replace(place if place.lat is not None else site, id=site.id or code)
    return site
