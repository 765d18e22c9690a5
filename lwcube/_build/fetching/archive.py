"""The archive as a build's source: what it has, a month at a time, and how much is still to get."""

from __future__ import annotations

import contextlib
import functools
import pickle
import secrets
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from lwcube._build.fetching import scratch
from lwcube._build.jobs import GranuleJob, Setup
from lwcube._build.planning.dry_run import dry_run
from lwcube._build.planning.plan import Plan
from lwcube._build.report import BuildReport
from lwcube._calendar import split_span
from lwcube._cube.ledger.ledger import Ledger
from lwcube._inputs.archive.login import Login
from lwcube._inputs.archive.products import gridded_fields
from lwcube._inputs.archive.remote_file import RemoteFile
from lwcube._inputs.archive.selection import Selection, Selector
from lwcube._inputs.archive.service import Service
from lwcube._inputs.archive.volume import Volume
from lwcube._inputs.inventory import GranuleKey, Inventory
from lwcube._settings.fetching import FetchSettings, extent, products_for
from lwcube._settings.method import Method
from lwcube._settings.settings import BuildSettings
from lwcube._support.progress import Progress
from lwcube.plugin import SwathFile

if TYPE_CHECKING:
    from distributed import Client


class Archive:
    """`local` is what the user gave beside it. Call `search` first, and `close` last."""

    def __init__(
        self,
        fetching: FetchSettings,
        settings: BuildSettings,
        method: Method,
        local: Inventory,
        cube: str,
    ) -> None:
        self.service = Service.from_environment()
        self.login = Login(self.service)
        self.scratch = scratch.Scratch(
            fetching.scratch, cube, secrets.token_hex(4), scratch.BYTES_A_WORKER
        )
        self.volume = Volume()
        self.bytes_to_read = 0
        self.advance: Callable[[int], None] = lambda size: None
        self._keep, self._method, self._local = fetching.keep, method, local
        region, self.first, self.last = extent(settings)
        at_hand = {name for file in local.gridded for name in file.fields}
        wanted = products_for(method, fetching.instruments, fetching.optional, at_hand)
        self.selector = Selector(self.service, region, wanted, buildable_only=True)
        self._by_day = any(
            method.daily_fields & gridded_fields(each.requirements, product)
            for each in wanted
            for product in each.required + each.further
        )
        # On disk, so that decades need no more memory than a month. It goes with the process.
        self._months = tempfile.TemporaryFile()  # noqa: SIM115
        self._month_count = 0
        self._counted: set[str] = set()
        self._counted_before: set[str] = set()

    def close(self) -> None:
        self._months.close()

    def search(self, progress: Progress) -> None:
        months = split_span("monthly", self.first, self.last)
        with progress.stage("Searching", len(months)) as advance:
            for first, last in months:
                selection = self.selector.select(first, last)
                pickle.dump(zlib.compress(pickle.dumps(selection), 1), self._months)
                advance()
        self._month_count = len(months)

    def plans(self, *, pruning: bool = False) -> Iterator[Plan]:
        """A plan for each round of work, in order. A round ends with its days' means.

        Means that read downloads must follow their granules at once, and pruning soon after.
        """
        period = "daily" if self._by_day else "8day" if pruning else "monthly"
        self._months.seek(0)
        self._counted = set()
        for _ in range(self._month_count):
            selection = pickle.loads(zlib.decompress(pickle.load(self._months)))
            self._counted_before, self._counted = self._counted, set()
            for first, last in split_span(period, selection.first, selection.last):
                inventory = self._inventory(selection, first, last)
                yield Plan(inventory, self._method, first, last, selection)

    def survey(self, setup: Setup, ledger: Ledger | None, report: BuildReport) -> None:
        """Make a dry run into `report`, and find the `volume`."""
        for plan in self.plans():
            dry_run(setup, plan, ledger, report, functools.partial(self._count, plan))
            for files in plan.inventory.granules.values():
                for found in files.values():
                    if found.path in plan.fetched and found.path not in self._counted:
                        self.volume.add(found.product, 0, is_there=True)

    def _count(self, plan: Plan, job: GranuleJob) -> None:
        for file, product, day in plan.fetched_for(job):
            if self._is_new(file):
                kept = self.kept(file, product, day)
                self.volume.add(product, file.size, is_there=bool(kept and file.seems_at(kept)))
                self.bytes_to_read += file.size

    def prepare(self) -> None:
        """Fail now, and not hours later, for lack of a login or of room to keep the files."""
        if self._keep:
            self.volume.check_space(Path(self._keep))
        self.login.renew()

    def clear_scratch_of(self, client: Client) -> None:
        if client.status == "running":
            with contextlib.suppress(Exception):  # the next run clears what a lost cluster keeps
                client.run(self.scratch.clear, on_error="ignore")

    def mark_done(self, needs: Iterable[RemoteFile]) -> None:
        """Show the progress that a finished task stands for."""
        self.advance(sum(file.size for file in needs if self._is_new(file)))

    def kept(self, file: RemoteFile, product: str, day: date | None = None) -> Path | None:
        return Path(self._keep, file.place(product, day)) if self._keep else None

    def _is_new(self, file: RemoteFile) -> bool:
        is_new = file.url not in self._counted and file.url not in self._counted_before
        self._counted.add(file.url)
        return is_new

    def _inventory(self, selection: Selection, first: date, last: date) -> Inventory:
        """The archive's files with the user's, which are preferred unless they are older."""
        granules: dict[GranuleKey, dict[str, SwathFile]] = {}
        for source in (selection, self._local):
            for key in (key for key in source.granules if first <= key.start.date() <= last):
                held = granules.setdefault(key, {})
                for product, found in source.granules[key].items():
                    if product not in held or found.version >= held[product].version:
                        held[product] = found
        gridded = selection.gridded | self._local.gridded
        return replace(self._local, granules=granules, gridded=gridded, problems=[])
