"""A progress bar for each stage on a terminal; a line for each in a log."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_LOG_EVERY_SECONDS = 30.0


class Progress:
    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._said: set[str] = set()

    def say(self, message: str) -> None:
        if self._enabled and message not in self._said:
            self._said.add(message)
            print(message, file=sys.stderr)

    @contextlib.contextmanager
    def stage(self, title: str, total: int) -> Iterator[Callable[[], None]]:
        """Gives the function to call for each finished item."""
        if not self._enabled or not total:
            yield lambda: None
        else:
            yield from (_bar if is_interactive() else _lines)(title, total)


def is_interactive() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def _bar(title: str, total: int) -> Iterator[Callable[[], None]]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description:<16}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
        task = bar.add_task(title, total=total)
        yield lambda: bar.advance(task)


def _lines(title: str, total: int) -> Iterator[Callable[[], None]]:
    done, logged_at = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, logged_at
        done += 1
        if done == total or time.monotonic() - logged_at > _LOG_EVERY_SECONDS:
            logged_at = time.monotonic()
            print(f"{title}: {done}/{total}", file=sys.stderr)

    yield advance
