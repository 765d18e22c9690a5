import shlex
from typing import Annotated

from typer import Argument, Option

import lwcube


def command(
    name: Annotated[str, Argument(metavar="NAME")],
    kind: Annotated[str, Option(metavar="reader|algorithm", help="What it adds.")] = "reader",
    out: Annotated[str, Option(metavar="DIR", help="Where to make lwcube-NAME.")] = ".",
) -> None:
    """Start a plugin package that adds a sensor or an algorithm."""
    folder = lwcube.new_plugin(name, kind=kind, out=out)
    steps = [
        f"cd {shlex.quote(str(folder))}",
        "pip install -e '.[test]'",
        "lwcube plugins",
        "pytest",
    ]
    print(f"Wrote {folder}. Next:\n", *steps, sep="\n    ")
