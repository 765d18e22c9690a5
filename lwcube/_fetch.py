"""`lwcube.fetch`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lwcube._calendar import split_span
from lwcube._inputs.archive.download import Outage, download
from lwcube._inputs.archive.login import Login, LoginRefusedError
from lwcube._inputs.archive.products import DEFAULT_INSTRUMENTS
from lwcube._inputs.archive.remote_file import RemoteFile
from lwcube._inputs.archive.selection import Selector
from lwcube._inputs.archive.service import Service
from lwcube._inputs.archive.volume import Volume
from lwcube._settings.fetching import extent, products_for
from lwcube._settings.method import choose_method
from lwcube._settings.recipes import settings_from
from lwcube._support.errors import InputError, LwcubeError
from lwcube._support.output_files import output_folder
from lwcube._support.progress import Progress

if TYPE_CHECKING:
    from lwcube._inputs.places import Points

_THREADS = 4


@dataclass
class FetchReport:
    """What a fetch found and did. As text, it is the volume by product.

    Attributes
    ----------
    present, missing, downloaded
        The files that were there already, those that were not, and those of them now fetched.
    volume
        Bytes of `missing`, by the catalogue.
    """

    present: list[Path]
    missing: list[Path]
    volume: int
    notices: list[str]
    summary: str
    downloaded: list[Path] = field(default_factory=list)
    problems: list[InputError] = field(default_factory=list)

    def __str__(self) -> str:
        return self.summary


def fetch(
    *,
    algorithm: str | None = None,
    out: str | os.PathLike[str],
    bbox: str | Sequence[float] | None = None,
    tiles: str | Sequence[str] | None = None,
    sites: Points | None = None,
    radius: float | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    instruments: str | Iterable[str] = DEFAULT_INSTRUMENTS,
    options: Mapping[str, Any] | None = None,
    recipe: str | os.PathLike[str] | None = None,
    optional: bool = False,
    daytime: bool = False,
    confirm: Callable[[FetchReport], bool] | None = None,
    dry_run: bool = False,
    progress: bool = True,
) -> FetchReport:
    """Download from NASA the products that an algorithm needs, skipping those already in `out`.

    Parameters
    ----------
    algorithm, options, bbox, tiles, sites, radius, start, end, recipe
        As in `lwcube.build`, but a region and `start` are needed. By default `end` is today.
    instruments
        Such as ``modis_aqua`` or ``viirs_snpp``.
    optional
        Also get the products that the algorithm can use but does not need.
    daytime
        Leave out granules that are wholly at night.
    confirm
        Called with the volume before anything is downloaded, and may turn it down.
    dry_run
        Only search, which needs no login.
    progress
        Print the volume, and then the bytes, rate and time left, on standard error.

    Returns
    -------
    FetchReport
        Check its `problems`: files that cannot be had are listed there, and do not raise.
    """
    region = {"bbox": bbox, "tiles": tiles, "sites": sites, "radius": radius}
    given = {"algorithm": algorithm, "options": options, "start": start, "end": end, **region}
    settings = settings_from(given, recipe)
    area, first, last = extent(settings)
    method = choose_method(settings.algorithm, settings.options)
    folder, shown, service = output_folder(out), Progress(progress), Service.from_environment()
    selector = Selector(service, area, products_for(method, instruments, optional), daytime=daytime)

    wanted: dict[Path, RemoteFile] = {}
    months = split_span("monthly", first, last)
    with shown.stage("Searching", len(months)) as advance:
        for month in months:
            wanted |= selector.select(*month).places()
            advance()
    notices, problems = selector.notices(), selector.catalogue.problems
    if not wanted:
        raise LwcubeError(
            " ".join(["There is nothing to download.", *notices, *map(str, problems)])
        )
    present, missing, volume = _compare(wanted, folder, shown, by_size_alone=dry_run)
    report = FetchReport(
        present, list(missing), volume.size.total(), notices, str(volume), problems=problems
    )
    shown.say("\n".join([*(f"Note: {notice}" for notice in notices), report.summary]))
    if missing and not dry_run:
        volume.check_space(folder)
        if confirm is None or confirm(report):
            _download_all(service, missing, report, shown)
    return report


def _compare(
    wanted: Mapping[Path, RemoteFile], folder: Path, progress: Progress, *, by_size_alone: bool
) -> tuple[list[Path], dict[Path, RemoteFile], Volume]:
    """A file counts as there wherever it is under the folder, if it is a true copy."""
    on_disk = {path.name: path for path in sorted(folder.rglob("*")) if path.is_file()}
    paths = {place: on_disk.get(place.name, folder / place) for place in wanted}
    is_at = RemoteFile.seems_at if by_size_alone else RemoteFile.is_at
    present, missing, volume = [], {}, Volume()
    with progress.stage("Checking", sum(place.name in on_disk for place in wanted)) as advance:
        for place, file in wanted.items():
            if is_there := is_at(file, paths[place]):
                present.append(paths[place])
            else:
                missing[paths[place]] = file
            volume.add(place.parts[0], file.size, is_there=is_there)
            if place.name in on_disk:
                advance()
    return present, missing, volume


def _download_all(
    service: Service, missing: Mapping[Path, RemoteFile], report: FetchReport, progress: Progress
) -> None:
    login, outage = Login(service), Outage()
    login.renew()

    def get(path: Path) -> InputError | None:
        while True:
            token = login.token
            try:
                download(service, token, missing[path], path)
            except LoginRefusedError:
                login.renew(token)
            except InputError as error:
                return error
            else:
                login.was_accepted()
                return None

    pool = ThreadPoolExecutor(_THREADS)
    try:
        with progress.transfer("Downloading", report.volume) as advance:
            jobs = {pool.submit(get, path): path for path in missing}
            for job in as_completed(jobs):
                if problem := job.result():
                    report.problems.append(problem)
                else:
                    report.downloaded.append(jobs[job])
                outage.note(problem)
                advance(missing[jobs[job]].size)
    finally:
        pool.shutdown(cancel_futures=True)
