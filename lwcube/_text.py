"""The one place that opens and decodes the text files that users supply."""

import codecs
import gzip
import io
import lzma
import os
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from lwcube._errors import InputError

MAX_BYTES = 64_000_000
MAX_MEMBERS = 10_000

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# zipfile raises RuntimeError for a password, and its subclass for an unknown compression.
_DAMAGE = (EOFError, OSError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}


def read_text(path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES) -> str:
    """A file's text with ``\\n`` line ends, whatever its encoding, plain or in gzip or zip."""
    members = unpack(path, max_bytes=max_bytes)
    first = next(members, None)
    if first is None or next(members, None) is not None:
        raise InputError(path, "the archive must hold exactly one file", "Unpack the one you mean.")
    return decode(first[1], os.fspath(path))


def unpack(
    path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES
) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of a file, or of each file in a zip, with gzip undone.

    Compression is known by content, not by name. `max_bytes` bounds the unpacked total.
    """
    source = os.fspath(path)
    try:
        stream = open(source, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(
            source, f"cannot be opened ({error.strerror})", "Check the path."
        ) from None
    try:
        with stream:
            left = max_bytes
            for name, size, member in _members(Path(source).name, stream):
                data = _read_at_most(member, left) if size <= left else None
                if data is not None and data.startswith(b"\x1f\x8b"):
                    name = name[:-3] if name.lower().endswith(".gz") else name
                    data = _read_at_most(gzip.GzipFile(fileobj=io.BytesIO(data)), left)
                if data is None:
                    cause = f"holds more than the limit of {max_bytes / 1e6:g} MB"
                    raise InputError(source, cause, "Check that it is the right file, or split it.")
                left -= len(data)
                yield unicodedata.normalize("NFC", name), data
    except _DAMAGE as error:
        raise InputError(
            source, f"cannot be unpacked ({error})", "Download it again, or unpack it yourself."
        ) from None


def _members(name: str, stream: io.BufferedReader) -> Iterator[tuple[str, int, IO[bytes]]]:
    if stream.peek(4)[:4] == b"PK\x03\x04":
        archive = zipfile.ZipFile(stream)
        if len(archive.infolist()) > MAX_MEMBERS:
            raise zipfile.BadZipFile(f"it holds more than {MAX_MEMBERS:,} files")
        if _WORKBOOK_MEMBERS.isdisjoint(archive.namelist()):
            for entry in archive.infolist():
                inner = PurePosixPath(entry.filename).name
                if not entry.is_dir() and not inner.startswith("."):
                    yield inner, entry.file_size, archive.open(entry)
            return
        stream.seek(0)
    yield name, os.fstat(stream.fileno()).st_size, stream


def _read_at_most(stream: IO[bytes] | gzip.GzipFile, limit: int) -> bytes | None:
    data = io.BytesIO()
    while block := stream.read(1 << 20):
        if data.write(block) and data.tell() > limit:
            return None
    return data.getvalue()


def encoding_of(data: bytes) -> str | None:
    """The encoding that the first bytes show, UTF-8 if they show none, None if not text."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\0")
    if b"\0" not in head:
        return "utf-8"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, source: str) -> str:
    """Text with ``\\n`` line ends. Unmarked bytes that are not UTF-8 are taken as Windows-1252."""
    encoding = encoding_of(data)
    if encoding is None:
        raise InputError(source, "is not a text file", "Save it as UTF-8 text, such as CSV.")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(
                source, f"is damaged {encoding.upper()} ({error.reason})", "Save it again as UTF-8."
            ) from None
        # Code pages agree on digits and plain letters, so a wrong guess can only misspell a name.
        warnings.warn(
            f"{source} is not UTF-8 and was read as Windows-1252. "
            "If a name looks wrong, save the file as UTF-8.",
            stacklevel=2,
        )
        text = data.decode(encoding, errors="surrogateescape").translate(_WINDOWS_1252)
    # Marks recur where files were joined, and DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    text = unicodedata.normalize("NFC", text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
