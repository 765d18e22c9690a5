"""Puts a build together: settings, inventory, cluster and ledger."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

from lwcube._build import run
from lwcube._build.context import BuildContext
from lwcube._build.fetching.archive import Archive
from lwcube._build.fetching.pool import FetchingPool
from lwcube._build.jobs import Setup, software_versions
from lwcube._build.planning.dry_run import dry_run
from lwcube._build.planning.plan import Plan
from lwcube._build.prune import Pruner
from lwcube._build.report import BuildReport
from lwcube._build.workers import checks
from lwcube._build.workers.cluster import LocalWorkers, remote_client
from lwcube._build.workers.pool import Pool
from lwcube._build.workers.sandbox import Sandbox, SandboxLostError
from lwcube._cube.ledger.ledger import Ledger
from lwcube._cube.ledger.revisions import older_values_notice
from lwcube._cube.publish import Publisher
from lwcube._cube.storage.store import ObjectStore
from lwcube._inputs.inventory import Identified, Inventory, inspect_file, take_inventory
from lwcube._settings.fetching import FetchSettings
from lwcube._settings.method import choose_method, inherited_options
from lwcube._settings.settings import BuildSettings
from lwcube._settings.spec import make_spec, reconcile
from lwcube._support.errors import InputError, LwcubeError
from lwcube._support.listing import Inputs, Listing
from lwcube._support.progress import Progress

if TYPE_CHECKING:
    from distributed import Client


class Launch:
    """Builds on `workers`, which may be a scheduler's address. With none, it makes a dry run."""

    def __init__(
        self,
        objects: ObjectStore,
        settings: BuildSettings,
        workers: LocalWorkers | Client | str | None,
        timeout: float,
        progress: Progress,
        prune: bool,
    ) -> None:
        self._objects, self._settings, self._workers = objects, settings, workers
        self._timeout, self._progress, self._prune = timeout, progress, prune
        state = run.existing_state(objects)
        self._method = choose_method(settings.algorithm, settings.options, state)
        self._spec = make_spec(self._method, settings)
        self._existing = Ledger(objects, state) if state else None
        if state:
            reconcile(objects.location, state, self._spec, self._method)
        self._report = BuildReport(objects.location)
        self._report.notices += inherited_options(self._method, settings.options)

    def from_files(self, inputs: Inputs) -> BuildReport:
        report = self._report
        plan = self._plan_of(Listing(inputs, self._objects.storage_options))
        plan.revisit(self._existing.state.days if self._existing else ())
        if not plan.days:
            why = f" All {plan.outside_dates} granule(s) lie outside --start and --end."
            raise plan.nothing_usable(report.problems, why if plan.outside_dates else "")
        report.missing_products = plan.missing_products()
        if self._workers is None:
            dry_run(self._setup(self._existing, plan), plan, self._existing, report)
            return report
        if not self._build([plan], None):
            why = f" {report.skipped} granule(s) lie outside the dates, region or method's domain."
            raise plan.nothing_usable(report.problems, why if report.skipped else "")
        return report

    def from_archive(self, inputs: Inputs, fetching: FetchSettings) -> BuildReport:
        report, location = self._report, self._objects.location
        local = self._plan_of(Listing(inputs, self._objects.storage_options, may_be_empty=True))
        with contextlib.closing(
            Archive(fetching, self._settings, self._method, local.inventory, location)
        ) as archive:
            archive.search(self._progress)
            report.notices += archive.selector.notices()
            report.problems += archive.selector.catalogue.problems
            survey = BuildReport(location) if self._workers else report
            archive.survey(self._setup(self._existing, local), self._existing, survey)
            if not (survey.built or survey.unchanged or (self._existing and not survey.problems)):
                raise _nothing_fetched([*report.notices, *report.problems, *survey.problems])
            self._progress.say(str(archive.volume))
            survey.downloaded_bytes = archive.volume.size.total()
            if self._workers is None:
                return report
            for notice in archive.selector.notices():  # now, as well as hours later
                self._progress.say(f"Note: {notice}")
            if archive.volume.to_get.total():
                archive.prepare()
            with self._progress.transfer("Fetching", archive.bytes_to_read) as archive.advance:
                if not self._build(archive.plans(pruning=self._prune), archive):
                    why = f"{report.skipped} granule(s) lie outside the region or method's domain."
                    raise _nothing_fetched([why] * bool(report.skipped) + [*report.problems])
        return report

    def _plan_of(self, listing: Listing) -> Plan:
        inventory = _take_inventory(listing, self._timeout)
        plan = Plan(inventory, self._method, self._settings.start, self._settings.end)
        self._report.skipped += plan.outside_dates
        self._report.problems += plan.problems
        self._report.notices += inventory.notices()
        return plan

    def _setup(self, ledger: Ledger | None, plan: Plan) -> Setup:
        objects, spec, method = self._objects, self._spec, self._method
        agreed = reconcile(objects.location, ledger.state, spec, method) if ledger else spec
        return Setup(objects, agreed, method, software_versions(plan.plugins()), self._timeout)

    def _build(self, plans: Iterable[Plan], archive: Archive | None) -> bool:
        """Carry the plans out in turn. False if nothing came of them."""
        report, context = self._report, None
        with (
            run.open_for_building(self._objects, self._spec) as ledger,
            contextlib.ExitStack() as stack,
        ):

            def connect() -> Client:
                assert self._workers
                client = _connect(stack, self._workers, setup, plan)
                if archive:
                    stack.callback(archive.clear_scratch_of, client)
                return client

            say, progress = self._progress.say, Progress(False) if archive else self._progress
            pool = FetchingPool(connect, say, archive) if archive else Pool(connect, say)
            if archive:
                stack.callback(archive.scratch.clear)  # once local workers have ended
            pruner = Pruner(ledger)
            for plan in plans:
                setup = self._setup(ledger, plan)
                context = context or BuildContext(
                    setup, ledger, Publisher(ledger), pool, progress, report
                )
                context.setup = setup
                if isinstance(pool, FetchingPool):
                    pool.plan = plan
                    plan.revisit(ledger.state.days)
                run.enter_settings(ledger, setup, plan)
                run.run(context, plan)
                pruner.after(plan.days if self._prune else ())
            pruner.finish()

        assert context
        report.downloaded_bytes = pool.downloaded if isinstance(pool, FetchingPool) else 0
        report.problems = sorted(
            {str(problem): problem for problem in report.problems}.values(), key=str
        )
        report.notices = sorted(report.notices) + context.closing_notices()
        if older := older_values_notice(ledger.state, self._method.algorithm.revision):
            report.notices.append(older)
        return bool(report.built + report.unchanged or (ledger.state.days and not report.problems))


def _nothing_fetched(reasons: list[str | InputError]) -> LwcubeError:
    lines = list(dict.fromkeys(map(str, reasons)))
    more = [f"... and {len(lines) - 20} more."] * (len(lines) > 20)
    return LwcubeError("\n  ".join(["Nothing could be built.", *lines[:20], *more]))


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


def _connect(
    stack: contextlib.ExitStack, workers: LocalWorkers | Client | str, setup: Setup, plan: Plan
) -> Client:
    if isinstance(workers, LocalWorkers):
        return stack.enter_context(workers.client())
    client = stack.enter_context(remote_client(workers)) if isinstance(workers, str) else workers
    keys = [key for keys in plan.days.values() for key in keys]
    files = (file for key in keys[:1] + keys[-1:] for file in plan.inventory.granules[key].values())
    paths = [file.path for file in files if file.path not in plan.fetched]
    present = [path for path in paths if plan.inventory.listing.size_and_stamp(path)[0] >= 0]
    try:
        verdicts = client.run(checks.check_worker, setup, present)
    except Exception as error:  # whatever a worker raises on meeting code that it does not have
        raise LwcubeError(
            f"A worker cannot run this build ({type(error).__name__}: {error}). Install the same "
            f"lwcube and plugins ({', '.join(setup.versions)}) on every worker."
        ) from error
    for address, verdict in sorted(verdicts.items()):
        if verdict:
            raise LwcubeError(f"{verdict} (The worker is {address}.)")
    return client
