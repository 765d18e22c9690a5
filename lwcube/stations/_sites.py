"""The user's table of sites, and the joining of what is known about one site."""

import os
import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from lwcube._support.errors import InputError
from lwcube.stations._format import Site, StationFile
from lwcube.stations._rows import columns_found
from lwcube.stations._table import Table

MAX_SITES = 100_000

_NAMES = (
    *("site", "siteid", "sitecode", "station", "stationid", "stationcode", "id"),
    *("nameshort", "name", "sitename", "stationname"),
)
_NUMBERS = {
    "lat": ("lat", "latitude", "locationlat", "sitelatitude"),
    "lon": ("lon", "long", "lng", "longitude", "locationlong", "sitelongitude"),
    "elevation": (
        *("elevation", "elev", "elevationm", "altitude", "alt", "locationelev", "siteelevation"),
    ),
    "utc_offset": ("utcoffset", "utcoffseth"),
}
_WORDS = {
    "land_cover": ("landcover", "igbp"),
    "climate": ("climate", "koppen", "köppen", "koeppen", "climatekoeppen"),
}
_LIMITS = {"lat": (-90, 90), "lon": (-180, 360), "elevation": (-500, 9000), "utc_offset": (-12, 14)}


def combine(*sites: Site | None) -> Site:
    """Each fact from the first of `sites` that knows it."""
    facts: dict[str, Any] = {}
    for site in reversed(sites):
        facts |= {k: v for k, v in vars(site or Site()).items() if v is not None and v == v}
    return Site(**facts)


def fault(site: Site) -> str | None:
    """What is impossible about a site, if anything."""
    for name, (low, high) in _LIMITS.items():
        value = getattr(site, name)
        if value is not None and not low <= value <= high:
            return f"{name} {value:g} is outside {low} to {high}"
    return None


def _is_header(keys: Collection[str]) -> bool:
    facts = {key for names in (_NUMBERS | _WORDS).values() for key in names}
    return any(key in keys for key in _NAMES) and not facts.isdisjoint(keys)


class SiteTable:
    """Sites by any of their names, or by a file that the optional column ``file`` gives them."""

    def __init__(self, path: str | os.PathLike[str] | None, encoding: str | None = None) -> None:
        self._by_name: dict[str, Site] = {}
        self._by_file: dict[str, Site] = {}
        if path is None:
            return
        file = StationFile.open(path, encoding=encoding)
        if not Table.has_header(file, _is_header):
            remedy = "Give it the columns site, lat and lon, and utc_offset for local times."
            raise InputError(path, f"is not a table of sites{columns_found(file.head)}", remedy)
        self._load(Table(file, _is_header, words=True, max_rows=MAX_SITES))

    def _load(self, table: Table) -> None:
        id_columns = [name for key in _NAMES if (name := table.find(key))]
        names = list(zip(*map(table.text, id_columns), strict=True))
        files = table.text(column) if (column := table.find("file")) else [""] * len(table)
        for row, site in enumerate(_facts(table)):
            site = replace(site, id=names[row][0])
            key = names[row][0].casefold()
            problem = fault(site) or _conflict(self._by_name.get(key), site)
            if problem or not key:
                raise table.error(row, id_columns[0], problem or "is empty", "Mend the row.")
            self._by_name[key] = site
            self._by_file[PureWindowsPath(files[row]).name.casefold()] = site
        for first, *others in names:
            for name in filter(None, others):
                self._by_name.setdefault(name.casefold(), self._by_name[first.casefold()])

    def lookup(self, name: str | None, file_names: Iterable[str]) -> Site | None:
        """The site of that name, or else the one listed for the file or named in its name."""
        if name is not None and name.casefold() in self._by_name:
            return self._by_name[name.casefold()]
        for file_name in map(str.casefold, file_names):
            if file_name and file_name in self._by_file:
                return self._by_file[file_name]
            if name is not None:
                continue
            named = [
                key
                for key in self._by_name
                if key in file_name
                and re.search(rf"(?<![^\W_]){re.escape(key)}(?![^\W_])", file_name)
            ]
            if named:
                return self._by_name[max(named, key=len)]
        return None


def _facts(table: Table) -> list[Site]:
    columns: dict[str, Any] = {}
    for fact, keys in _NUMBERS.items():
        if name := table.find(*keys):
            columns[fact] = [None if np.isnan(v) else float(v) for v in table.numbers(name)]
    for fact, keys in _WORDS.items():
        if name := table.find(*keys):
            columns[fact] = [cell or None for cell in table.text(name)]
    return [Site(**{f: cells[row] for f, cells in columns.items()}) for row in range(len(table))]


def _conflict(earlier: Site | None, site: Site) -> str | None:
    for name, tolerance in (("lat", 0.005), ("lon", 0.005), ("utc_offset", 0)):
        old, new = getattr(earlier, name, None), getattr(site, name)
        if old is not None and new is not None and abs(old - new) > tolerance:
            return f"{site.id!r} is listed again with {name} {new:g} instead of {old:g}"
    return None
