"""Expands files, folders, globs and URLs into file paths."""

from __future__ import annotations

import contextlib
import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from lwcube._support import archives
from lwcube._support.errors import InputError, LwcubeError, UsageError
from lwcube._support.paths import filesystem, is_remote, normalise

Inputs = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


class Listing:
    """Iterating gives each file once. `named` holds those that were asked for by name."""

    def __init__(
        self, inputs: Inputs, storage_options: Mapping[str, Any], *, may_be_empty: bool = False
    ) -> None:
        given = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
        self.locations = list(dict.fromkeys(map(normalise, given)))
        if not (self.locations or may_be_empty):
            raise UsageError("No input was given. Name a file, a folder or a glob.")
        self.storage_options = storage_options
        self.named: set[str] = set()
        self.problems: list[InputError] = []
        self._remote: dict[str, tuple[int, str]] = {}
        self._member_sizes: dict[str, int] = {}
        self._walked: set[tuple[int, int]] = set()

    def __iter__(self) -> Iterator[str]:
        for location in self.locations:
            yield from self._list_remote(location) if is_remote(location) else self._list(location)

    def members(self, archive: str) -> list[str]:
        """The paths of the files in a zip, tar or gzip file. Raises `InputError` for a bad one."""
        found = archives.list_members(archive, self.storage_options)
        sizes = {f"{archive}{archives.INSIDE}{name}": found[name].size for name in sorted(found)}
        self._member_sizes |= sizes
        return list(sizes)

    def size_and_stamp(self, path: str) -> tuple[int, str]:
        """The size, and something that changes when the file does. (-1, "") if it is gone."""
        archive, member = archives.split(path)
        if member:
            if path not in self._member_sizes:
                with contextlib.suppress(InputError):
                    self.members(archive)
            size = self._member_sizes.get(path, -1)
            return size, self.size_and_stamp(archive)[1] if size >= 0 else ""
        try:
            if not is_remote(path):
                status = os.stat(path)
                return status.st_size, str(status.st_mtime_ns)
            return self._remote.get(path) or _describe(
                filesystem(path, self.storage_options).info(path)
            )
        except OSError:
            return -1, ""

    def _list(self, location: str) -> Iterator[str]:
        # A name that exists is never a pattern, whatever brackets it has.
        if os.path.isfile(location):
            self.named.add(location)
        matches = [location] if os.path.lexists(location) else _glob(location)
        if not matches:
            self._absent(location)
        for match in matches:
            yield from self._walk(match) if os.path.isdir(match) else [match]

    def _walk(self, folder: str) -> Iterator[str]:
        try:
            status = os.stat(folder)
            if (status.st_dev, status.st_ino) in self._walked:  # by a link, or given twice
                return
            self._walked.add((status.st_dev, status.st_ino))
            with os.scandir(folder) as scan:
                entries = sorted((entry.name, _is_folder(entry)) for entry in scan)
        except OSError as error:
            cause = f"the folder cannot be listed ({error.strerror})"
            self.problems.append(InputError(folder, cause, "Check its permissions."))
            return
        if ("_lwcube", True) in entries or (".zgroup", False) in entries:
            return
        for name, is_folder in entries:
            if not name.startswith("."):
                path = f"{folder}{os.sep}{name}"
                yield from self._walk(path) if is_folder else [path]

    def _list_remote(self, location: str) -> Iterator[str]:
        store = filesystem(location, self.storage_options)
        try:
            found = store.find(location, detail=True)
            if not found and glob.has_magic(location):
                for match, details in store.glob(location, detail=True).items():
                    is_folder = details["type"] == "directory"
                    found |= store.find(match, detail=True) if is_folder else {match: details}
        except FileNotFoundError:
            found = {}
        except Exception as error:  # each remote store has exceptions of its own
            raise LwcubeError(
                f"Cannot list {location}: {error}. Check the address and your credentials."
            ) from error
        if not found:
            self._absent(location)
        for name, details in sorted(found.items()):
            url = store.unstrip_protocol(name)
            if "/_lwcube/" not in url and ".zarr/" not in url and "/." not in name:
                self._remote[url] = _describe(details)
                if url == location:
                    self.named.add(url)
                yield url

    def _absent(self, location: str) -> None:
        self.problems.append(InputError(location, "no such file or folder", "Check the path."))


def _is_folder(entry: os.DirEntry[str]) -> bool:
    # `is_dir` raises for a link that loops.
    return os.path.isdir(entry.path) if entry.is_symlink() else entry.is_dir()


def _glob(pattern: str) -> list[str]:
    # The working folder's own name is not part of the pattern.
    here = os.getcwd() + os.sep
    if pattern.startswith(here):
        pattern = glob.escape(here) + pattern.removeprefix(here)
    return sorted(glob.glob(pattern, recursive=True))


def _describe(details: Mapping[str, Any]) -> tuple[int, str]:
    stamps = (details.get(key) for key in ("ETag", "etag", "LastModified", "mtime", "created"))
    return int(details["size"] or 0), str(next(filter(None, stamps), ""))
