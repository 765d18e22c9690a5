"""Puts a build together: settings, inventory, cluster and ledger."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lwcube._discovery.inventory import Identified, Inventory, inspect_file, take_inventory
from lwcube._discovery.listing import Inputs, Listing
from lwcube._engine import driver, tasks
from lwcube._engine.cluster import LocalWorkers, remote_client
from lwcube._engine.dry_run import rehearse
from lwcube._engine.jobs import Setup, software_versions
from lwcube._engine.planning import Plan
from lwcube._engine.pool import Pool
from lwcube._engine.progress import Progress
from lwcube._engine.report import BuildReport
from lwcube._engine.request import choose_method, make_spec, parse_date, reconcile
from lwcube._engine.sandbox import Sandbox, SandboxLostError
from lwcube._engine.session import Session
from lwcube._errors import InputError, LwcubeError, UsageError
from lwcube._store.ledger import Ledger
from lwcube._store.objects import Objects
from lwcube._store.publish import Publisher

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Workers:
    """Where tasks run: exactly one of these is set, except in a dry run."""

    local: LocalWorkers | None = None
    scheduler: str | None = None
    client: Client | None = None


def launch(
    inputs: Inputs,
    objects: Objects,
    settings: Mapping[str, Any],
    workers: Workers | None,
    timeout: float,
    progress: Progress,
) -> BuildReport:
    """Build on `workers`, or without them rehearse."""
    method = choose_method(settings["algorithm"], settings.get("options", {}))
    spec = make_spec(method, settings)
    start, end = (parse_date(f"--{name}", settings.get(name)) for name in ("start", "end"))
    if start and end and start > end:
        raise UsageError(f"--start {start} is after --end {end}.")
    state = driver.existing_state(objects, spec, method)

    plan = Plan(
        _take_inventory(Listing(inputs, objects.storage_options), timeout), method, start, end
    )
    report = BuildReport(objects.location, skipped=plan.outside_dates, problems=list(plan.problems))
    if not plan.days:
        why = f" All {plan.outside_dates} granule(s) lie outside --start and --end."
        raise plan.nothing_usable(report.problems, why if plan.outside_dates else "")
    report.missing_products = plan.missing_products()
    if count := plan.inventory.superseded:
        report.notices.append(f"{count} file(s) were duplicates or older versions of those used.")

    def setup_for(ledger: Ledger | None) -> Setup:
        agreed = reconcile(objects.location, ledger.state.spec, spec, method) if ledger else spec
        return Setup(objects, agreed, method, software_versions(plan.plugins()), timeout)

    if workers is None:
        ledger = Ledger(objects, state) if state else None
        rehearse(setup_for(ledger), plan, ledger, report)
        return report

    with driver.open_for_building(objects, spec, method) as ledger, contextlib.ExitStack() as stack:
        setup = setup_for(ledger)
        driver.enter_settings(ledger, setup, plan)
        pool = Pool(lambda: _connect(stack, workers, setup, plan), progress.say)
        session = Session(setup, ledger, Publisher(ledger), pool, progress, report)
        driver.run(session, plan)

    report.problems = sorted(
        {str(problem): problem for problem in report.problems}.values(), key=str
    )
    report.notices = sorted(report.notices) + session.closing_notices()
    if not report.built + report.unchanged and (report.problems or not ledger.state.days):
        why = f" {report.skipped} granule(s) lie outside the dates, region or method's domain."
        raise plan.nothing_usable(report.problems, why if report.skipped else "")
    return report


def _take_inventory(listing: Listing, timeout: float) -> Inventory:
    def inspect(path: str) -> Identified:
        try:
            return sandbox.call(timeout, inspect_file, path, listing.storage_options)
        except SandboxLostError as error:
            raise InputError(path, f"opening it {error}", "Download it again.") from None
        except LwcubeError:
            raise
        except Exception as error:
            cause = f"it could not be identified ({type(error).__name__}: {error})"
            raise InputError(path, cause, "Download it again, or move it away.") from None

    with contextlib.closing(Sandbox()) as sandbox:
        return take_inventory(listing, inspect)


def _connect(stack: contextlib.ExitStack, workers: Workers, setup: Setup, plan: Plan) -> Client:
    if workers.local:
        return stack.enter_context(workers.local.client())
    client = workers.client or stack.enter_context(remote_client(str(workers.scheduler)))
    days = list(plan.days.values())
    paths = [
        file.path
        for key in (days[0][0], days[-1][-1])
        for file in plan.inventory.granules[key].values()
    ]
    present = [path for path in paths if plan.inventory.listing.size_and_stamp(path)[0] >= 0]
    try:
        verdicts = client.run(tasks.check_worker, setup, present)
    except Exception as error:  # whatever a worker raises on meeting code that it does not have
        raise LwcubeError(
            f"A worker cannot run this build ({type(error).__name__}: {error}). Install the same "
            f"lwcube and plugins ({', '.join(setup.versions)}) on every worker."
        ) from error
    for address, verdict in sorted(verdicts.items()):
        if verdict:
            raise LwcubeError(f"{verdict} (The worker is {address}.)")
    return client
