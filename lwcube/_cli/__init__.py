"""The ``lwcube`` command. Each module of `commands` is a thin call of one Python function."""

import atexit
import gc
import os
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

import lwcube
from lwcube._cli import commands


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lwcube {lwcube.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Zarr cubes of surface longwave and net radiation from MODIS and VIIRS swaths."""


def make_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for module in pkgutil.iter_modules(commands.__path__):
        name = module.name.replace("_", "-")
        command = import_module(f"{commands.__name__}.{module.name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: 0 done, 1 failed, 2 wrong usage, 3 some inputs unusable."""
    if arguments is None:
        atexit.register(gc.freeze)  # Python's last collection would take half a second
    with warnings.catch_warnings():
        # Commands name unusable files through warnings, whatever PYTHONWARNINGS says.
        warnings.filterwarnings("default", category=UserWarning, module="lwcube")
        warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
        try:
            make_app()(arguments, prog_name="lwcube")
        except KeyboardInterrupt:
            sys.exit(130)
        except (lwcube.LwcubeError, OSError) as error:
            if os.environ.get("LWCUBE_TRACEBACK"):
                raise
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, lwcube.UsageError) else 1)
