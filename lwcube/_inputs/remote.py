"""Brings remote and packed inputs to a temporary folder: HDF libraries read only plain files."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

from lwcube._support import archives
from lwcube._support.errors import InputError
from lwcube._support.paths import filesystem, is_remote
from lwcube._support.retry import retrying

supplier: ContextVar[Callable[[str], str | None]] = ContextVar("supplier", default=lambda url: None)
"""Gives the local copy of a URL that the build downloads itself, and None for any other."""


@contextlib.contextmanager
def local_copies(storage_options: Mapping[str, Any]) -> Iterator[Callable[[str], str]]:
    """Gives a function from a path, URL or member to a local file. Errors never name the copy."""
    copies: dict[str, str] = {}

    def local(path: str) -> str:
        if is_remote(path) and path not in copies and (held := supplier.get()(path)):
            copies[path] = held  # not ours to delete
        member = archives.split(path)[1]
        if (member or is_remote(path)) and path not in copies:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="lwcube-"))
            target = os.path.join(folder, archives.base_name(path))
            (archives.unpack_member if member else _download)(path, target, storage_options)
            copies[path] = target
        return copies.get(path, path)

    with contextlib.ExitStack() as stack:
        try:
            yield local
        except InputError as error:
            for url, copy in copies.items():
                if error.path == copy:
                    raise InputError(url, error.cause, error.remedy) from error
            raise


def _download(url: str, target: str, storage_options: Mapping[str, Any]) -> None:
    store = filesystem(url, storage_options)
    try:
        retrying(lambda: store.get_file(url, target))
    except Exception as error:  # each remote store has exceptions of its own
        raise InputError(
            url,
            f"it cannot be fetched ({type(error).__name__}: {error})",
            "Check the store, your credentials and the space in TMPDIR, and build again.",
        ) from error
