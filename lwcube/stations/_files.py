"""Finds station files and hands each to the format that recognises it."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from lwcube._errors import InputError
from lwcube._registry import installed
from lwcube._text import encoding_of, unpack
from lwcube.stations._format import Layout, Record, Site, StationFile

# A FLUXNET FULLSET archive of 25 years unpacks to about a gigabyte.
MAX_BYTES = 2_000_000_000


def find_files(inputs: Iterable[str | os.PathLike[str]]) -> dict[Path, bool]:
    """Each file once, and whether it was named outright rather than found in a folder or glob."""
    files: dict[Path, tuple[Path, bool]] = {}
    for given in inputs:
        path = Path(given).expanduser()
        matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))
        found = [file for match in sorted(matches) for file in _files_under(match)]
        if not found:
            raise InputError(given, "no such file, or an empty folder", "Check the path.")
        for file in found:
            if file == path or file.resolve() not in files:
                files[file.resolve()] = file, file == path
    return dict(files.values())


def _files_under(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(f for f in path.rglob("*") if f.is_file() and not f.name.startswith((".", "~$")))


def read_file(path: Path, named: bool, layout: Layout) -> Iterator[tuple[str, Record | Site]]:
    """What a file holds, with the name of the zip member, or file, that each part came from."""
    if not named and _is_other_binary(path):
        return
    formats = sorted(installed().station_formats.values(), key=lambda format: format.fallback)
    recognised = False
    for name, data in unpack(path, max_bytes=MAX_BYTES):
        source = str(path) if path.name.startswith(name) else f"{path} ({name})"
        file = StationFile(source, name, data)
        if format := next((f for f in formats if f.recognises(file, layout)), None):
            recognised = True
            yield from ((name, part) for part in format.read(file, layout))
    if named and not recognised:
        if not path.stat().st_size:
            raise InputError(path, "is empty", "Download or save it again.")
        raise InputError(
            path,
            f"is in none of the station formats ({', '.join(f.name for f in formats)})",
            "A plain table must be text, with a column time and one such as rn or lwdn. "
            "Name other columns with --column, as in --column time=Datum --column rn=Q.",
        )


def _is_other_binary(path: Path) -> bool:
    """True for granules and the like, so that a mixed folder is not read whole."""
    with path.open("rb") as stream:
        head = stream.read(4096)
    return encoding_of(head) is None and not head.startswith((b"PK", b"\x1f\x8b"))
