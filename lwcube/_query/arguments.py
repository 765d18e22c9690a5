"""The variables and periods that a user asks of a cube."""

from collections.abc import Collection, Iterable

from lwcube._calendar import PERIODS
from lwcube._cube.reading import Cube
from lwcube._support.errors import UsageError, unknown_name

OVERPASS = "overpass"
PERIOD_NAMES = {OVERPASS: "at overpass", "daily": "daily", "8day": "8-day", "monthly": "monthly"}

Names = str | Iterable[str] | None


def chosen(kind: str, asked: Names, choices: Collection[str]) -> list[str]:
    """The names asked for, as a list or with commas, in their order; none if none is."""
    texts = [asked] if isinstance(asked, str) else asked or ()
    spellings = {choice.lower(): choice for choice in choices}
    names = [name.strip() for text in texts for name in text.split(",") if name.strip()]
    for name in names:
        if name.lower() not in spellings:
            raise unknown_name(kind, name, choices)
    return list(dict.fromkeys(spellings[name.lower()] for name in names))


def choose_period(cube: Cube, period: str) -> str:
    name, held = str(period).strip().lower(), (OVERPASS, *cube.spec.periods)
    if name in held:
        return name
    if name in PERIODS:
        raise UsageError(
            f"{cube.location} has no {name} means. Run its build again with --periods {name}."
        )
    raise unknown_name("period", str(period), held)
