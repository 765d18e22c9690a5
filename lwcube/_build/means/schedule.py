"""Stage 2 across the cluster: brings the pending days, and their periods, up to date."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from lwcube._build.context import BuildContext
from lwcube._build.jobs import MeanJob
from lwcube._build.means import inputs
from lwcube._build.means.inputs import InputsByTile
from lwcube._calendar import days_of, start_of
from lwcube._cube.ledger.ledger import TileRecords, record_key
from lwcube._cube.ledger.records import TileRecord
from lwcube._cube.storage.store import DamagedObjectError
from lwcube._support.errors import InputError
from lwcube.plugin._notices import collect_remarks


class _Step(NamedTuple):
    period: str
    start: date


class _Written(NamedTuple):
    """Each object's checksum, and what kept an algorithm's daily step from running or it said."""

    objects: dict[str, int]
    lack: InputError | None
    notices: list[str]


class MeanStage:
    def __init__(self, context: BuildContext) -> None:
        self._context, self._ledger = context, context.ledger
        self.damaged: set[str] = set()
        self.lacks: dict[date, InputError] = {}

    def run(self) -> None:
        """Tiles that meet a damaged object stay unfinished, and its key is left in `damaged`."""
        days, periods = inputs.days_to_check(self._ledger), self._ledger.state.spec.periods[1:]
        daily = [_Step("daily", day) for day in days]
        longer = {_Step(period, start_of(period, day)) for period in periods for day in days}
        self._update("Daily tiles", daily, self._tile_inputs)
        self._update("Daily 1°", daily, self._globe_inputs)
        self._update("Longer periods", sorted(longer), self._period_inputs)

    def _tile_inputs(self, step: _Step, records: TileRecords) -> InputsByTile:
        """A tile that lacks pieces stays as it is."""
        gone = inputs.granules_without_pieces(self._ledger, step.start)
        tiles = inputs.from_pieces(self._ledger, step.start, records)
        return {tile: made for tile, made in tiles.items() if made.granules.isdisjoint(gone)}

    def _globe_inputs(self, step: _Step, records: TileRecords) -> InputsByTile:
        return inputs.from_tiles(self._ledger, step.start, records)

    def _period_inputs(self, step: _Step, records: TileRecords) -> InputsByTile:
        ledger = self._ledger
        days = {day: ledger.tiles("daily", day) for day in days_of(*step)}
        seen = {ledger.state.days[day].first_day for day in days if day in ledger.state.days}
        if lost := [day for day in days if day in seen and not days[day]]:
            self.damaged.update(record_key("daily", day) for day in lost)
            return {}
        return inputs.from_days(ledger, days, records)

    def _update(
        self,
        title: str,
        steps: Iterable[_Step],
        inputs_of: Callable[[_Step, TileRecords], InputsByTile],
    ) -> None:
        ledger, context = self._ledger, self._context
        running: dict[_Step, TileRecords] = {}

        def stale(step: _Step) -> InputsByTile:
            records = ledger.tiles(*step)
            return inputs.stale(records, inputs_of(step, records))

        def jobs() -> Iterator[MeanJob]:
            for step in +left:
                before, wanted = ledger.tiles(*step), stale(step)
                # Marked unfinished first, so that a rerun knows where stray chunks may lie.
                running[step] = before | {tile: TileRecord() for tile in wanted}
                ledger.save_tiles(*step, running[step])
                for tile, made_from in wanted.items():
                    time_step = ledger.time_step(*step)
                    yield MeanJob(context.setup, time_step, tile, made_from, sweep=tile in before)

        # Only counted at first, so that a year's inputs are never in memory together.
        left = Counter({step: len(stale(step)) for step in steps})
        with context.progress.stage(title, left.total()) as advance:
            for job, outcome in context.pool.run(run_mean, jobs()):
                step = _Step(job.step.period, job.step.start)
                if isinstance(outcome, DamagedObjectError):
                    self.damaged.add(outcome.args[0])
                elif job.inputs.digest == inputs.NOTHING:
                    del running[step][job.tile]
                else:
                    source = job.inputs.digest
                    if outcome.lack:
                        self.lacks.setdefault(step.start, outcome.lack)
                        source = inputs.without_weather(source)
                    running[step][job.tile] = TileRecord(source, outcome.objects)
                    said = context.report.notices
                    said += [text for text in outcome.notices if text not in said]
                left[step] -= 1
                if not left[step]:
                    ledger.save_tiles(*step, running.pop(step))
                advance()


def run_mean(job: MeanJob) -> _Written | DamagedObjectError:
    """Runs on a worker. Only there are the tasks imported, since numba is slow to load."""
    from lwcube._build.means import task
    from lwcube._build.means.course import read_course

    job.setup.check_worker()
    course, lack = None, None
    if job.setup.spec.daily_inputs and job.inputs.pieces:
        try:
            course = read_course(job)
        except InputError as error:
            lack = error
    try:
        with collect_remarks() as remarks:
            chunks = task.compute(job, course)
        return _Written(job.step.write(job.tile, chunks, sweep=job.sweep), lack, remarks.notices)
    except DamagedObjectError as error:
        return error
