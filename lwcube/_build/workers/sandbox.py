"""A child process for calls that open users' files.

The HDF libraries are not thread-safe, and a damaged file can crash or hang them. So each thread
makes such calls in a long-lived child of its own, and losing it costs one call.
"""

from __future__ import annotations

import contextlib
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import Any, TypeVar

T = TypeVar("T")

_local = threading.local()


class SandboxLostError(Exception):
    """The child died during a call. The message completes "Reading it ..."."""


def child_environment() -> dict[str, str]:
    """For a Python child that finds the same packages, and keeps to one core."""
    tuning = {
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "MKL_NUM_THREADS": "1",
        # glibc would hand every swath-sized array back, and fault its pages in again.
        "MALLOC_MMAP_MAX_": "0",
        "MALLOC_TRIM_THRESHOLD_": str(2**29),
    }
    return tuning | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


class Sandbox:
    def __init__(self) -> None:
        self._connection: Connection | None = None
        self._pid = 0
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, timeout: float, function: Callable[..., T], *arguments: Any) -> T:
        # The child's temporary files go where they can be deleted even if it dies.
        with tempfile.TemporaryDirectory(prefix="lwcube-", ignore_cleanup_errors=True) as scratch:
            return self._call(timeout, (timeout, scratch, function, arguments))

    def _call(self, timeout: float, request: tuple[Any, ...]) -> Any:
        for is_retry in (False, True):
            connection = self._connection or self._spawn()
            status = None
            try:
                connection.send(request)
                if reply := _await_reply(connection, timeout):
                    failed, outcome = reply
                    break
                status = -signal.SIGALRM
            except (EOFError, OSError):
                pass
            ended = self.close()
            status = status or ended
            if status == -signal.SIGALRM:
                raise SandboxLostError(f"did not end in {timeout:g} s")
            # The first death may be due to an earlier file, or to being killed from outside.
            if is_retry:
                how = signal.Signals(-status).name if status < 0 else f"exit status {status}"
                raise SandboxLostError(f"crashed the process ({how})")
        if failed:
            self.close()  # a damaged file may have corrupted its memory without crashing it
            raise outcome
        return outcome

    def fork(self) -> None:
        """Start now as a copy of this process, imports and all. Safe only with one thread."""
        ours, theirs = Pipe()
        self._pid = os.fork()
        if self._pid == 0:
            try:
                ours.close()
                _serve(theirs)
            finally:
                os._exit(1)
        theirs.close()
        self._connection = ours

    def kill(self) -> None:
        """End the child from a signal handler, while another thread may be in `call`."""
        if self._connection is not None:
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)

    def close(self) -> int:
        """End the child, and give its exit status."""
        if self._connection is None:
            return 0
        os.kill(self._pid, signal.SIGKILL)
        self._connection.close()
        self._connection, process, self._process = None, self._process, None
        return process.wait() if process else os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])

    def _spawn(self) -> Connection:
        self._connection, theirs = Pipe()
        program = f"import {__name__} as s; s._serve(s.Connection({theirs.fileno()}))"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            env=child_environment(),
        )
        self._pid = self._process.pid
        theirs.close()
        return self._connection


def _await_reply(connection: Connection, timeout: float) -> tuple[bool, Any] | None:
    """Meanwhile get the files that the child asks for: the login stays in this process."""
    # The child's own alarm comes first, unless it is stuck inside the kernel.
    while connection.poll(timeout + 60):
        if not isinstance(message := connection.recv(), str):
            return message
        from lwcube._inputs.remote import supplier

        connection.send(_attempt(supplier.get(), message))
    return None


def _ask_parent(connection: Connection, url: str) -> str | None:
    seconds_left = signal.alarm(0)  # a download has time limits of its own
    connection.send(url)
    failed, outcome = connection.recv()
    signal.alarm(seconds_left)
    if failed:
        raise outcome
    return outcome


def _attempt(function: Callable[..., Any], *arguments: Any) -> tuple[bool, Any]:
    """Whether it failed, and its error or result."""
    try:
        return False, function(*arguments)
    except Exception as error:
        return True, error


spare: list[Sandbox] = []
"""Sandboxes forked before this process started its threads, or given back by one."""


def for_this_thread() -> Sandbox:
    if not hasattr(_local, "sandbox"):
        _local.sandbox = spare.pop() if spare else Sandbox()
    return _local.sandbox


def give_back() -> None:
    """Leave this thread's sandbox to the next thread that needs one."""
    if hasattr(_local, "sandbox"):
        spare.append(_local.sandbox)
        del _local.sandbox


def _serve(connection: Connection) -> None:
    import resource
    import warnings

    from lwcube._inputs.remote import supplier
    from lwcube.plugin._registry import installed

    supplier.set(lambda url: _ask_parent(connection, url))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with warnings.catch_warnings(action="ignore"):  # the build has warned of broken plugins
        installed()
    with contextlib.suppress(EOFError, OSError):
        while True:
            timeout, tempfile.tempdir, function, arguments = connection.recv()
            signal.alarm(math.ceil(timeout))
            outcome = _attempt(function, *arguments)
            signal.alarm(0)
            connection.send(outcome)
