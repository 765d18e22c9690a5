"""A pool whose tasks first download what they will read."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, time
from typing import TYPE_CHECKING, Any

from lwcube._build.fetching.archive import Archive
from lwcube._build.fetching.errand import ERRANDS_A_THREAD, Errand, Need, run_errand
from lwcube._build.jobs import GranuleJob
from lwcube._build.planning.plan import Plan
from lwcube._build.workers.pool import Job, Pool, Result
from lwcube._inputs.archive.download import Outage
from lwcube._inputs.archive.login import LoginRefusedError
from lwcube._inputs.archive.remote_file import RemoteFile

if TYPE_CHECKING:
    from distributed import Client

# Where more files of a product serve a granule, most lie beside its swath.
_MOST_FILES_AHEAD = 4


class FetchingPool(Pool):
    """Set `plan` before each round of work. `downloaded` counts bytes."""

    # Dask sees no load in a task that has left its thread, so each worker needs some waiting too.
    tasks_a_thread = ERRANDS_A_THREAD + 2
    plan: Plan

    def __init__(
        self,
        connect: Callable[[], Client],
        say: Callable[[str], None],
        archive: Archive,
    ) -> None:
        super().__init__(connect, say)
        self._archive = archive
        self._outage = Outage()
        self.downloaded = 0

    def run(
        self, task: Callable[[Job], Result], jobs: Iterable[Job]
    ) -> Iterator[tuple[Job, Result]]:
        archive, login = self._archive, self._archive.login
        refused: deque[Job] = deque()

        def errands(waiting: Iterable[Job]) -> Iterator[Errand]:
            for job in waiting:
                moment, needs = self._needs(job)
                yield Errand(
                    task, job, moment, needs, archive.service, login.token, archive.scratch
                )

        def refused_first(waiting: Iterator[Job]) -> Iterator[Job]:
            while job := refused.popleft() if refused else next(waiting, None):
                yield job

        waiting = iter(jobs)
        while True:
            for errand, result in super().run(run_errand, errands(refused_first(waiting))):
                self.downloaded += result.downloaded
                if result.downloaded:
                    login.was_accepted()
                if isinstance(result.outcome, LoginRefusedError):
                    login.renew(errand.token)
                    refused.append(errand.job)
                    continue
                self._outage.note(result.outcome)
                if isinstance(errand.job, GranuleJob):
                    archive.mark_done(need.file for need in errand.needs.values())
                yield errand.job, result.outcome
            if not refused:
                return

    def _needs(self, job: Any) -> tuple[datetime, dict[str, Need]]:
        if isinstance(job, GranuleJob):
            return job.inputs.key.start, self._granule_needs(job)
        needs = {}
        for entry in (entry for entry in job.inputs.gridded if entry.file.is_fetched):
            file = RemoteFile.recorded_as(entry.file)
            needs[file.url] = Need(file, self._archive.kept(file, entry.product), True, False)
        return datetime.combine(job.step.start, time()), needs

    def _granule_needs(self, job: GranuleJob) -> dict[str, Need]:
        needs = {}
        fetched = self.plan.fetched_for(job)
        counts = Counter(product for _, product, _ in fetched)
        for file, product, day in fetched:
            kept = self._archive.kept(file, product, day)
            needs[file.url] = Need(file, kept, day is None, counts[product] <= _MOST_FILES_AHEAD)
        return needs
