"""Bytes by key, through Zarr's store interface, so that a bucket works like a folder."""

from __future__ import annotations

import asyncio
import contextlib
import errno
import itertools
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from isal.isal_zlib import crc32
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore

from lwcube._support.errors import CubeError, LwcubeError
from lwcube._support.paths import filesystem, is_remote, normalise
from lwcube._support.retry import retrying

T = TypeVar("T")

_CONCURRENT_REQUESTS = 32
_LOST_THE_RACE = ("PreconditionFailed", "ConditionalRequestConflict")


class DamagedObjectError(CubeError):
    """A stored object that is absent or fails its checksum. Its argument is the key."""


def checksum(data: bytes) -> int:
    return crc32(data)


def _write_file(path: str, data: bytes) -> None:
    """As Zarr's `LocalStore` does, in half its time: a granule makes hundreds of small files."""
    draft = f"{path}.{os.urandom(8).hex()}.partial"
    try:
        try:
            file = open(draft, "wb")  # noqa: SIM115
        except FileNotFoundError:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            file = open(draft, "wb")  # noqa: SIM115
        with file:
            file.write(data)
        os.replace(draft, path)
    except OSError:
        with contextlib.suppress(OSError):
            os.unlink(draft)
        raise


class ObjectStore:
    """One cube's objects. Pickled as its address, so it can be sent to workers."""

    def __init__(
        self, location: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
    ) -> None:
        self.location = normalise(location)
        self.storage_options = dict(storage_options or {})
        self.store: LocalStore | FsspecStore
        self.folder: Path | None = None
        if is_remote(self.location):
            filesystem(self.location, self.storage_options)  # explains an unusable address
            # Another process may have written since the last listing.
            options = {"use_listings_cache": False, **self.storage_options}
            self.store = FsspecStore.from_url(self.location, options)
        else:
            self.folder = Path(self.location)
            # A writable LocalStore makes its folder on first use, even to read.
            self.store = LocalStore(self.folder, read_only=True)

    def __reduce__(self) -> tuple[type[ObjectStore], tuple[str, dict[str, Any]]]:
        return ObjectStore, (self.location, self.storage_options)

    def is_a_file(self) -> bool:
        """Whether the cube's own address is taken by a file or an object."""
        if self.folder:
            return os.path.lexists(self.folder) and not self.folder.is_dir()
        with self._explained("read"):
            return bool(filesystem(self.location, self.storage_options).isfile(self.location))

    def get(self, key: str) -> bytes | None:
        return self.get_many([key])[0]

    def get_many(self, keys: Iterable[str]) -> list[bytes | None]:
        prototype = default_buffer_prototype()
        with self._explained("read"):
            if not isinstance(self.store, LocalStore):
                buffers = self._each(lambda key: self.store.get(key, prototype), keys)
            elif self.store.root.is_dir():
                buffers = [self.store.get_sync(key, prototype=prototype) for key in keys]
            else:
                buffers = [None for _ in keys]
        return [None if buffer is None else buffer.to_bytes() for buffer in buffers]

    def get_checked(self, checksums: Mapping[str, int]) -> list[bytes]:
        """The objects, each of which must be there and match its checksum."""
        found = []
        for (key, expected), data in zip(checksums.items(), self.get_many(checksums), strict=True):
            if data is None or checksum(data) != expected:
                raise DamagedObjectError(key)
            found.append(data)
        return found

    def put(self, objects: Mapping[str, bytes]) -> None:
        """Each object appears whole or not at all."""
        wrap = default_buffer_prototype().buffer.from_bytes
        with self._explained("write"):
            if self.folder:
                for key, data in objects.items():
                    _write_file(os.path.join(self.folder, key), data)
            else:
                self._each(lambda key: self.store.set(key, wrap(objects[key])), objects)

    def delete(self, keys: Iterable[str]) -> None:
        store = self._writable()
        with self._explained("write"):
            if isinstance(store, LocalStore):
                for key in keys:
                    store.delete_sync(key)
            else:
                # s3fs drops the errors of a bulk delete, so only a look tells that it worked.
                self._each(store.delete, present := self._existing(keys))
                self._check_deleted(self._existing(present))

    def delete_tree(self, prefix: str) -> None:
        with self._explained("write"):
            self._each(self._writable().delete_dir, [prefix])
            if not self.folder:
                self._check_deleted(self.keys(prefix))

    def put_if(self, key: str, data: bytes, expected: bytes | None) -> None:
        """Write only if the object still is `expected`, or for None is absent.

        Read it back to learn whose write won. S3 checks and writes in one step, and a folder does
        so for an absent object. Other stores check and then write.
        """
        with self._explained("write"), contextlib.suppress(FileExistsError):
            if self.location.startswith(("s3://", "s3a://")):
                self._put_if_on_s3(key, data, expected)
            elif self.folder and expected is None:
                with (self.folder / key).open("xb") as file:
                    file.write(data)
            elif self.get(key) == expected:
                self.put({key: data})

    def _put_if_on_s3(self, key: str, data: bytes, expected: bytes | None) -> None:
        files, path = filesystem(self.location, self.storage_options), f"{self.location}/{key}"
        try:
            # The tag is taken first, so that a change after it fails the write.
            tag = None if expected is None else files.info(path, refresh=True)["ETag"]
            if self.get(key) == expected:
                files.pipe_file(path, data, **{"IfMatch": tag} if tag else {"IfNoneMatch": "*"})
        except OSError as error:
            code = getattr(error.__cause__, "response", {}).get("Error", {}).get("Code")
            if code == "NotImplemented":  # an S3 look-alike without conditional writes
                self.put({key: data})
            elif not (code in _LOST_THE_RACE or isinstance(error, FileNotFoundError)):
                raise

    def _existing(self, keys: Iterable[str]) -> list[str]:
        keys = list(keys)
        return list(itertools.compress(keys, self._each(self.store.exists, keys)))

    def _check_deleted(self, left: list[str]) -> None:
        if left:
            raise CubeError(
                f"{self.location}/{left[0]} could not be deleted. Allow deleting there (on S3, the "
                "permission s3:DeleteObject), then run the same command again. Finished work is "
                "kept."
            )

    def children(self, prefix: str) -> list[str]:
        return self._list(self.store.list_dir, prefix)

    def keys(self, prefix: str) -> list[str]:
        return self._list(self.store.list_prefix, f"{prefix}/")

    def move_tree(self, source: str, target: str) -> None:
        """Move objects without reading them, which the store interface cannot. Safe to repeat."""
        with self._explained("write"):
            if self.folder:
                (self.folder / target).parent.mkdir(parents=True, exist_ok=True)
                os.rename(self.folder / source, self.folder / target)
                return
            assert isinstance(self.store, FsspecStore)
            root, copy = self.store.path, self.store.fs._cp_file
            keys = self.keys(source)
            self._each(lambda k: copy(f"{root}/{k}", f"{root}/{target}{k[len(source) :]}"), keys)
            self.delete(keys)

    def _writable(self) -> LocalStore | FsspecStore:
        return LocalStore(self.folder) if self.folder else self.store

    def _list(self, lister: Callable[[str], AsyncIterator[str]], prefix: str) -> list[str]:
        async def collect(prefix: str) -> list[str]:
            return sorted([name async for name in lister(prefix) if name])

        with self._explained("read"):
            return self._each(collect, [prefix])[0]

    def _each(self, request: Callable[[str], Awaitable[T]], keys: Iterable[str]) -> list[T]:
        """Run requests side by side. A remote store's passing errors are tried again."""
        keys = list(keys)

        async def run_all() -> list[T]:
            gate = asyncio.Semaphore(_CONCURRENT_REQUESTS)

            async def run(key: str) -> T:
                async with gate:
                    return await request(key)

            outcomes = await asyncio.gather(*map(run, keys), return_exceptions=True)
            for outcome in outcomes:
                if isinstance(outcome, BaseException):
                    raise outcome
            return outcomes  # type: ignore[return-value]

        return sync(run_all()) if self.folder else retrying(lambda: sync(run_all()))

    @contextlib.contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except LwcubeError:
            raise
        except Exception as error:  # each remote store has exceptions of its own
            full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            remedy = "Free some space" if full else "Check that it can be reached, and its access"
            raise CubeError(
                f"Cannot {action} {self.location}: {getattr(error, 'strerror', None) or error}. "
                f"{remedy}, then run the same command again. Finished work is kept."
            ) from error
