from typing import Annotated

import typer

import lwcube


def command(
    folder: Annotated[str, typer.Argument(metavar="[DIR]", help="Made if need be.")] = "demo",
    algorithm: Annotated[str, typer.Option(metavar="NAME", help="See `lwcube plugins`.")] = "cheng",
) -> None:
    """Simulate granules, build a cube from them, map it and check it."""
    lwcube.demo(folder, algorithm=algorithm)
