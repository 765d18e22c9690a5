"""``python -m lwcube.radiative DATA OUT`` makes the table of spectra that lwcube ships."""

import sys
from pathlib import Path

import typer

from lwcube._support.errors import LwcubeError
from lwcube.radiative._compact import write_table
from lwcube.radiative._database import Database, physics_folder


def main(data: Path, out: Path) -> None:
    """Run LOWTRAN on the profiles and spectra in DATA, and write their compact table to OUT."""
    try:
        write_table(Database.build(physics_folder(data)), out)
    except LwcubeError as error:
        sys.exit(str(error))
    print(f"Wrote {out}, {out.stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    typer.run(main)
