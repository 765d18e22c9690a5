"""Stage 1 across the cluster: granules to pieces, each entered in the ledger as it finishes."""

from __future__ import annotations

import contextlib
import os
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from datetime import date

from lwcube._build.context import BuildContext
from lwcube._build.jobs import GranuleJob
from lwcube._build.planning.plan import Plan, versions_and_sizes
from lwcube._build.workers import sandbox
from lwcube._cube.ledger.records import DayRecord, GranuleRecord
from lwcube._inputs.inventory import GranuleKey
from lwcube._support.errors import CubeError, InputError

_SAVE_EVERY_SECONDS = 1.0


class GranuleStage:
    """Holds in memory only the days that have work in flight."""

    def __init__(self, context: BuildContext, plan: Plan) -> None:
        self._context, self._plan = context, plan
        self._open: dict[date, DayRecord] = {}
        self._in_flight: Counter[date] = Counter()
        self._unsaved: set[date] = set()
        self._saved_at = time.monotonic()

    def run(self, granules: Mapping[date, list[GranuleKey]], *, restoring: bool = False) -> None:
        """With `restoring`, redo recorded granules whose pieces were pruned or damaged."""
        context = self._context
        total = sum(map(len, granules.values()))
        with context.progress.stage("Restoring" if restoring else "Granules", total) as advance:
            try:
                jobs = self._jobs(granules, restoring, advance)
                for job, outcome in context.pool.run(run_granule, jobs):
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
        context, setup = self._context, self._context.setup
        for day, keys in granules.items():
            record = self._open[day] = context.ledger.day(day)
            self._in_flight[day] += 1
            opened = self._plan.open_day(day, record)
            if opened.stale_means and record.granules:
                self._unsaved.add(day)
            for key in keys:
                job = self._plan.job(setup, key, opened, force=restoring)
                if job is None:
                    self._count(record.granules[str(key)], is_new=False)
                    advance()
                elif lack := self._lack(job):
                    context.report.problems.append(lack)
                    advance()
                else:
                    self._in_flight[day] += 1
                    yield job
            if opened.moved and day not in self._unsaved:
                context.ledger.save_day(day, record)
            self._release(day)

    def _lack(self, job: GranuleJob) -> InputError | None:
        """What keeps a job from being worth a worker's time."""
        method, fetched = job.setup.method, self._plan.fetched_for(job)
        if fetched and not self._plan.may_fetch:
            return InputError(
                fetched[0][0].url,
                f"it was downloaded for an earlier build, and {job.inputs.key} needs it again",
                "Add --fetch, or put the file among the inputs.",
            )
        # One that lies outside the region or domain lacks nothing, but only its files can say so.
        if not fetched and (method.has_domain or not job.setup.spec.region.is_global):
            return None
        return job.inputs.shortfall(method.requirements(job.inputs.key))

    def _enter(self, job: GranuleJob, outcome: GranuleRecord | InputError, restoring: bool) -> None:
        report = self._context.report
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
        report = self._context.report
        report.problems += [InputError(*parts) for parts in record.unusable]
        if again:
            return
        if not record.pieces:
            report.skipped += 1
        elif not is_new:
            report.unchanged += 1
        else:
            report.built += 1
            self._context.note(record)

    def _release(self, day: date) -> None:
        self._in_flight[day] -= 1
        if not self._in_flight[day]:
            if day in self._unsaved:
                self._save()
            del self._open[day], self._in_flight[day]

    def _save(self) -> None:
        if self._unsaved:
            self._context.mark_pending(self._unsaved)
        for day in sorted(self._unsaved):
            self._context.ledger.save_day(day, self._open[day])
        self._unsaved.clear()
        self._saved_at = time.monotonic()


def _has_only_lost_inputs(old: GranuleRecord, new: GranuleRecord) -> bool:
    """Whether the same granule came out worse, as when a tile that it used has been deleted."""
    same_files = versions_and_sizes(old.files) == versions_and_sizes(new.files)
    return same_files and set(new.unusable) > set(old.unusable)


def run_granule(job: GranuleJob) -> GranuleRecord | InputError:
    """Runs on a worker. Only there is the task imported, since numba is slow to load."""
    try:
        return sandbox.for_this_thread().call(job.setup.timeout, _grid_in_sandbox, job)
    except InputError as error:
        return error
    except sandbox.SandboxLostError as error:
        names = ", ".join(sorted({os.path.basename(path) for path in job.inputs.paths.values()}))
        return job.inputs.error(
            f"reading its granule {error}, so one of these is probably damaged: {names}",
            "Download them again. If they are only slow to read, raise --timeout.",
        )


def _grid_in_sandbox(job: GranuleJob) -> GranuleRecord | InputError:
    from lwcube._build.granules import task

    return task.grid_granule(job)
