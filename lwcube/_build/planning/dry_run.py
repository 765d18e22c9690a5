"""What a build would do, from file names and the ledger alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from datetime import date

from lwcube._build.jobs import GranuleJob, Setup
from lwcube._build.planning.plan import Plan
from lwcube._build.report import BuildReport
from lwcube._calendar import start_of
from lwcube._cube.ledger.ledger import Ledger
from lwcube._cube.ledger.records import DayRecord
from lwcube._cube.spec import CubeSpec

_CELLS_IN_A_GRANULE = 5.5e6
_CELLS_ON_THE_GLOBE = 594e6
# Stored bytes for each layer of a covered 1 km cell, from the benchmark's granules. A clear-sky
# method leaves most cells empty.
_BYTES_A_CELL = {"clear-sky": 0.55, "all-sky": 1.2}


def dry_run(
    setup: Setup,
    plan: Plan,
    ledger: Ledger | None,
    report: BuildReport,
    found: Callable[[GranuleJob], None] = lambda job: None,
) -> None:
    """Add the plan's counts to `report`. Where the plan fetches, `found` is shown each job."""
    new_by_day = {}
    for day, keys in plan.days.items():
        record = ledger.day(day) if ledger else DayRecord()
        opened = plan.open_day(day, record)
        before = report.built
        for key in keys:
            # Where nothing is recorded or lacking, there is no need to look at the files.
            if not (
                str(key) in record.granules or plan.lacks(key) or plan.has_gridded or plan.may_fetch
            ):
                report.built += 1
            elif (job := plan.job(setup, key, opened)) is None:
                report.unchanged += 1
            elif lack := job.inputs.shortfall(plan.requirements[key.reader, key.instrument]):
                report.problems.append(lack)
            else:
                report.built += 1
                found(job)
        new_by_day[day] = report.built - before
    report.estimated_bytes = (report.estimated_bytes or 0) + estimate_bytes(setup.spec, new_by_day)


def estimate_bytes(spec: CubeSpec, granules_by_day: dict[date, int]) -> int:
    """Pieces, plus each period's chunks, which cannot cover more than the region."""
    region = min(float(spec.region.cells), _CELLS_ON_THE_GLOBE)
    a_granule = min(_CELLS_IN_A_GRANULE, region)
    # Terra and Aqua pass some ten times a day at high latitudes, and four times elsewhere.
    cells = sum(min(n * a_granule, 10 * region) for n in granules_by_day.values())
    share = 1 if spec.grid == "1km" else 0.1
    for period in spec.periods:
        by_step: Counter[date] = Counter()
        for day, count in granules_by_day.items():
            by_step[start_of(period, day)] += count
        cells += share * sum(min(n * a_granule, 2 * region) for n in by_step.values())
    return round(cells * len(spec.layers) * _BYTES_A_CELL[spec.sky])
