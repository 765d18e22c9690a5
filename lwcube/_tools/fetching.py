"""`lwcube.fetch`."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from lwcube._atomic import output_folder
from lwcube._engine.api import over_recipe
from lwcube._engine.request import choose_method, parse_date
from lwcube._errors import InputError, LwcubeError, UsageError
from lwcube._gridding.region import parse_bbox
from lwcube._tools.earthdata import Earthdata, RemoteFile
from lwcube._tools.shopping import ShoppingList, supplies

MAX_DAYS = 366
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
    start: str | date | None = None,
    end: str | date | None = None,
    instruments: str | Iterable[str] = ("modis_terra", "modis_aqua"),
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
    algorithm, options, bbox, start, end, recipe
        As in `lwcube.build`, but the box and both dates are needed.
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
        Print the volume, and then each file, on standard error.

    Returns
    -------
    FetchReport
        Check its `problems`: files that cannot be had are listed there, and do not raise.
    """
    given = {"algorithm": algorithm, "bbox": bbox, "start": start, "end": end, "options": options}
    settings = over_recipe({k: v for k, v in given.items() if v is not None}, recipe)
    box, first, last = _extent(settings)
    method = choose_method(settings["algorithm"], settings.get("options", {}))
    chosen = supplies(
        method, instruments.split(",") if isinstance(instruments, str) else instruments
    )
    folder = output_folder(out)

    def say(text: str) -> None:
        if progress:
            print(text, file=sys.stderr, flush=True)

    archive = Earthdata()
    wanted = ShoppingList(archive.search, box, first, last)
    for supply in chosen:
        wanted.add(supply, optional=optional, daytime=daytime)
    if not wanted.files:
        raise LwcubeError(" ".join(["There is nothing to download.", *wanted.notices]))
    report, missing = _compare(wanted, folder)
    say("\n".join([*(f"Note: {notice}" for notice in report.notices), report.summary]))
    if dry_run or not missing:
        return report
    _check_space(folder, report.volume)
    if confirm is None or confirm(report):
        archive.log_in()
        _download(archive, missing, report, say)
    return report


def _extent(settings: Mapping[str, Any]) -> tuple[Sequence[float], date, date]:
    if absent := [f"--{k}" for k in ("algorithm", "bbox", "start", "end") if k not in settings]:
        globe = " The globe is --bbox -180,-90,180,90." * ("--bbox" in absent)
        raise UsageError(f"Give {' and '.join(absent)}.{globe}")
    first, last = parse_date("--start", settings["start"]), parse_date("--end", settings["end"])
    assert first
    assert last
    if not 0 <= (last - first).days < MAX_DAYS:
        raise UsageError(
            f"--start {first} to --end {last} must run forwards, for at most {MAX_DAYS} days. "
            "Fetch a long record a year at a time."
        )
    return parse_bbox(settings["bbox"]), first, last


def _compare(wanted: ShoppingList, folder: Path) -> tuple[FetchReport, dict[Path, RemoteFile]]:
    """A file counts as there wherever it is under the folder, unless it is cut short."""
    on_disk = {path.name: path for path in sorted(folder.rglob("*")) if path.is_file()}
    present, missing = [], {}
    rows: dict[str, list[int]] = {}
    for place, file in wanted.files.items():
        path = on_disk.get(file.name, folder / place)
        size = path.stat().st_size if file.name in on_disk else 0
        row = rows.setdefault(place.parts[0], [0, 0, 0])
        if size and (size == file.size if file.exact else size >= 0.9 * file.size):
            present.append(path)
            row[0] += 1
        else:
            missing[path] = file
            row[1:] = row[1] + 1, row[2] + file.size
    rows["total"] = [sum(column) for column in zip(*rows.values(), strict=True)]
    lines = [f"{'product':<24}{'there':>8}{'to get':>8}{'volume':>11}"]
    lines += [f"{name:<24}{a:>8,}{b:>8,}{_volume(size):>11}" for name, (a, b, size) in rows.items()]
    report = FetchReport(present, list(missing), rows["total"][2], wanted.notices, "\n".join(lines))
    return report, missing


def _volume(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


def _check_space(folder: Path, volume: int) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if volume > (free := shutil.disk_usage(existing).free):
        raise LwcubeError(
            f"{folder} has {_volume(free)} free, and the download is {_volume(volume)}. "
            "Free some space, or narrow the dates or the box."
        )


def _download(
    archive: Earthdata,
    missing: Mapping[Path, RemoteFile],
    report: FetchReport,
    say: Callable[[str], None],
) -> None:
    pool = ThreadPoolExecutor(_THREADS)
    try:
        jobs = {pool.submit(archive.download, file, path): path for path, file in missing.items()}
        for number, job in enumerate(as_completed(jobs), 1):
            try:
                job.result()
            except InputError as error:
                report.problems.append(error)
            else:
                report.downloaded.append(jobs[job])
                say(f"{number}/{len(jobs)} {jobs[job].name}")
    finally:
        pool.shutdown(cancel_futures=True)
