"""The one place that opens and decodes the text files that users supply."""

import codecs
import contextlib
import io
import lzma
import os
import tarfile
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from lwcube._support import archives
from lwcube._support.errors import InputError
from lwcube._support.gzip_stream import GZIP, GzipStream

MAX_BYTES = 64_000_000

_BLOCK = 1 << 22
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# zipfile raises RuntimeError for a password, and its subclass for an unknown compression.
_DAMAGE = (
    *(EOFError, OSError, RuntimeError),
    *(lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}


def read_text(path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES) -> str:
    """A file's text with ``\\n`` line ends, whatever its encoding, plain or in gzip or zip."""
    return decode(read_bytes(path, max_bytes=max_bytes), os.fspath(path))


def read_bytes(path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES) -> bytes:
    members = unpack(path, max_bytes=max_bytes)
    first = next(members, None)
    if first is None or next(members, None) is not None:
        raise InputError(path, "the archive must hold exactly one file", "Unpack the one you mean.")
    return first[1]


def unpack(
    path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES
) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of a file, or of each file in a zip or tar, with gzip undone.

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
            for name, data in _members(Path(source).name, stream, max_bytes):
                name, data = _without_gzip(name, data, left)
                for inner, content in (
                    _in_tar(data, left) if archives.is_tar(data) else [(name, data)]
                ):
                    if (left := left - len(content)) < 0:
                        raise _TooLarge
                    yield unicodedata.normalize("NFC", inner), content
    except _TooLarge:
        cause = f"holds more than the limit of {max_bytes / 1e6:g} MB"
        raise InputError(source, cause, "Check that it is the right file, or split it.") from None
    except _DAMAGE as error:
        raise InputError(
            source, f"cannot be unpacked ({error})", "Download it again, or unpack it yourself."
        ) from None


class _TooLarge(Exception):
    pass


def _members(name: str, stream: io.BufferedReader, limit: int) -> Iterator[tuple[str, bytes]]:
    if stream.peek(4)[:4] == archives.ZIP:
        archive = zipfile.ZipFile(stream)
        if _WORKBOOK_MEMBERS.isdisjoint(archive.namelist()):
            entries = archives.zip_members(archive)
            if sum(entry.file_size for entry in entries) > limit:
                raise _TooLarge
            for entry in entries:
                with archive.open(entry) as member:
                    yield archives.base_name(entry.filename), _read_at_most(member, limit)
            return
        stream.seek(0)
    if os.fstat(stream.fileno()).st_size > limit:
        raise _TooLarge
    yield name, _read_at_most(stream, limit)


def _in_tar(data: bytes, limit: int) -> Iterator[tuple[str, bytes]]:
    for name, (size, offset) in list(archives.tar_members(io.BytesIO(data))):
        yield _without_gzip(archives.base_name(name), data[offset : offset + size], limit)


def _without_gzip(name: str, data: bytes, limit: int) -> tuple[str, bytes]:
    if not data.startswith(GZIP):
        return name, data
    # It is measured first, so that one that is too large takes no memory to refuse.
    if GzipStream(io.BytesIO(data)).seek(limit + 1) > limit:
        raise _TooLarge
    unpacked = _read_at_most(GzipStream(io.BytesIO(data)), limit)
    return name[:-3] if name.lower().endswith(".gz") else name, unpacked


def _read_at_most(stream: IO[bytes] | GzipStream, limit: int) -> bytes:
    data = io.BytesIO()
    while block := stream.read(1 << 20):
        if data.write(block) and data.tell() > limit:
            raise _TooLarge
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


def as_utf8(data: bytes, encoding: str | None, source: str) -> bytes:
    """Text in the code page that the user named. Unicode, which shows itself, is left as it is."""
    if encoding is None or encoding_of(data) != "utf-8":
        return data
    with contextlib.suppress(UnicodeDecodeError):
        data.decode()
        return data
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        raise InputError(source, f"is not {encoding} ({error})", "Check --encoding.") from None


def decode_blocks(data: bytes, source: str) -> Iterator[str]:
    """The text of `decode` in blocks of whole lines, so that a large file is not held twice."""
    start, divisible = 0, encoding_of(data) in ("utf-8", "utf-8-sig")
    while start < len(data):
        end = (divisible and data.find(b"\n", start + _BLOCK) + 1) or len(data)
        yield decode(data[start:end], source)
        start = end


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
            "If a name looks wrong, save the file as UTF-8 or, for stations, give --encoding.",
            stacklevel=2,
        )
        text = data.decode(encoding, errors="surrogateescape").translate(_WINDOWS_1252)
    return tidy(text)


def tidy(text: str) -> str:
    # Marks recur where files were joined, and DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    text = unicodedata.normalize("NFC", text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
