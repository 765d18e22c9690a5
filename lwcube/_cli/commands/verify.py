import typer

import lwcube
from lwcube._cli import flags


def command(cube: flags.Cube) -> None:
    """Check every chunk of a cube against its ledger."""
    faults = lwcube.verify(cube)
    for fault in faults:
        print(f"{cube}: {fault}")
    if faults:
        print(f"{len(faults)} fault(s). Run the cube's build command again to repair it.")
        raise typer.Exit(1)
    print(f"{cube} is whole.")
