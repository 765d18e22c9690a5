from typing import Annotated

import typer

import lwcube


def command(
    folder: Annotated[
        str,
        typer.Argument(metavar="[DIR]", help="Made if need be. An earlier demo in it is replaced."),
    ] = "demo",
    algorithm: Annotated[str, typer.Option(metavar="NAME", help="See `lwcube plugins`.")] = "cheng",
) -> None:
    """Build, map and check a cube from simulated granules."""
    lwcube.demo(folder, algorithm=algorithm)
