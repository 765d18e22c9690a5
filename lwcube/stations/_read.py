"""From files in any format to stations in UTC."""

from __future__ import annotations

import codecs
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lwcube._geometry.sphere import unit_vectors
from lwcube._support.errors import InputError, LwcubeError, UsageError, unknown_name
from lwcube._support.local_files import find_files
from lwcube.stations._files import StationFiles
from lwcube.stations._format import Layout, Record, Site
from lwcube.stations._merge import merge
from lwcube.stations._plausibility import (
    warn_of_faint_fluxes,
    warn_of_sun_at_night,
    warn_of_swapped_longwave,
)
from lwcube.stations._rows import column_key, listed
from lwcube.stations._sites import SiteTable, combine, fault
from lwcube.stations._station import VARIABLES, Station

_ROLES = (
    *VARIABLES,
    *(f"{name}_flag" for name in VARIABLES),
    *("time", "date", "start", "end", "site", "lat", "lon"),
)
_SAME_SITE_KM = 5

PathLike = str | os.PathLike[str]


class _Part(NamedTuple):
    record: Record
    listed: Site | None


def read_stations(
    inputs: PathLike | Iterable[PathLike],
    *,
    sites: PathLike | None = None,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    elevation: float | None = None,
    utc_offset: float | None = None,
    timestamps: str | None = None,
    interval: float | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    encoding: str | None = None,
    on_error: Callable[[InputError], None] | None = None,
) -> list[Station]:
    """Read files, folders or globs in any installed format, merging the files of each site.

    A position, UTC offset or time convention that nothing states is asked for, never guessed.

    Parameters
    ----------
    sites
        A table with the column ``site`` and any of ``lat``, ``lon``, ``elevation``,
        ``utc_offset``, ``land_cover``, ``climate`` and ``file``. It overrides the files.
    site
        The id for files that state none. By default it is the file's name.
    lat, lon, elevation
        The position of the only site, or of the only one that lacks a position.
    utc_offset
        Hours ahead of UTC, for local times whose offset nothing else states.
    timestamps
        Whether a plain table's times mark the ``start``, ``middle`` or ``end`` of an interval.
    interval
        Minutes that each row of a plain table averages, if not the spacing of its rows.
    columns
        Columns to use, as ``{"rn": "Q"}`` or ``["rn=Q"]``. ``rn_flag`` names its flag column.
        The other roles are ``time``, ``date``, ``start``, ``end``, ``site``, ``lat`` and ``lon``.
    encoding
        The code page of text that is not Unicode, such as "gbk". By default it is Windows-1252.
    on_error
        Called for each file or site that cannot be used, instead of raising its `InputError`.
    """
    given = Site(lat=lat, lon=lon, elevation=elevation, utc_offset=utc_offset)
    if problem := fault(given) or ((lat is None) != (lon is None) and "give both --lat and --lon"):
        raise UsageError(f"Wrong station options: {problem}.")
    layout = _layout(timestamps, interval, columns)
    _check_encoding(encoding)
    files = find_files([inputs] if isinstance(inputs, str | os.PathLike) else inputs)
    if sites is not None:
        files = {
            path: named for path, named in files.items() if path.resolve() != Path(sites).resolve()
        }
    report = on_error or _raise
    reader = StationFiles(layout, encoding)
    parts, described = _gather(files, reader, SiteTable(sites, encoding), site, report)
    _check_columns(layout, [part.record for group in parts.values() for part in group], report)
    if notice := reader.notice():
        warnings.warn(notice, stacklevel=2)
    known = {
        key: combine(
            *(p.listed for p in group), described.get(key), *(p.record.site for p in group)
        )
        for key, group in parts.items()
    }
    stations = []
    for key, facts in sorted(_apply_arguments(known, given).items()):
        try:
            stations += _station(facts, parts[key])
        except InputError as error:
            report(error)
    if not stations:
        raise LwcubeError(f"Found no valid station measurements in {len(files):,} file(s).")
    return stations


def _raise(error: InputError) -> None:
    raise error


def _check_encoding(encoding: str | None) -> None:
    try:
        b"ab".decode(codecs.lookup(encoding or "utf-8").name, "ignore")
    except (LookupError, ValueError):
        raise UsageError(
            f"Unknown --encoding {encoding!r}. Try gbk, shift_jis or cp1251."
        ) from None


def _check_columns(
    layout: Layout, records: Sequence[Record], report: Callable[[InputError], None]
) -> None:
    """One file may lack a column that the user named, since another may have it; not all."""
    tables = list({record.source: record for record in records if record.columns}.values())
    keys = {column_key(name) for record in tables for name in record.columns}
    elsewhere = {role for record in records if not record.columns for role in record.values}
    for role, name in layout.columns.items():
        if tables and column_key(name) not in keys and role not in elsewhere:
            cause = f"has no column {name!r}" + ", nor has any other file" * (len(tables) > 1)
            remedy = f"Mend --column {role}. Its columns are {listed(tables[0].columns)}."
            report(InputError(tables[0].source, cause, remedy))


def _layout(
    timestamps: Any, interval: float | None, columns: Mapping[str, str] | Sequence[str] | None
) -> Layout:
    if timestamps not in (None, "start", "middle", "end"):
        raise unknown_name("--timestamps", timestamps, ("start", "middle", "end"))
    if interval is not None and not 1 / 60 <= interval <= 366 * 1440:
        raise UsageError(f"--interval is in minutes, from a second to a year, not {interval:g}.")
    if not isinstance(columns, Mapping):
        columns = dict(entry.partition("=")[::2] for entry in columns or ())
    for role, name in columns.items():
        if role not in _ROLES:
            raise unknown_name("--column role", role, _ROLES)
        if not name.strip():
            raise UsageError(f"--column {role} names no column. Write it as {role}=NAME.")
    return Layout(timestamps=timestamps, interval=interval, columns=columns)


def _gather(
    files: Mapping[Path, bool],
    reader: StationFiles,
    table: SiteTable,
    default_id: str | None,
    report: Callable[[InputError], None],
) -> tuple[dict[str, list[_Part]], dict[str, Site]]:
    """The records of each site, and the sites that files of metadata describe."""
    parts: dict[str, list[_Part]] = defaultdict(list)
    described: dict[str, Site] = {}
    for path, named in files.items():
        try:
            contents = reader.read(path, named)
        except InputError as error:
            report(error)
            continue
        one_site = len({item.site.id for _, item in contents if isinstance(item, Record)}) == 1
        for name, item in contents:
            if isinstance(item, Site):
                key = str(item.id).casefold()
                described[key] = combine(item, described.get(key))
                continue
            stated = item.site.id or default_id
            names = (name, path.name, item.fallback_id or "") if one_site or not stated else ()
            row = table.lookup(stated, names)
            id = row.id if row else stated or item.fallback_id or Path(name).stem
            site = combine(Site(id=id), item.site)
            parts[str(id).casefold()].append(_Part(replace(item, site=site), row))
    return parts, described


def _apply_arguments(known: Mapping[str, Site], given: Site) -> dict[str, Site]:
    sites = {key: combine(site, Site(utc_offset=given.utc_offset)) for key, site in known.items()}
    if sites and (given.lat is not None or given.elevation is not None):
        meant = [key for key, site in sites.items() if site.lat is None] or list(sites)
        if len(meant) > 1:
            raise UsageError(
                f"--lat, --lon and --elevation describe one site, but there are {len(meant)}, such "
                f"as {sites[meant[0]].id!r} and {sites[meant[1]].id!r}. List them in a table for "
                "--sites or, if the files are from one site, name it with --site."
            )
        sites[meant[0]] = combine(replace(given, utc_offset=None), sites[meant[0]])
    return sites


def _station(site: Site, parts: Sequence[_Part]) -> list[Station]:
    """The site's station, or none if it has no valid value."""
    records = [part.record for part in parts]
    _check_complete(site, records)
    assert site.id is not None
    assert site.lat is not None
    assert site.lon is not None
    if all(part.listed is None or part.listed.lat is None for part in parts):
        _check_one_place(records)
    series = merge(site.id, [_in_utc(record, site.utc_offset) for record in records])
    if not series:
        warnings.warn(f"{records[0].source}: every value is missing or flagged.", stacklevel=2)
        return []
    station = Station(
        id=site.id,
        lat=site.lat,
        lon=site.lon - 360 if site.lon > 180 else site.lon,
        elevation=site.elevation,
        land_cover=site.land_cover,
        climate=site.climate,
        series=series,
        files=tuple(dict.fromkeys(record.source for record in records)),
        utc_offset=None if all(record.utc for record in records) else site.utc_offset,
    )
    warn_of_sun_at_night(station)
    warn_of_faint_fluxes(station)
    warn_of_swapped_longwave(station)
    return [station]


def _check_complete(site: Site, records: Sequence[Record]) -> None:
    lacking = {}
    if site.lat is None or site.lon is None:
        lacking["position"] = "--lat and --lon"
    if site.utc_offset is None and not all(record.utc for record in records):
        lacking["clock's offset from UTC"] = "--utc-offset HOURS (0 for UTC)"
    if lacking:
        raise InputError(
            records[0].source,
            f"nothing states the {' or the '.join(lacking)} for the site {site.id!r}",
            f"Give {' and '.join(lacking.values())}, or list the site in a table for --sites "
            "with the columns site, lat, lon and utc_offset.",
        )
    if problem := fault(site):
        raise InputError(records[0].source, problem, "Mend it, or list the site for --sites.")


def _check_one_place(records: Sequence[Record]) -> None:
    placed = [r for r in records if r.site.lat is not None and r.site.lon is not None]
    lat, lon = np.array([(r.site.lat, r.site.lon) for r in placed]).reshape(-1, 2).T
    points = 6371 * unit_vectors(lon, lat)
    for record, km in zip(placed, np.linalg.norm(points - points[:, :1], axis=0), strict=True):
        if km > _SAME_SITE_KM:
            raise InputError(
                record.source,
                f"puts the site {record.site.id!r} {km:.0f} km from where {placed[0].source} does",
                "Give the two different ids, or state one position in a table for --sites.",
            )


def _in_utc(record: Record, utc_offset: float | None) -> Record:
    shift = np.timedelta64(0 if record.utc else round(3600 * (utc_offset or 0)), "s")
    start, end = (times.astype("datetime64[s]") - shift for times in (record.start, record.end))
    if not (end > start).all():
        when = record.start[~(end > start)][0]
        cause = f"the interval that starts at {when} does not end after it"
        raise InputError(record.source, cause, "Mend its times.")
    return replace(record, start=start, end=end, utc=True)
