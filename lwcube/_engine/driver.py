"""One build, from an inventory to a finished cube."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Iterator

from lwcube._discovery.inventory import GranuleKey
from lwcube._engine import upkeep
from lwcube._engine.granule_stage import GranuleStage
from lwcube._engine.jobs import Setup
from lwcube._engine.planning import Plan
from lwcube._engine.reduce_stage import ReduceStage, blockers, days_to_check
from lwcube._engine.request import Method, reconcile
from lwcube._engine.session import Session
from lwcube._errors import CubeError, InputError
from lwcube._store.ledger import DAMAGE, HOME, STATE, Ledger, read_state
from lwcube._store.lock import locked
from lwcube._store.objects import Objects
from lwcube._store.records import State
from lwcube._store.spec import CubeSpec


def existing_state(objects: Objects, spec: CubeSpec, method: Method) -> State | None:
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
    else:
        reconcile(objects.location, state.spec, spec, method)
    return state


@contextlib.contextmanager
def open_for_building(objects: Objects, spec: CubeSpec, method: Method) -> Iterator[Ledger]:
    """The locked ledger. If no granule comes of the build, no cube is left behind."""
    is_new_folder = objects.folder is not None and not objects.folder.exists()
    with locked(objects) as guard:
        state = existing_state(objects, spec, method)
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
    """Record the models and versions in use, unless the cube's values come from other models."""
    state, method = ledger.state, setup.method
    for _, instrument in plan.supplies:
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


def run(session: Session, plan: Plan) -> None:
    ledger, state = session.ledger, session.ledger.state
    session.publisher.finish_move()
    if state.spec != session.setup.spec:
        session.mark_pending(state.days)
        state.spec = session.setup.spec
        ledger.save_state()
    if damage := ledger.damage():
        upkeep.distrust(session, set(damage))
        ledger.objects.delete([DAMAGE])

    GranuleStage(session, plan).run(plan.days)
    if not state.pending:
        return
    # Damage met while reducing is mended by another round: a period's day, then that day's pieces.
    met: set[str] = set()
    restored: set[GranuleKey] = set()
    while damaged := _reduce(session, plan, restored):
        if damaged <= met:
            raise CubeError(
                f"{ledger.objects.location}/{min(damaged)} is damaged and cannot be made again. "
                "Check the disk, and build again with all the granules of its period."
            )
        met |= damaged
        upkeep.distrust(session, damaged)
    _finish(session)


def _reduce(session: Session, plan: Plan, restored: set[GranuleKey]) -> set[str]:
    """One round of stage 2. Gives the keys of the damaged objects that it met."""
    ledger = session.ledger
    while True:
        upkeep.summarise_pending_days(ledger)
        if days := ledger.state.days.values():
            session.publisher.cover(min(d.first_day for d in days), max(d.last_day for d in days))
        lost = sorted(upkeep.granules_to_restore(ledger) - restored)
        if not lost:
            break
        restored.update(lost)
        by_day = {
            day: list(keys) for day, keys in itertools.groupby(lost, lambda k: k.start.date())
        }
        GranuleStage(session, plan).run(by_day, restoring=True)
    stage = ReduceStage(session)
    stage.run()
    return stage.damaged


def _finish(session: Session) -> None:
    ledger, state = session.ledger, session.ledger.state
    days = days_to_check(ledger)
    upkeep.remove_unused_pieces(ledger, state.pending)
    upkeep.remove_partial_files(ledger, days)
    state.pending = [day for day in days if blockers(ledger, day)]
    session.report.problems += [
        InputError(
            ledger.objects.location,
            f"{day} is not up to date, because pieces that it needs were pruned or damaged",
            "Build again with all the granules of that day among the inputs.",
        )
        for day in state.pending
    ]
    session.publisher.write_metadata()
    ledger.save_state()
