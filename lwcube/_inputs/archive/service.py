"""Where NASA's services are, and how patiently they are asked."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import urlsplit

from lwcube._support.errors import import_extra
from lwcube._support.retry import PassingError, retrying

if TYPE_CHECKING:
    from requests import Response, Session

T = TypeVar("T")

TIMEOUT = 60.0
PAUSES = (1.0, 4.0, 15.0, 45.0)

_CATALOGUE = "https://cmr.earthdata.nasa.gov/search"
_LOGIN = "https://urs.earthdata.nasa.gov"


@dataclass(frozen=True)
class Service:
    catalogue: str
    login: str
    timeout: float
    pauses: tuple[float, ...]

    @classmethod
    def from_environment(cls) -> Service:
        catalogue = os.environ.get("LWCUBE_CMR_URL") or _CATALOGUE
        login = os.environ.get("LWCUBE_LOGIN_URL") or _LOGIN
        return cls(catalogue.rstrip("/"), login.rstrip("/"), TIMEOUT, PAUSES)

    def owns(self, url: str) -> bool:
        """Whether the address is the archive's own, and so may be shown the login."""
        if _is_nasa(self.catalogue):
            return _is_nasa(url)
        return urlsplit(url)[:2] == urlsplit(self.catalogue)[:2]

    def persist(self, exchange: Callable[[Session], T]) -> T:
        """Repeat `exchange` while it fails in a passing way. The last `PassingError` is raised."""
        requests = import_extra("requests", "fetch", "Downloading from NASA")

        def attempt() -> T:
            try:
                with requests.Session() as session:
                    session.headers["User-Agent"] = "lwcube"
                    session.auth = lambda request: request  # or it would add logins from ~/.netrc
                    return exchange(session)
            except requests.RequestException as error:
                # Its message may hold a signed address, which is as good as a login.
                silent = isinstance(error, requests.Timeout) or "timed out" in str(error)
                cause = f"no answer in {self.timeout:g} s" if silent else type(error).__name__
                raise PassingError(cause) from None

        return retrying(attempt, lambda error: isinstance(error, PassingError), self.pauses)


def raise_if_busy(response: Response) -> None:
    if response.status_code in (408, 429) or response.status_code >= 500:
        wait = _seconds(response.headers.get("Retry-After", ""))
        raise PassingError(f"HTTP status {response.status_code}", wait)


def _seconds(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    with contextlib.suppress(TypeError, ValueError):
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    return 0.0


def _is_nasa(url: str) -> bool:
    parts = urlsplit(url)
    plain_host = "@" not in parts.netloc and "\\" not in parts.netloc
    return parts.scheme == "https" and plain_host and (parts.hostname or "").endswith(".nasa.gov")
