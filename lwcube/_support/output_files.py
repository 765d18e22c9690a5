"""Output files appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lwcube._support.errors import UsageError
from lwcube._support.paths import is_remote


def output_folder(out: str | os.PathLike[str]) -> Path:
    """A folder that can be written in, or made."""
    folder = _local(out)
    for place in (folder, *folder.parents):
        if place.is_file():
            raise UsageError(f"{place} is a file, where a folder is needed. Choose another name.")
    return folder


def output_file(out: str | os.PathLike[str]) -> Path:
    """A path that a file can take. Call it before long work, to fail early."""
    path = _local(out)
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "not an ordinary file"
        raise UsageError(f"{path} is {kind}. Give the name of a file to write.")
    return output_folder(path.parent) / path.name


def _local(out: str | os.PathLike[str]) -> Path:
    text = os.fspath(out).removeprefix("file://")
    if is_remote(text):
        raise UsageError(f"Cannot write to {text}. Give a local path, and copy the result there.")
    return Path(text).expanduser()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a path to write, with the same suffix, that takes the place of `path` on success."""
    target = output_file(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
