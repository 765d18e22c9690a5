from typing import Annotated

from typer import Argument, Option

import lwcube


def command(
    cubes: Annotated[list[str], Argument(metavar="CUBE")],
    out: Annotated[str, Option(metavar="DIR", help="For catalog.json and intake.yaml.")],
) -> None:
    """Write STAC and intake catalogs of built cubes."""
    print(*lwcube.catalog(cubes, out=out).values(), sep="\n")
