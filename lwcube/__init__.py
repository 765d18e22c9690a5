"""Zarr cubes of surface longwave and net radiation from satellite swaths."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lwcube._errors import CubeError, InputError, LwcubeError, UsageError

if TYPE_CHECKING:
    from lwcube._demo import demo as demo
    from lwcube._discovery.swaths import swaths as swaths
    from lwcube._engine import BuildReport as BuildReport
    from lwcube._engine import build as build
    from lwcube._engine import prune as prune
    from lwcube._evaluate import compare as compare
    from lwcube._evaluate import validate as validate
    from lwcube._query import export as export
    from lwcube._query import extract as extract
    from lwcube._query import open as open
    from lwcube._query import plot as plot
    from lwcube._registry import plugins as plugins
    from lwcube._store import info as info
    from lwcube._store import verify as verify
    from lwcube._tools import catalog as catalog
    from lwcube._tools import fetch as fetch
    from lwcube._tools import new_plugin as new_plugin
    from lwcube._train import train as train

__version__ = "0.1.0"

# Imported on first use, so that `lwcube --help` and plugins do not pay for dask and xarray.
_HOMES = {
    "BuildReport": "_engine",
    "build": "_engine",
    "catalog": "_tools",
    "compare": "_evaluate",
    "demo": "_demo",
    "export": "_query",
    "extract": "_query",
    "fetch": "_tools",
    "info": "_store",
    "new_plugin": "_tools",
    "open": "_query",
    "plot": "_query",
    "plugins": "_registry",
    "prune": "_engine",
    "swaths": "_discovery.swaths",
    "train": "_train",
    "validate": "_evaluate",
    "verify": "_store",
}

__all__ = ["CubeError", "InputError", "LwcubeError", "UsageError"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lwcube' has no attribute {name!r}")
    return getattr(import_module(f"lwcube.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
