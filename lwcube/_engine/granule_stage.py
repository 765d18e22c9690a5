"""Stage 1 across the cluster: granules to pieces, each entered in the ledger as it finishes."""

from __future__ import annotations

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from datetime import date

from lwcube._discovery.inventory import GranuleKey
from lwcube._engine.jobs import GranuleJob
from lwcube._engine.planning import Plan
from lwcube._engine.session import Session
from lwcube._engine.tasks import grid_granule
from lwcube._errors import CubeError, InputError
from lwcube._store.records import DayRecord, GranuleRecord

_SAVE_EVERY_SECONDS = 1.0


class GranuleStage:
    """Holds in memory only the days that have work in flight."""

    def __init__(self, session: Session, plan: Plan) -> None:
        self._session, self._plan = session, plan
        self._open: dict[date, DayRecord] = {}
        self._in_flight: Counter[date] = Counter()
        self._unsaved: set[date] = set()
        self._saved_at = time.monotonic()

    def run(self, granules: Mapping[date, list[GranuleKey]], *, restoring: bool = False) -> None:
        """With `restoring`, redo recorded granules whose pieces were pruned or damaged."""
        session = self._session
        total = sum(map(len, granules.values()))
        with session.progress.stage("Restoring" if restoring else "Granules", total) as advance:
            try:
                jobs = self._jobs(granules, restoring, advance)
                for job, outcome in session.pool.run(grid_granule, jobs):
                    self._enter(job, outcome, restoring)
                    advance()
            except BaseException:
                with contextlib.suppress(CubeError):  # the first error is the one to tell
                    self._save()
                raise
            self._save()

    def _jobs(
        self,
        granules: Mapping[date, list[GranuleKey]],
        restoring: bool,
        advance: Callable[[], None],
    ) -> Iterator[GranuleJob]:
        session, setup = self._session, self._session.setup
        can_rule_out = setup.method.has_domain or not setup.spec.region.is_global
        for day, keys in granules.items():
            record = self._open[day] = session.ledger.day(day)
            self._in_flight[day] += 1
            opened = self._plan.open_day(day, record)
            for key in keys:
                job = self._plan.job(setup, key, opened, force=restoring)
                if job is None:
                    self._count(record.granules[str(key)], is_new=False)
                    advance()
                elif not can_rule_out and (lack := job.inputs.shortfall(setup.method.supply(key))):
                    session.report.problems.append(lack)
                    advance()
                else:
                    self._in_flight[day] += 1
                    yield job
            if opened.moved and day not in self._unsaved:
                session.ledger.save_day(day, record)
            self._release(day)

    def _enter(self, job: GranuleJob, outcome: GranuleRecord | InputError, restoring: bool) -> None:
        report = self._session.report
        held = self._open[job.day].granules.get(str(job.inputs.key))
        kept = " The cube keeps this granule's earlier values." if held and held.pieces else ""
        if isinstance(outcome, InputError):
            report.problems.append(InputError(outcome.path, outcome.cause, outcome.remedy + kept))
        elif held and not restoring and _has_only_lost_inputs(held, outcome):
            report.problems += [
                InputError(path, cause, remedy + kept) for path, cause, remedy in outcome.unusable
            ]
            report.unchanged += 1
        else:
            self._count(outcome, is_new=not held or held.pieces != outcome.pieces, again=restoring)
            self._open[job.day].granules[str(job.inputs.key)] = outcome
            self._unsaved.add(job.day)
        self._release(job.day)
        if time.monotonic() - self._saved_at > _SAVE_EVERY_SECONDS:
            self._save()

    def _count(self, record: GranuleRecord, *, is_new: bool, again: bool = False) -> None:
        report = self._session.report
        report.problems += [InputError(*parts) for parts in record.unusable]
        if again:
            return
        if not record.pieces:
            report.skipped += 1
        elif not is_new:
            report.unchanged += 1
        else:
            report.built += 1
            self._session.note(record)

    def _release(self, day: date) -> None:
        self._in_flight[day] -= 1
        if not self._in_flight[day]:
            if day in self._unsaved:
                self._save()
            del self._open[day], self._in_flight[day]

    def _save(self) -> None:
        if self._unsaved:
            self._session.mark_pending(self._unsaved)
        for day in sorted(self._unsaved):
            self._session.ledger.save_day(day, self._open[day])
        self._unsaved.clear()
        self._saved_at = time.monotonic()


def _has_only_lost_inputs(old: GranuleRecord, new: GranuleRecord) -> bool:
    """Whether the same granule came out worse, as when a tile that it used has been deleted."""
    checksums = [{product: file.checksum for product, file in r.files.items()} for r in (old, new)]
    return checksums[0] == checksums[1] and set(new.unusable) > set(old.unusable)
