from typing import Annotated

from typer import Argument

import lwcube


def command(
    algorithm: Annotated[str | None, Argument(help="Show this algorithm's options.")] = None,
) -> None:
    """List the installed algorithms, readers and formats."""
    if algorithm:
        _show_options(algorithm)
        return
    kind = None
    for entry in lwcube.plugins():
        if entry["kind"] != kind:
            kind = entry["kind"]
            print(f"{kind.capitalize()}s")
        print(f"  {entry['name']:<16} {entry['summary']} [{entry['plugin']} {entry['version']}]")


def _show_options(name: str) -> None:
    from lwcube.plugin import find_algorithm

    algorithm = find_algorithm(name)
    print(f"{name}: {algorithm.summary}\n{algorithm.reference}")
    for key, option in algorithm.options.model_fields.items():
        default = "" if option.default in (None, ()) else f" (default {option.default})"
        print(f"\n  --set {key}=VALUE{default}\n      {option.description or ''}".rstrip())
