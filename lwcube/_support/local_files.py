"""Expands the files, folders and globs of stations or of a reference product."""

import os
from collections.abc import Iterable
from pathlib import Path

from lwcube._support.errors import InputError, UsageError
from lwcube._support.listing import Listing
from lwcube._support.paths import is_remote


def find_files(inputs: Iterable[str | os.PathLike[str]]) -> dict[Path, bool]:
    """Each file once, and whether it was named outright rather than found in a folder or glob."""
    files: dict[Path, tuple[Path, bool]] = {}
    for given in inputs:
        if is_remote(os.fspath(given).removeprefix("file://")):
            raise UsageError(f"{given} is not a local file. Download it first.")
        listing = Listing(given, {})
        # Office keeps a ~$ file beside each one that is open.
        found = [p for p in map(Path, listing) if p.is_file() and not p.name.startswith("~$")]
        if listing.problems:
            raise listing.problems[0]
        if not found:
            raise InputError(given, "holds no files, or is a cube", "Check the path.")
        for file in found:
            if listing.named or file.resolve() not in files:
                files[file.resolve()] = file, bool(listing.named)
    return dict(files.values())
