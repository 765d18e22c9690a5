from typing import Annotated

from typer import Option

import lwcube
from lwcube._cli import flags


def command(
    cube: flags.Cube,
    before: Annotated[str | None, Option(metavar="DATE", help="Default: the last day.")] = None,
) -> None:
    """Delete the instantaneous overpasses, and keep the means."""
    print(f"{cube}: the pieces of {lwcube.prune(cube, before=before):,} granule(s) were deleted.")
