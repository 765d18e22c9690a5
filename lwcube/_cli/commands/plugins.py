from typing import Annotated

from typer import Argument

import lwcube


def command(
    algorithm: Annotated[str | None, Argument(help="Show its inputs, options and flags.")] = None,
) -> None:
    """List the installed algorithms, readers and formats, and what runs on which instrument."""
    if algorithm:
        _show_options(algorithm)
        return
    kind = None
    for entry in lwcube.plugins():
        if entry["kind"] != kind:
            kind = entry["kind"]
            print(f"{kind.capitalize()}s")
        print(f"  {entry['name']:<16} {entry['summary']} [{entry['plugin']} {entry['version']}]")
    _show_instruments()


def _show_instruments() -> None:
    from lwcube._inputs.availability import availability
    from lwcube.plugin._registry import installed

    print("Products that each algorithm needs with its default options (more: lwcube plugins NAME)")
    for name, algorithm in installed().algorithms.items():
        print(f"  {name}")
        for instrument, routes in availability(algorithm).items():
            print(f"    {instrument!s:<14} {routes[0].needs}")


def _show_options(name: str) -> None:
    from lwcube._inputs.availability import availability
    from lwcube.plugin import find_algorithm

    algorithm = find_algorithm(name)
    print(f"{name}: {algorithm.summary}\n{algorithm.reference}\n")
    for instrument, routes in availability(algorithm).items():
        for route in routes:
            print(f"  {instrument!s:<14} {route.needs}")
            if route.also:
                print(f"  {'':<14}   also uses {', '.join(route.also)}")
    for key, option in algorithm.options.model_fields.items():
        default = "" if option.default in (None, ()) else f" (default {option.default})"
        print(f"\n  --set {key}=VALUE{default}\n      {option.description or ''}".rstrip())
    if algorithm.flags:
        print("\n  quality_flag is a sum of:")
    for bit, flag in enumerate(algorithm.flags):
        print(f"  {1 << bit:>7} {flag}: {algorithm.flag_notes.get(flag, '')}".rstrip(": "))
