"""Errors that a user can act on. The command line prints them without a traceback."""

import difflib
import importlib
import os
import re
import shlex
from collections.abc import Iterable
from types import ModuleType


class LwcubeError(Exception):
    """A failure whose message gives the cause and the remedy (exit status 1)."""


class UsageError(LwcubeError):
    """A wrong argument or option (exit status 2)."""


class CubeError(LwcubeError):
    """A cube that is absent, damaged, busy or built with other settings."""


class InputError(LwcubeError):
    """An input that cannot be used. In a build it costs only its own granule."""

    def __init__(self, path: str | os.PathLike[str], cause: str, remedy: str) -> None:
        self.path = os.fspath(path)
        self.cause = cause.rstrip(".")
        self.remedy = remedy
        super().__init__(self.path, self.cause, remedy)

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}. {self.remedy}"


def unknown_name(kind: str, name: str, choices: Iterable[str]) -> UsageError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    known = sorted(choices)
    nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return UsageError(f"Unknown {kind} {name!r}.{hint} Choices: {', '.join(known) or 'none'}.")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise LwcubeError(
            f"{purpose} needs the package {module.partition('.')[0]!r} ({error}). "
            + install_advice(extra)
        ) from error


def install_advice(extra: str) -> str:
    """It names the extra's packages, which works whether or not lwcube came from a checkout."""
    from importlib import metadata

    try:
        requirements = metadata.requires("lwcube") or []
    except metadata.PackageNotFoundError:
        requirements = []
    marked = re.compile(rf"(.+?) *; *extra == ['\"]{re.escape(extra)}['\"]")
    packages = [found[1] for found in map(marked.fullmatch, requirements) if found]
    command = shlex.join(["pip", "install", *(packages or [f".[{extra}]"])])
    return f"It is in lwcube's extra {extra!r}. Install that with: {command}"
