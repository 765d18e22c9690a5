"""One build, from an inventory to a finished cube."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Iterator, Mapping
from datetime import date

from lwcube._build import repair
from lwcube._build.context import BuildContext
from lwcube._build.granules.schedule import GranuleStage
from lwcube._build.jobs import Setup
from lwcube._build.means.inputs import blockers, days_to_check
from lwcube._build.means.schedule import MeanStage
from lwcube._build.planning.plan import Plan
from lwcube._cube.ledger.ledger import DAMAGE, HOME, STATE, Ledger, read_state
from lwcube._cube.ledger.lock import locked
from lwcube._cube.ledger.records import State
from lwcube._cube.spec import CubeSpec
from lwcube._cube.storage.store import ObjectStore
from lwcube._cube.verify import find_damage
from lwcube._inputs.inventory import GranuleKey
from lwcube._settings.method import option_files
from lwcube._support.errors import CubeError, InputError


def existing_state(objects: ObjectStore) -> State | None:
    """The state of the cube that is there, if any. Refuses anything else, and writes nothing."""
    for parent in objects.folder.parents if objects.folder else ():
        if os.path.exists(parent / STATE):
            raise CubeError(
                f"{objects.location} is inside the cube {parent}. Choose another --out."
            )
    is_file = objects.is_a_file()
    state = None if is_file else read_state(objects)
    if state is None:
        if is_file or set(objects.children("")) - {HOME, ".DS_Store"}:
            raise CubeError(
                f"{objects.location} exists and is not an lwcube cube, so it was left untouched. "
                "Choose another --out."
            )
    elif state.is_empty:
        return None  # a build was stopped before its first granule
    return state


@contextlib.contextmanager
def open_for_building(objects: ObjectStore, spec: CubeSpec) -> Iterator[Ledger]:
    """The locked ledger. If no granule comes of the build, no cube is left behind."""
    is_new_folder = objects.folder is not None and not objects.folder.exists()
    with locked(objects) as guard:
        state = existing_state(objects)
        ledger = Ledger(objects, state or State(spec), guard)
        try:
            if state is None:
                objects.delete_tree(f"{HOME}/ledger")
                ledger.save_state()
            yield ledger
        finally:
            if ledger.state.is_empty:
                with contextlib.suppress(CubeError, OSError):
                    objects.delete_tree(HOME)
                    if is_new_folder:
                        os.rmdir(objects.location)


def enter_settings(ledger: Ledger, setup: Setup, plan: Plan) -> None:
    """Record the revision, models and versions in use. Within a revision, models may not change."""
    state, method = ledger.state, setup.method
    if state.revision < method.algorithm.revision:
        if state.models:
            state.earlier_models[str(state.revision)] = state.models
        state.revision, state.models = method.algorithm.revision, {}
    state.option_files = option_files(method.options)
    for _, instrument in plan.requirements:
        models = dict(method.algorithm.models(instrument, method.options))
        recorded = state.models.get(str(instrument), models)
        if recorded != models:
            raise CubeError(
                f"{setup.objects.location} was built with other models for {instrument}: "
                f"{recorded}, not {models}. Use the lwcube that built it, or another --out."
            )
        if models:
            state.models = dict(sorted({**state.models, str(instrument): models}.items()))
    for name, version in setup.versions.items():
        state.software[name] = sorted({version, *state.software.get(name, ())})
    state.software = dict(sorted(state.software.items()))


def run(context: BuildContext, plan: Plan) -> None:
    ledger, state = context.ledger, context.ledger.state
    context.publisher.finish_move()
    if suspects := ledger.damage():
        # A verification takes no lock, so it may have raced a build.
        if damage := find_damage(ledger, among=set(suspects)):
            repair.mark_for_repair(context, set(damage))
        ledger.objects.delete([DAMAGE])
    if state.spec != context.setup.spec:
        context.mark_pending(state.days)
        if _derived(context.setup.spec) != _derived(state.spec):
            repair.remake_means(ledger)
        state.spec = context.setup.spec
        ledger.save_state()
    GranuleStage(context, plan).run(plan.days)
    if not state.pending:
        return
    # Another round mends damage met while making means: a period's day, then that day's pieces.
    met: set[str] = set()
    restored: set[GranuleKey] = set()
    while damaged := (stage := _make_means(context, plan, restored)).damaged:
        if damaged <= met:
            raise CubeError(
                f"{ledger.objects.location}/{min(damaged)} is damaged and cannot be made again. "
                "Check the disk, and build again with all the granules of its period."
            )
        met |= damaged
        repair.mark_for_repair(context, damaged)
    _finish(context, stage.lacks)


def _derived(spec: CubeSpec) -> set[tuple[str, bool]]:
    """The variables that are made from others' pieces, and whether each has an uncertainty."""
    return {(v.name, v.uncertainty) for v in spec.variables if v.is_derived}


def _make_means(context: BuildContext, plan: Plan, restored: set[GranuleKey]) -> MeanStage:
    """One round of stage 2."""
    ledger = context.ledger
    while True:
        repair.summarise_pending_days(ledger)
        if days := ledger.state.days.values():
            context.publisher.cover(min(d.first_day for d in days), max(d.last_day for d in days))
        lost = sorted(repair.granules_to_restore(ledger) - restored)
        if not lost:
            break
        restored.update(lost)
        by_day = {
            day: list(keys) for day, keys in itertools.groupby(lost, lambda k: k.start.date())
        }
        GranuleStage(context, plan).run(by_day, restoring=True)
    stage = MeanStage(context)
    stage.run()
    return stage


def _finish(context: BuildContext, lacks: Mapping[date, InputError]) -> None:
    ledger, state = context.ledger, context.ledger.state
    days = days_to_check(ledger)
    repair.remove_unused_pieces(ledger, state.pending)
    repair.remove_partial_files(ledger, days)
    state.pending = [day for day in days if blockers(ledger, day)]
    context.report.problems += [
        InputError(
            ledger.objects.location,
            f"{day} is not up to date, because pieces that it needs were pruned or damaged",
            "Build again with all the granules of that day among the inputs.",
        )
        for day in state.pending
    ]
    names = ", ".join(v.name for v in state.spec.variables if v.daily)
    for day, lack in sorted(lacks.items()):
        cause = f"{lack.cause}, so {day} has no {names}"
        if day in state.days:
            remedy = "Build again with every hour of that UTC day among the inputs."
            context.report.problems.append(InputError(lack.path, cause, remedy))
            state.pending = sorted({day, *state.pending})
        else:
            context.report.notices.append(f"A granule runs past midnight, but {cause}.")
    context.publisher.write_metadata()
    ledger.save_state()
