"""How a plugin tells the user something without failing the granule."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from lwcube._support.errors import InputError


@dataclass
class Remarks:
    notices: list[str] = field(default_factory=list)
    unusable: list[InputError] = field(default_factory=list)


_collector: ContextVar[Remarks | None] = ContextVar("remarks", default=None)


def notice(message: str) -> None:
    """Say something once a build, however many granules repeat it. The cube keeps it too.

    Outside a build it is a warning.
    """
    remarks = _collector.get()
    if remarks is None:
        warnings.warn(message, stacklevel=2)
    elif message not in remarks.notices:
        remarks.notices.append(message)


def report_unusable(error: InputError) -> None:
    """Name an input that the granule had to do without. The build goes on, and exits with 3.

    Outside a build it is a warning.
    """
    remarks = _collector.get()
    if remarks is None:
        warnings.warn(str(error), stacklevel=2)
    else:
        remarks.unusable.append(error)


@contextmanager
def collect_remarks() -> Iterator[Remarks]:
    remarks = Remarks()
    token = _collector.set(remarks)
    try:
        yield remarks
    finally:
        _collector.reset(token)
