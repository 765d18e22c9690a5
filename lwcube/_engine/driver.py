"""One build, from an inventory to a finished cube."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from lwcube._engine import upkeep
from lwcube._engine.granule_stage import GranuleStage
from lwcube._engine.jobs import Setup
from lwcube._engine.planning import Plan
from lwcube._engine.reduce_stage import ReduceStage, days_to_check
from lwcube._engine.request import Method, reconcile
from lwcube._engine.session import Session
from lwcube._errors import CubeError
from lwcube._store.ledger import DAMAGE, HOME, Ledger, read_state
from lwcube._store.lock import locked
from lwcube._store.objects import Objects
from lwcube._store.records import State
from lwcube._store.spec import CubeSpec

# Damage found while reducing is mended by another round: a period's day, then that day's pieces.
_ROUNDS = 4


def existing_state(objects: Objects, spec: CubeSpec, method: Method) -> State | None:
    """The state of the cube that is there, if any. Refuses anything else, and writes nothing."""
    is_file = (
        objects.folder is not None
        and os.path.lexists(objects.folder)
        and not objects.folder.is_dir()
    )
    state = None if is_file else read_state(objects)
    if state is None:
        if is_file or set(objects.children("")) - {HOME, ".DS_Store"}:
            raise CubeError(
                f"{objects.location} exists and is not an lwcube cube, so it was left untouched. "
                "Choose another --out."
            )
    elif state.days or state.pending or state.first_day:
        reconcile(objects.location, state.spec, spec, method)
    else:
        return None  # a build was stopped before its first granule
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
            if not (ledger.state.days or ledger.state.pending or ledger.state.first_day):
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
    for _ in range(_ROUNDS):
        damaged = _reduce(session, plan)
        if not damaged:
            break
        upkeep.distrust(session, damaged)
    _finish(session, damaged)


def _reduce(session: Session, plan: Plan) -> set[str]:
    ledger, state = session.ledger, session.ledger.state
    upkeep.summarise_pending_days(ledger)
    if not state.days and state.first_day is None:
        return set()
    if days := state.days.values():
        session.publisher.cover(min(d.first_day for d in days), max(d.last_day for d in days))
    if lost := upkeep.granules_to_restore(ledger):
        GranuleStage(session, plan).run(lost, restoring=True)
        _require_pieces(session)
        return _reduce(session, plan)
    stage = ReduceStage(session)
    stage.run()
    return stage.damaged


def _require_pieces(session: Session) -> None:
    if lost := upkeep.granules_to_restore(session.ledger):
        problems = "".join(f"\n  {problem}" for problem in session.report.problems[-10:])
        raise CubeError(
            f"{session.ledger.objects.location}: the overpass pieces of "
            f"{', '.join(map(str, list(lost)[:5]))} were pruned or damaged, and are needed again. "
            f"Build again with all the granules of those days among the inputs.{problems}"
        )


def _finish(session: Session, damaged: set[str]) -> None:
    ledger, state = session.ledger, session.ledger.state
    if damaged:
        raise CubeError(
            f"{ledger.objects.location}/{min(damaged)} does not read back as it was written. "
            "Check the disk, then run `lwcube verify` and build again."
        )
    upkeep.remove_unused_pieces(ledger, state.pending)
    upkeep.remove_partial_files(ledger, days_to_check(ledger))
    state.pending = []
    session.publisher.write_metadata()
    ledger.save_state()
