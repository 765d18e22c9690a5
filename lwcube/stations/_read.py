"""From files in any format to stations in UTC."""

from __future__ import annotations

import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lwcube._errors import InputError, LwcubeError, UsageError, unknown_name
from lwcube._local_files import find_files
from lwcube.stations._clock import warn_of_sun_at_night
from lwcube.stations._files import read_file
from lwcube.stations._format import Layout, Record, Site
from lwcube.stations._merge import merge
from lwcube.stations._sites import SiteTable, combine, fault
from lwcube.stations._station import VARIABLES, Station

_ROLES = (*VARIABLES, "time", "start", "end", "site", "lat", "lon")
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
        Columns to use, as ``{"rn": "Q"}`` or ``["rn=Q"]``.
    on_error
        Called for each file or site that cannot be used, instead of raising its `InputError`.
    """
    given = Site(lat=lat, lon=lon, elevation=elevation, utc_offset=utc_offset)
    if problem := fault(given) or ((lat is None) != (lon is None) and "give both --lat and --lon"):
        raise UsageError(f"Wrong station options: {problem}.")
    layout = _layout(timestamps, interval, columns)
    files = find_files([inputs] if isinstance(inputs, str | os.PathLike) else inputs)
    if sites is not None:
        files = {
            path: named for path, named in files.items() if path.resolve() != Path(sites).resolve()
        }
    report = on_error or _raise
    parts, described = _gather(files, layout, SiteTable(sites), site, report)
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
        hint = "" if all(files.values()) else " Name one by itself to learn why it is not used."
        raise LwcubeError(f"Found no valid station measurements in {len(files):,} file(s).{hint}")
    return stations


def _raise(error: InputError) -> None:
    raise error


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
    layout: Layout,
    table: SiteTable,
    default_id: str | None,
    report: Callable[[InputError], None],
) -> tuple[dict[str, list[_Part]], dict[str, Site]]:
    """The records of each site, and the sites that files of metadata describe."""
    parts: dict[str, list[_Part]] = defaultdict(list)
    described: dict[str, Site] = {}
    for path, named in files.items():
        try:
            contents = list(read_file(path, named, layout))
        except InputError as error:
            report(error)
            continue
        one_site = len({item.site.id for _, item in contents if isinstance(item, Record)}) == 1
        for name, item in contents:
            if isinstance(item, Site):
                described[str(item.id).casefold()] = item
                continue
            stated = item.site.id or default_id
            listed = table.lookup(stated, (name, path.name) if one_site or not stated else ())
            site = combine(Site(id=listed.id if listed else stated or Path(name).stem), item.site)
            parts[str(site.id).casefold()].append(_Part(replace(item, site=site), listed))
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
    )
    warn_of_sun_at_night(station)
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
    lat, lon = np.radians(np.array([(r.site.lat, r.site.lon) for r in placed]).reshape(-1, 2).T)
    points = 6371 * np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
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
