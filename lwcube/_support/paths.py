"""Paths and URLs."""

import os
import re
from collections.abc import Mapping
from typing import Any

from lwcube._support.errors import UsageError, import_extra

_URL = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)


def is_remote(location: str) -> bool:
    return _URL.match(location) is not None


def normalise(location: str | os.PathLike[str]) -> str:
    """A URL, or an absolute path, which means the same on every worker."""
    text = os.fspath(location).removeprefix("file://")
    return text.rstrip("/") if is_remote(text) else os.path.abspath(os.path.expanduser(text))


def filesystem(url: str, storage_options: Mapping[str, Any]) -> Any:
    """The fsspec file system of a URL."""
    import fsspec

    protocol = url.partition("://")[0]
    if protocol == "s3":
        import_extra("s3fs", "s3", f"Using {url}")
    try:
        return fsspec.filesystem(protocol, **{"use_listings_cache": False, **storage_options})
    except (ImportError, ValueError) as error:
        raise UsageError(f"Cannot use {url}: {error}") from error
