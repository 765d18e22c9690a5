"""A progress bar for each stage on a terminal; a line for each in a log."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

_LOG_EVERY_SECONDS = 30.0


class Progress:
    """Progress on standard error. By default it shows only on a terminal or in a notebook."""

    def __init__(self, enabled: bool | None = None) -> None:
        self._enabled = _is_interactive() if enabled is None else enabled
        self._said: set[str] = set()

    def say(self, message: str) -> None:
        """Print a line, unless it has been printed before."""
        if self._enabled and message not in self._said:
            self._said.add(message)
            print(message, file=sys.stderr, flush=True)

    @contextlib.contextmanager
    def stage(self, title: str, total: int) -> Iterator[Callable[[], None]]:
        """Gives the function to call for each finished item."""
        if not self._enabled or not total:
            yield lambda: None
        else:
            yield from (_bar if _is_interactive() else _lines)(title, total)

    @contextlib.contextmanager
    def transfer(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        """Shows bytes, rate and time left. Gives the function to call with each finished size."""
        if not self._enabled or not total:
            yield lambda size: None
            return
        began, logged_at, done = time.monotonic(), float("-inf"), 0

        def describe(size: int) -> str:
            nonlocal done
            done = min(done + size, total)
            rate = done / max(time.monotonic() - began, 1e-3)
            left = timedelta(seconds=round((total - done) / rate)) if rate else "?"
            return (
                f"{title}: {format_bytes(done)} of {format_bytes(total)}, "
                f"{format_bytes(rate)}/s, {left} left"
            )

        def log(size: int) -> None:
            nonlocal logged_at
            before, text = done, describe(size)
            if done > before and (
                done == total or time.monotonic() - logged_at > _LOG_EVERY_SECONDS
            ):
                logged_at = time.monotonic()
                print(text, file=sys.stderr)

        if not _is_interactive():
            yield log
            return
        with self.status() as show:
            show(describe(0))
            yield lambda size: show(describe(size))

    @contextlib.contextmanager
    def status(self) -> Iterator[Callable[[str], None]]:
        """Gives the function that shows ``stage: detail`` as a live line. A log gets each stage."""
        if not (self._enabled and _is_interactive()):
            yield lambda text: self.say(f"{text.partition(':')[0]}...")
            return
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("") as line:
            yield lambda text: line.update(Text(text))


def _is_interactive() -> bool:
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


def format_bytes(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
