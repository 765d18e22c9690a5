"""Searches NASA's Common Metadata Repository (CMR). This needs no login.

The paging follows CMR's Search API, and the records are in its UMM-G schema.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from lwcube._geometry.sites import Box
from lwcube._inputs.archive.remote_file import RemoteFile
from lwcube._inputs.archive.service import Service, raise_if_busy
from lwcube._support.errors import InputError, LwcubeError
from lwcube._support.retry import PassingError
from lwcube.formats.nasa_names import file_name

if TYPE_CHECKING:
    from requests import Session

_PAGE_SIZE = 2000
_BOXES_A_QUERY = 50  # keeps the address under the 6,000 characters that CMR advises
_UNITS = {"KB": 2**10, "MB": 2**20, "GB": 2**30, "TB": 2**40}
_DIGESTS = {
    "MD5": "md5",
    "SHA-1": "sha1",
    "SHA-256": "sha256",
    "SHA-384": "sha384",
    "SHA-512": "sha512",
}


class Entry(NamedTuple):
    """A granule record: its files that the archive serves, and its collection's version."""

    files: tuple[RemoteFile, ...]
    version: str
    night: bool


class _Page(NamedTuple):
    entries: dict[str, Entry]
    hits: int
    cursor: str | None


@dataclass
class Catalogue:
    """`problems` are the searches that never gave all the records that they counted."""

    service: Service
    boxes: Sequence[Box]
    problems: list[InputError] = field(default_factory=list)

    def search(self, product: str, first: date, last: date) -> list[Entry]:
        """The records of a short name that touch the boxes and the days, in every version."""
        entries: dict[str, Entry] = {}
        for query in self._queries(product, first, last):
            found, hits = self._all_pages(query)
            if len(found) < hits:  # records that arrive meanwhile can shift the pages
                found, hits = self._all_pages(query)
            if len(found) < hits:
                cause = f"it gave {len(found):,} of its {hits:,} {product} of {first} to {last}"
                remedy = "Run the same command again later, to get the rest."
                self.problems.append(InputError(self.service.catalogue, cause, remedy))
            entries |= found
        return list(entries.values())

    def latest(self, product: str, first: date, last: date) -> list[Entry]:
        """A few records, with the latest among them."""
        latest = {"page_size": 1, "sort_key": "-start_date"}
        pages = [self._page(query | latest, None) for query in self._queries(product, first, last)]
        return [entry for page in pages for entry in page.entries.values()]

    def _queries(self, product: str, first: date, last: date) -> Iterator[dict[str, Any]]:
        for start in range(0, len(self.boxes), _BOXES_A_QUERY):
            boxes = self.boxes[start : start + _BOXES_A_QUERY]
            yield {
                "short_name": product,
                "temporal": f"{first}T00:00:00Z,{last}T23:59:59Z",
                "bounding_box[]": [",".join(f"{edge:.6f}" for edge in box) for box in boxes],
                "options[bounding_box][or]": "true",
                "page_size": _PAGE_SIZE,
            }

    def _all_pages(self, query: Mapping[str, Any]) -> tuple[dict[str, Entry], int]:
        """A short page may come before the last, so only an empty one ends the search."""
        found: dict[str, Entry] = {}
        cursor = None
        while True:
            page = self._page(query, cursor)
            found |= page.entries
            if not page.entries or page.cursor in (None, cursor):
                return found, page.hits
            cursor = page.cursor

    def _page(self, query: Mapping[str, Any], cursor: str | None) -> _Page:
        try:
            return self.service.persist(functools.partial(self._ask, query, cursor))
        except (PassingError, ValueError) as error:
            raise LwcubeError(
                f"Cannot search NASA's catalogue for {query['short_name']}: {error}. "
                "Check the connection and try again."
            ) from None

    def _ask(self, query: Mapping[str, Any], cursor: str | None, session: Session) -> _Page:
        response = session.get(
            f"{self.service.catalogue}/granules.umm_json",
            params=query,
            headers={"Client-Id": "lwcube"} | ({"CMR-Search-After": cursor} if cursor else {}),
            timeout=4 * self.service.timeout,  # CMR itself gives a query up after three minutes
        )
        raise_if_busy(response)
        if not response.ok:
            raise ValueError(f"HTTP status {response.status_code}, {response.text[:300]}")
        if "true" in map(response.headers.get, ("CMR-Timed-Out", "CMR-Time-Out")):
            raise PassingError("it timed out, and gave only part of its answer")
        try:
            items, hits = response.json()["items"], int(response.headers["CMR-Hits"])
            entries = {item["meta"]["concept-id"]: self._entry(item["umm"]) for item in items}
        except (KeyError, TypeError, ValueError):
            raise PassingError("its answer is not a list of granules") from None
        return _Page(entries, hits, response.headers.get("CMR-Search-After"))

    def _entry(self, record: Mapping[str, Any]) -> Entry:
        about = record.get("DataGranule", {})
        links = (
            link["URL"] for link in record.get("RelatedUrls", ()) if link["Type"] == "GET DATA"
        )
        return Entry(
            tuple(_described(url, about) for url in links if self.service.owns(url)),
            record["CollectionReference"].get("Version", ""),
            about.get("DayNightFlag") == "Night",
        )


def _described(url: str, about: Mapping[str, Any]) -> RemoteFile:
    """Older records call their one file "Not provided", and name it among the `Identifiers`."""
    name = file_name(url)
    listed = about.get("ArchiveAndDistributionInformation", [])
    listed = [*listed, *itertools.chain(*(package.get("Files", ()) for package in listed))]
    names = {name, name.rpartition(".")[0]}  # LP DAAC leaves the suffix off
    own = [entry for entry in listed if entry.get("Name") == name]
    own = own or [entry for entry in listed if entry.get("Name") in names]
    if (
        not own
        and len(listed) == 1
        and names & {i["Identifier"] for i in about.get("Identifiers", ())}
    ):
        own = listed
    facts = (own or listed or [{}])[0]
    rounded = float(facts.get("Size", 0)) * _UNITS.get(facts.get("SizeUnit"), _UNITS["MB"])
    size = round(facts.get("SizeInBytes", rounded))
    if not own:
        return RemoteFile(url, size)
    stated = facts.get("Checksum", {})
    digest = _DIGESTS.get(stated.get("Algorithm"))
    checksum = f"{digest}:{stated['Value'].strip().lower()}" if digest else ""
    return RemoteFile(url, size, "SizeInBytes" in facts, checksum)
