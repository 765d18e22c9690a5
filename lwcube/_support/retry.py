"""Trying again after a passing failure."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")

PAUSES = (0.5, 2.0, 8.0)
_LONGEST_WAIT = 600.0


class PassingError(Exception):
    """A failure that may not recur. `wait` is the seconds that a server asked to be left alone."""

    def __init__(self, cause: str, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.wait = wait


def may_pass(error: Exception) -> bool:
    """Each remote store has exceptions of its own, so only the lasting ones are listed."""
    return not isinstance(error, FileNotFoundError | PermissionError)


def retrying(
    call: Callable[[], T],
    is_passing: Callable[[Exception], bool] = may_pass,
    pauses: Sequence[float] = PAUSES,
) -> T:
    """The result of `call`, which is repeated after each pause while it fails in a passing way."""
    for pause in pauses:
        try:
            return call()
        except Exception as error:
            if not is_passing(error):
                raise
            asked = error.wait if isinstance(error, PassingError) else 0.0
        time.sleep(max(pause, min(asked, _LONGEST_WAIT)))
    return call()
