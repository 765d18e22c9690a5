"""Which days of a cube hold values from an older revision of its algorithm."""

from datetime import date

from lwcube._calendar import ONE_DAY
from lwcube._cube.ledger.records import State

_MOST_SPANS = 6


def revisions_held(state: State) -> list[int]:
    return sorted({revision for day in state.days.values() for revision in day.revisions})


def older_days(state: State, revision: int) -> list[date]:
    """The days that a granule of a revision before `revision` may reach."""
    older = {day: s for day, s in state.days.items() if min(s.revisions) < revision}
    return sorted({*older, *(day for s in older.values() for day in (s.first_day, s.last_day))})


def older_values_notice(state: State, revision: int) -> str | None:
    """Which days are behind `revision`, and how to redo them."""
    if not (days := older_days(state, revision)):
        return None
    return (
        f"{len(days):,} day(s) hold values from before revision {revision} of "
        f"{state.spec.algorithm}, and so do their longer periods: {_spans(days)}. To redo them, "
        "build again with their granules among the inputs."
    )


def models_held(state: State) -> dict[str, dict[str, str]]:
    """The origin of each model behind the cube's values, by instrument and role."""
    models = {instrument: dict(roles) for instrument, roles in state.models.items()}
    for revision in revisions_held(state):
        for instrument, roles in state.earlier_models.get(str(revision), {}).items():
            labelled = {f"{role} (revision {revision})": origin for role, origin in roles.items()}
            models.setdefault(instrument, {}).update(labelled)
    return models


def _spans(days: list[date]) -> str:
    present = set(days)
    firsts = [day for day in days if day - ONE_DAY not in present]
    lasts = [day for day in days if day + ONE_DAY not in present]
    spans = [f"{a}" if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True)]
    if len(spans) > _MOST_SPANS:
        spans[_MOST_SPANS - 1 : -1] = ["others that `lwcube info --json` lists"]
    return ", ".join(spans)
