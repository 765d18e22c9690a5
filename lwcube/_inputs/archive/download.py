"""Downloads one file whole, and checks it against the catalogue."""

from __future__ import annotations

import contextlib
import errno
import re
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urljoin, urlsplit

from lwcube._inputs.archive.login import LoginRefusedError, Token
from lwcube._inputs.archive.remote_file import RemoteFile
from lwcube._inputs.archive.service import Service, raise_if_busy
from lwcube._support.errors import InputError, LwcubeError
from lwcube._support.output_files import replacing
from lwcube._support.retry import PassingError

if TYPE_CHECKING:
    from requests import Response, Session

_MOST_REDIRECTS = 8
_MOST_FAILURES_IN_A_ROW = 20
_AGAIN = "Run the same command again: finished work is kept."


class TransferError(InputError):
    """A download that failed at every try."""


class Outage:
    """Stops a run when no download succeeds any more, since each failure takes a minute."""

    def __init__(self) -> None:
        self._failures = 0

    def note(self, outcome: object) -> None:
        self._failures = self._failures + 1 if isinstance(outcome, TransferError) else 0
        if self._failures >= _MOST_FAILURES_IN_A_ROW:
            raise LwcubeError(f"{self._failures} downloads in a row failed, the last {outcome}")


def download(service: Service, token: Token | None, file: RemoteFile, target: Path) -> None:
    """`target` appears only once it is whole. A broken transfer is tried again."""
    if token is None:
        raise LoginRefusedError(file.url)

    def attempt(session: Session) -> None:
        with _open(session, service, token, file.url) as response, replacing(target) as draft:
            _save(response, file, draft)

    try:
        service.persist(attempt)
    except PassingError as error:
        raise TransferError(file.url, f"the download failed ({error})", _AGAIN) from None
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = "Free some space there." if full else "Check the folder."
        raise LwcubeError(f"Cannot write {target}: {error.strerror}. {remedy} {_AGAIN}") from None


def _open(session: Session, service: Service, token: Token, url: str) -> Response:
    """Follow the redirects by hand, so that the token goes to the archive's own hosts only."""
    address = url
    for _ in range(_MOST_REDIRECTS):
        own = service.owns(address)
        headers = {"Authorization": f"Bearer {token.secret}"} if own else {}
        response = session.get(
            address, headers=headers, stream=True, timeout=service.timeout, allow_redirects=False
        )
        if response.status_code == 200 and "html" not in response.headers.get("Content-Type", ""):
            return response
        with response:
            if not response.is_redirect:
                raise _failure(response, service, url, own)
        address = urljoin(address, response.headers["Location"])
        if address.startswith(f"{service.login}/oauth"):
            raise LoginRefusedError(url)
    raise PassingError("it was redirected without end")


def _failure(response: Response, service: Service, url: str, own: bool) -> Exception:
    raise_if_busy(response)
    status = response.status_code
    if status in (404, 410):
        return InputError(url, "the archive does not have it", "Try again later.")
    if status in (401, 403) and (terms := _terms(response, service)):
        return LwcubeError(
            f"{url}: your Earthdata account has not accepted this archive's terms. "
            f"Accept them at {terms} . {_AGAIN}"
        )
    if own and status in (401, 403):
        return LoginRefusedError(url)
    # Such as a signed address that has expired, or a page about maintenance.
    return PassingError("it gave a web page" if status == 200 else f"HTTP status {status}")


def _terms(response: Response, service: Service) -> str | None:
    """The page of terms that a refusal links to. The rest of it may quote the token."""
    with contextlib.suppress(ValueError):
        for link in re.findall(r"https?://[\w./:?=&%-]+", response.text.replace("\\/", "/")):
            if service.owns(link) and re.search("approve_app|eula", urlsplit(link).path):
                return link
    return None


def _save(response: Response, file: RemoteFile, draft: Path) -> None:
    digest = file.new_digest() if file.checksum else None
    with draft.open("wb") as stream:
        for block in response.iter_content(1 << 20):
            stream.write(block)
            if digest:
                digest.update(block)
            if file.exact and stream.tell() > file.size:
                break
        size = stream.tell()
    # A rounded size decides only where nothing better does. The library checks Content-Length.
    by_size = file.exact or not (digest or "Content-Length" in response.headers)
    if not size or (by_size and not file.has_size(size)):
        raise PassingError(f"it gave {size:,} bytes of {file.size:,}")
    if digest and not file.has_digest(digest):
        raise PassingError("its checksum is not the catalogue's")
