import json
from collections.abc import Iterator
from typing import Annotated, Any

from typer import Option

import lwcube
from lwcube._cli import flags


def command(
    cube: flags.Cube,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Say what a cube holds, how it was made and what to cite for it."""
    facts = lwcube.info(cube)
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    repeats = ("algorithm_options", "model_origin", "older_days", "references")
    for name in [name for name in facts if name not in repeats]:
        for number, line in enumerate(_lines(facts[name])):
            print(f"{'' if number else name:<20}{line}")


def _lines(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from (f"{key}: {line}" for key, item in value.items() for line in _lines(item))
    elif isinstance(value, list) and any(" " in str(item) for item in value):
        yield from map(str, value)
    else:
        yield (", ".join(map(str, value)) or "none") if isinstance(value, list) else str(value)
