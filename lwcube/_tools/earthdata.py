"""NASA's catalogue and login, through earthaccess.

Only its `Auth` and `DataGranules` are used. Its `Store` would ask the machine's cloud metadata
service where it is, and its downloads are neither checked nor replaced when cut short.
"""

from __future__ import annotations

import hashlib
import sys
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from lwcube._atomic import replacing
from lwcube._errors import InputError, LwcubeError, import_extra

_UNITS = {"KB": 2**10, "MB": 2**20, "GB": 2**30, "TB": 2**40}
_DIGESTS = {"MD5": "md5", "SHA-1": "sha1", "SHA-256": "sha256", "SHA-512": "sha512"}
_TIMEOUT = 120
_PAUSES = (2.0, 10.0)
_AGAIN = "Run the same command again: finished files are kept."


@dataclass(frozen=True)
class RemoteFile:
    """`size` is in bytes, and only an estimate unless it is `exact`."""

    url: str
    name: str
    size: int
    exact: bool
    checksum: tuple[str, str] | None
    night: bool


class Earthdata:
    def __init__(self) -> None:
        self._earthaccess = import_extra("earthaccess", "fetch", "`lwcube fetch`")
        self._auth = self._earthaccess.Auth()

    def search(
        self, product: str, bbox: Sequence[float] | None, first: date, last: date
    ) -> list[RemoteFile]:
        """The files of a short name, in every collection. This needs no login."""
        query = self._earthaccess.DataGranules(self._auth).short_name(product).temporal(first, last)
        if bbox:
            query.bounding_box(*bbox)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FutureWarning)  # about its own use of `size`
                granules = query.get_all()
        except (OSError, RuntimeError, KeyError, ValueError) as error:
            raise LwcubeError(
                f"Cannot search NASA's catalogue for {product}: {str(error)[:300]}. "
                "Check the connection and try again."
            ) from None
        scheme = urlsplit(self._auth.system.cmr_base_url).scheme
        return [file for granule in granules for file in _files(granule, scheme)]

    def log_in(self) -> None:
        errors = self._earthaccess.exceptions
        for strategy in ["environment", "netrc"] + ["interactive"] * sys.stdin.isatty():
            try:
                if self._auth.login(strategy=strategy).authenticated:
                    return
            except errors.LoginStrategyUnavailable:
                continue
            except (errors.LoginAttemptFailure, OSError) as error:
                raise LwcubeError(f"Cannot log in to Earthdata: {error}") from None
        raise LwcubeError(
            "Downloading needs a free Earthdata login. Set EARTHDATA_TOKEN, or EARTHDATA_USERNAME "
            "and EARTHDATA_PASSWORD, or add urs.earthdata.nasa.gov to ~/.netrc."
        )

    def download(self, file: RemoteFile, target: Path) -> None:
        """The file appears only once it is whole. A broken transfer is tried again."""
        from requests import RequestException

        for pause in (*_PAUSES, None):
            try:
                with self._auth.get_session() as session, replacing(target) as draft:
                    _save(session, file, draft)
                return
            except (RequestException, _BadTransfer) as error:
                if pause is None:
                    raise InputError(file.url, f"the download failed ({error})", _AGAIN) from None
                time.sleep(pause)


class _BadTransfer(Exception):
    pass


def _save(session: Any, file: RemoteFile, draft: Path) -> None:
    with session.get(file.url, stream=True, timeout=_TIMEOUT) as response:
        is_page = response.ok and "html" in response.headers.get("Content-Type", "")
        if response.status_code in (401, 403) or is_page:
            raise LwcubeError(
                f"{file.url}: the archive refused the login. Renew the token, and accept the "
                "archive's terms in your Earthdata profile."
            )
        if response.status_code == 404:
            raise InputError(file.url, "the archive does not have it", "Try again later.")
        response.raise_for_status()
        digest = hashlib.new(file.checksum[0] if file.checksum else "md5", usedforsecurity=False)
        with draft.open("wb") as stream:
            for block in response.iter_content(1 << 20):
                stream.write(block)
                digest.update(block)
    size = draft.stat().st_size
    if not size or (file.exact and size != file.size):
        raise _BadTransfer(f"it gave {size:,} bytes of {file.size:,}")
    if file.checksum and digest.hexdigest() != file.checksum[1]:
        raise _BadTransfer("its checksum is not the catalogue's")


def _files(granule: Any, scheme: str) -> Iterator[RemoteFile]:
    about = granule["umm"].get("DataGranule", {})
    archived = about.get("ArchiveAndDistributionInformation", [])
    for url in granule.data_links():
        parts = urlsplit(url)
        # The login goes with each request, so never by a weaker way than the catalogue's own.
        if parts.scheme == scheme:
            name = PurePosixPath(parts.path).name
            named = [entry for entry in archived if entry.get("Name") == name]
            entry = (named or archived or [{}])[0]
            size, exact, checksum = _facts(entry, certain=bool(named))
            yield RemoteFile(url, name, size, exact, checksum, about.get("DayNightFlag") == "Night")


def _facts(entry: Mapping[str, Any], certain: bool) -> tuple[int, bool, tuple[str, str] | None]:
    """Size, whether it is exact, and checksum. An entry under another name gives only a size."""
    rounded = float(entry.get("Size", 0)) * _UNITS.get(entry.get("SizeUnit", ""), _UNITS["MB"])
    stated = entry.get("Checksum", {})
    digest = _DIGESTS.get(stated.get("Algorithm")) if certain else None
    checksum = (digest, stated["Value"].lower()) if digest else None
    return int(entry.get("SizeInBytes", rounded)), certain and "SizeInBytes" in entry, checksum
