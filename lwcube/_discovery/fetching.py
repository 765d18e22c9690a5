"""Brings remote inputs to a temporary folder, since the HDF libraries read only local files."""

from __future__ import annotations

import contextlib
import os
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from lwcube._errors import InputError
from lwcube._locations import filesystem, is_remote

_PAUSES = (0.5, 2.0, 8.0, None)


@contextlib.contextmanager
def local_copies(storage_options: Mapping[str, Any]) -> Iterator[Callable[[str], str]]:
    """Gives a function from a path or URL to a local path. Errors name the URL, not the copy."""
    copies: dict[str, str] = {}

    def local(path: str) -> str:
        if is_remote(path) and path not in copies:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="lwcube-"))
            target = os.path.join(folder, path.rpartition("/")[2])
            _download(path, target, storage_options)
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
    for pause in _PAUSES:
        try:
            store.get_file(url, target)
            return
        except Exception as error:  # each remote store has exceptions of its own
            if pause is None or isinstance(error, FileNotFoundError | PermissionError):
                raise InputError(
                    url,
                    f"it cannot be fetched ({type(error).__name__}: {error})",
                    "Check the store, your credentials and the space in TMPDIR, and build again.",
                ) from error
            time.sleep(pause)
