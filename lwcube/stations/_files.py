"""Hands a station file to the format that recognises it."""

from collections.abc import Iterator
from pathlib import Path

from lwcube._errors import InputError
from lwcube._registry import installed
from lwcube._text import encoding_of, unpack
from lwcube.stations._format import Layout, Record, Site, StationFile

# A FLUXNET FULLSET archive of 25 years unpacks to about a gigabyte.
MAX_BYTES = 2_000_000_000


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
