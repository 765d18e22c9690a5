"""Lists and reads the files inside zip, tar and gzip files, without unpacking the rest.

A member has a path of its own, ``order.tar!/MOD03.hdf``, which any worker can open.
"""

from __future__ import annotations

import contextlib
import functools
import gzip
import io
import os
import shutil
import tarfile
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import IO, Any, Literal, NamedTuple

from lwcube._support.errors import InputError, LwcubeError
from lwcube._support.gzip_stream import GZIP, Checkpoint, GzipStream, check_expansion
from lwcube._support.paths import filesystem, is_remote

INSIDE = "!/"
ENDINGS = (".zip", ".tar", ".tgz", ".gz")
MAX_MEMBERS = 100_000
MAX_MEMBER_BYTES = 20_000_000_000
MAX_TAR_GZ_BYTES = 10_000_000_000
"""Each worker must read through a .tar.gz once, within one granule's time."""
ZIP = b"PK\x03\x04"

Options = Mapping[str, Any]


class Member(NamedTuple):
    """`size` is the packed size for a lone gzipped file, which states no other."""

    size: int
    offset: int = 0


@dataclass
class _Index:
    kind: Literal["zip", "tar", "tar.gz", "gz"] | None = None
    members: dict[str, Member] = field(default_factory=dict)
    checkpoints: list[Checkpoint] = field(default_factory=list)


def is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def is_packed(head: bytes) -> bool:
    return head.startswith((ZIP, GZIP)) or is_tar(head)


def is_archive(path: str) -> bool:
    """By its ending or, if it is local, its content: the Climate Data Store names zips ``.nc``."""
    if path.lower().endswith(ENDINGS):
        return True
    if not os.path.isfile(path):
        return False
    with contextlib.suppress(OSError), open(path, "rb") as stream:
        return is_packed(stream.read(512))
    return False


def split(path: str) -> tuple[str, str]:
    """The archive and the member's name in it. The name is empty for an ordinary file."""
    at = path.find(INSIDE)
    while at >= 0:
        archive = path[:at]
        if archive.lower().endswith(ENDINGS) if is_remote(path) else os.path.isfile(archive):
            return archive, path[at + len(INSIDE) :]
        at = path.find(INSIDE, at + 1)
    return path, ""


def list_members(archive: str, options: Options) -> dict[str, Member]:
    """The regular files by name. One that is itself gzipped is listed as ``a.gz!/a``."""
    with _naming(archive):
        return _index(archive, options).members


def unpack_member(path: str, target: str, options: Options) -> None:
    """Write a member to `target`. No name from the archive ever decides where it goes."""
    archive, name = split(path)
    with _naming(path), contextlib.ExitStack() as stack:
        index = _index(archive, options)
        if name not in index.members:
            raise InputError(path, "the archive no longer holds it", "Put it among the inputs.")
        member, (stored, nested, _) = index.members[name], name.partition(f".gz{INSIDE}")
        stream: Any = stack.enter_context(_open(archive, options))
        if index.kind == "zip":
            zipped = stack.enter_context(zipfile.ZipFile(stream))
            stream = stack.enter_context(zipped.open(stored + ".gz" * bool(nested)))
        elif index.kind != "gz":
            stream = GzipStream(stream, index.checkpoints) if index.kind == "tar.gz" else stream
            stream = _Slice(stream, member)
        if nested or index.kind == "gz":
            stream = GzipStream(stream, limit=MAX_MEMBER_BYTES)
        with open(target, "wb") as copy:
            shutil.copyfileobj(stream, copy, 1 << 20)


def tar_members(stream: IO[bytes]) -> Iterator[tuple[str, Member]]:
    with tarfile.open(fileobj=stream, mode="r:") as tar:
        for count, entry in enumerate(tar, 1):
            _check_count(count)
            if entry.issparse():
                raise OSError(f"{entry.name} is stored as a sparse file")
            if entry.isfile() and not is_hidden(entry.name):
                yield entry.name.removeprefix("./"), Member(entry.size, entry.offset_data)
        # tarfile takes a cut or garbled header for the end, which is marked by zeros.
        stream.seek(tar.offset)
        if stream.read(512) != bytes(512):
            raise OSError("it is cut short")


def zip_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    _check_count(len(archive.infolist()))
    entries = [e for e in archive.infolist() if not e.is_dir() and not is_hidden(e.filename)]
    check_expansion(sum(e.compress_size for e in entries), sum(e.file_size for e in entries))
    return entries


def base_name(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2]


def is_hidden(name: str) -> bool:
    return base_name(name)[:1] in ("", ".")


def _check_count(count: int) -> None:
    if count > MAX_MEMBERS:
        raise OSError(f"it holds more than the limit of {MAX_MEMBERS:,} files")


@contextlib.contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except LwcubeError:
        raise
    except Exception as error:  # each format and each remote store has exceptions of its own
        cause = f"it cannot be unpacked ({getattr(error, 'strerror', None) or error})"
        remedy = "Unpack it yourself, or download it again. Unpacking needs space in TMPDIR."
        raise InputError(path, cause, remedy) from error


def _open(archive: str, options: Options) -> IO[bytes]:
    if is_remote(archive):
        return filesystem(archive, options).open(archive, "rb", block_size=1 << 20)
    return open(archive, "rb")


def _index(archive: str, options: Options) -> _Index:
    if is_remote(archive):
        index = _cached(archive, filesystem(archive, options).ukey(archive))
    else:
        status = os.stat(archive)
        index = _cached(archive, (status.st_size, status.st_mtime_ns))
    if index.kind is None:
        with _open(archive, options) as stream:
            _fill(index, archive, stream)
    return index


@functools.lru_cache(16)
def _cached(archive: str, version: object) -> _Index:
    """So that a process reads through a tar once, however many members it is asked for."""
    return _Index()


def _fill(index: _Index, archive: str, stream: IO[bytes]) -> None:
    head, size = stream.read(512), stream.seek(0, io.SEEK_END)
    stream.seek(0)
    kind: Literal["zip", "tar", "tar.gz", "gz"]
    if head.startswith(ZIP):
        entries = zip_members(zipfile.ZipFile(stream))
        kind, members = "zip", {entry.filename: Member(entry.file_size) for entry in entries}
    elif is_tar(head):
        kind, members = "tar", dict(tar_members(stream))
    elif not head.startswith(GZIP):
        raise OSError(f"it is {'' if head else 'empty, '}not compressed or packed as its name says")
    elif is_tar(gzip.GzipFile(fileobj=stream).read(512)):
        if size > MAX_TAR_GZ_BYTES:
            raise OSError(f"it is past the limit of {MAX_TAR_GZ_BYTES / 1e9:g} GB for a .tar.gz")
        stream.seek(0)
        unzipped: Any = GzipStream(stream, index.checkpoints, spacing=max(size // 200, 1 << 20))
        kind, members = "tar.gz", dict(tar_members(unzipped))
        unzipped.seek(1 << 62)  # The checksum is at the end.
    else:
        name = base_name(archive)
        kind, members = "gz", {name[:-3] if name.lower().endswith(".gz") else name: Member(size)}
    for name, member in members.items():
        if member.size > MAX_MEMBER_BYTES:
            raise OSError(f"{name} is larger than the limit of {MAX_MEMBER_BYTES / 1e9:g} GB")
        gzipped = name.endswith(".gz") and not name.endswith(".tar.gz") and kind != "gz"
        index.members[f"{name}{INSIDE}{base_name(name)[:-3]}" if gzipped else name] = member
    index.kind = kind


class _Slice:
    """The bytes of one member of a tar."""

    def __init__(self, stream: IO[bytes], member: Member) -> None:
        stream.seek(member.offset)
        self._stream, self._left = stream, member.size

    def read(self, size: int) -> bytes:
        data = self._stream.read(min(size, self._left))
        if self._left and not data:
            raise OSError("it is cut short")
        self._left -= len(data)
        return data
