from typing import Annotated

from typer import Argument, Option

import lwcube


def command(
    cube: Annotated[str, Argument(metavar="CUBE")],
    before: Annotated[str | None, Option(metavar="DATE", help="Default: the last day.")] = None,
) -> None:
    """Delete the instantaneous overpasses, and keep the means."""
    print(f"{cube}: the pieces of {lwcube.prune(cube, before=before):,} granule(s) were deleted.")
