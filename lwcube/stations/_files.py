"""Hands each station file to the format that recognises it, and keeps count of the rest."""

from collections.abc import Iterator
from pathlib import Path

from lwcube._support import archives, workbook
from lwcube._support.errors import InputError
from lwcube._support.passed_over import TABLES, passed_over_notice
from lwcube._support.text import as_utf8, encoding_of, unpack
from lwcube.formats import netcdf
from lwcube.plugin._registry import installed
from lwcube.stations._format import Layout, Record, Site, StationFile, StationFormat
from lwcube.stations._rows import columns_found

# A FLUXNET FULLSET archive of 25 years unpacks to about a gigabyte.
MAX_BYTES = 2_000_000_000

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_NAME_COLUMNS = (
    "A plain table needs a column time and one such as rn or lwdn. "
    "Name other columns with --column, as in --column time=Datum --column rn=Q."
)


class StationFiles:
    def __init__(self, layout: Layout, encoding: str | None) -> None:
        self._layout, self._encoding = layout, encoding
        self._formats = sorted(installed().station_formats.values(), key=lambda f: f.fallback)
        self._passed_over: list[str] = []

    def read(self, path: Path, named: bool) -> list[tuple[str, Record | Site]]:
        """What a file holds, with the name of the member, or file, that each part came from."""
        if not named and _is_unrelated(path):
            self._passed_over.append(str(path))
            return []
        parts: list[tuple[str, Record | Site]] = []
        unknown: dict[str, tuple[str, str]] = {}
        recognised = False
        try:
            for file, format in self._files_in(path):
                if format:
                    recognised = True
                    parts += ((file.name, part) for part in format.read(file, self._layout))
                else:
                    unknown[file.source] = self._why_not(file) if named else ("", "")
        except MemoryError:
            raise InputError(path, "is too large for this memory", "Split it.") from None
        if named and not recognised:
            source = next(filter(TABLES.search, unknown), next(iter(unknown), str(path)))
            raise InputError(source, *unknown.get(source, ("is empty", "Download it again.")))
        self._passed_over += unknown if recognised else [str(path)]
        return parts

    def notice(self) -> str | None:
        if not self._passed_over:
            return None
        return passed_over_notice(self._passed_over, TABLES, "in no station format")

    def _files_in(self, path: Path) -> Iterator[tuple[StationFile, StationFormat | None]]:
        for name, data in unpack(path, max_bytes=MAX_BYTES):
            source = str(path) if path.name.startswith(name) else f"{path} ({name})"
            file = StationFile(source, name, as_utf8(data, self._encoding, source))
            format = self._format_of(file)
            if format is None and workbook.is_workbook(data):
                yield from self._sheets(file)
            else:
                yield file, format

    def _sheets(self, book: StationFile) -> Iterator[tuple[StationFile, StationFormat | None]]:
        """Several sheets may be several sites, so each then has a name of its own."""
        texts = dict(workbook.sheets(book.data, book.source))
        formats = {
            title: self._format_of(StationFile(book.source, book.name, text))
            for title, text in texts.items()
        }
        several = sum(format is not None for format in formats.values()) > 1
        for title, text in texts.items():
            source = f"{book.source} (sheet {title})" if len(texts) > 1 else book.source
            name = f"{Path(book.name).stem} {title}.xlsx" if several else book.name
            yield StationFile(source, name, text), formats[title]

    def _format_of(self, file: StationFile) -> StationFormat | None:
        return next((f for f in self._formats if f.recognises(file, self._layout)), None)

    def _why_not(self, file: StationFile) -> tuple[str, str]:
        if not file.data.strip():
            return "is empty", "Download or save it again."
        if file.data.startswith((b"CDF", b"\x89HDF")) and not file.head:
            cause = "is netCDF or HDF5, but has no series of a radiative flux at a station"
            return cause, "Name its variable with --column, as in --column rn=Q."
        if file.data.startswith(_OLD_EXCEL) or file.name.lower().endswith(".ods"):
            return "is a workbook of a kind that is not read", "Save it as .xlsx or CSV."
        cause = f"is in none of the station formats ({', '.join(f.name for f in self._formats)})"
        if not file.head:
            return cause, "Give text, netCDF or .xlsx, plain or in a zip, tar or gzip file."
        return cause + columns_found(file.head), _NAME_COLUMNS


def _is_unrelated(path: Path) -> bool:
    """True for granules and the like, so that a mixed folder is not read whole."""
    if any(reader.identify(str(path)) for reader in installed().readers.values()):
        return True
    try:
        with path.open("rb") as stream:
            head = stream.read(4096)
    except OSError:
        return False  # Reading it will say why.
    if netcdf.is_netcdf(str(path)):
        return path.stat().st_size > MAX_BYTES
    return encoding_of(head) is None and not archives.is_packed(head)
