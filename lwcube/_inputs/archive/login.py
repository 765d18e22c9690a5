"""The Earthdata login. A password stays in this process, and downloads carry only a token."""

from __future__ import annotations

import getpass
import netrc
import os
import re
import sys
import threading
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from lwcube._inputs.archive.service import Service, raise_if_busy
from lwcube._support.errors import LwcubeError
from lwcube._support.retry import PassingError

if TYPE_CHECKING:
    from requests import Session

_MOST_RENEWALS_UNUSED = 3


@dataclass(frozen=True)
class Token:
    secret: str = field(repr=False)


class LoginRefusedError(LwcubeError):
    """The archive did not take the token. The one argument is the file's address."""


class Login:
    """`token` is None until `renew` has been called."""

    def __init__(self, service: Service) -> None:
        self.token: Token | None = None
        self._service = service
        self._typed: tuple[str, str] | None = None
        self._lock = threading.Lock()
        self._renewals_unused = 0

    def renew(self, refused: Token | None = None) -> Token:
        """A token other than the `refused` one, which another thread may have replaced already."""
        with self._lock:
            if self.token is None or self.token == refused:
                self._renewals_unused += 1
                token = self._obtain(is_first=self.token is None)
                if token in (None, refused) or self._renewals_unused > _MOST_RENEWALS_UNUSED:
                    raise LwcubeError(
                        "The archive refused the login. Renew EARTHDATA_TOKEN, or give your user "
                        "name and password so that lwcube can, and accept the archive's terms in "
                        "your Earthdata profile. Then run the same command: finished work is kept."
                    )
                self.token = token
            assert self.token
            return self.token

    def was_accepted(self) -> None:
        self._renewals_unused = 0

    def _obtain(self, is_first: bool) -> Token | None:
        if is_first and (given := os.environ.get("EARTHDATA_TOKEN", "").strip()):
            if not re.fullmatch(r"[!-~]+", given):
                raise LwcubeError("EARTHDATA_TOKEN is not one word. Copy the token alone into it.")
            return Token(given)
        if account := self._stored_account() or self._typed or (is_first and self._prompt()):
            try:
                return self._service.persist(lambda session: self._exchange(session, account))
            except PassingError as error:
                raise LwcubeError(f"Cannot log in to Earthdata: {error}. Try again.") from None
        if is_first:
            raise LwcubeError(
                "Downloading needs a free Earthdata login. Set EARTHDATA_TOKEN, or "
                f"EARTHDATA_USERNAME and EARTHDATA_PASSWORD, or add {self._host} to ~/.netrc."
            )
        return None

    @property
    def _host(self) -> str:
        return urlsplit(self._service.login).hostname or ""

    def _stored_account(self) -> tuple[str, str] | None:
        user, password = (os.environ.get(f"EARTHDATA_{key}") for key in ("USERNAME", "PASSWORD"))
        if user and password:
            return user, password
        path = os.environ.get("NETRC") or os.path.expanduser("~/.netrc")
        try:
            entry = netrc.netrc(path).hosts.get(self._host)  # a `default` entry is not for NASA
        except FileNotFoundError:
            return None
        except (
            netrc.NetrcParseError,
            OSError,
            UnicodeError,
        ):  # their messages may quote a password
            raise LwcubeError(
                f"{path} cannot be read as a netrc file. It needs a line such as: "
                f"machine {self._host} login NAME password WORD"
            ) from None
        return (entry[0], entry[2]) if entry else None

    def _prompt(self) -> tuple[str, str] | None:
        if sys.stdin and sys.stdin.isatty():
            self._typed = input("Earthdata user name: "), getpass.getpass("Password: ")
        return self._typed

    def _exchange(self, session: Session, account: tuple[str, str]) -> Token:
        response = session.post(
            f"{self._service.login}/api/users/find_or_create_token",
            auth=(account[0].encode(), account[1].encode()),  # type: ignore[arg-type]
            headers={"Accept": "application/json"},
            timeout=self._service.timeout,
            allow_redirects=False,
        )
        raise_if_busy(response)
        try:
            return Token(response.json()["access_token"])
        except (KeyError, TypeError, ValueError):
            raise LwcubeError(
                f"Cannot log in to Earthdata (HTTP status {response.status_code}). "
                f"Check your user name and password at {self._service.login}."
            ) from None
