"""Recipes: a build's settings, kept in a YAML file.

A recipe is only parsed, and nothing in it is constructed or run. Every value stays text until its
setting reads it, as on the command line, so YAML's own guesses (``no``, ``010``) never apply.
"""

from __future__ import annotations

import os
import typing
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from lwcube._engine.request import RESAMPLERS, parse_date
from lwcube._errors import InputError, UsageError, unknown_name
from lwcube._gridding.region import Region, parse_bbox
from lwcube._reduce.periods import parse_periods
from lwcube._registry import installed
from lwcube._text import read_text
from lwcube.grids import GRIDS

MAX_BYTES = 100_000
_MAX_DEPTH = 8
_NOTHING = ("", "~", "null", "Null", "NULL")


def shipped_recipes() -> dict[str, Path]:
    """The recipes that come with lwcube. A wheel has them in the package, a checkout beside it."""
    package = Path(__file__).parent
    folder = (
        package / "_catalogs" if (package / "_catalogs").is_dir() else package.parent / "catalogs"
    )
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_recipe(recipe: str | os.PathLike[str]) -> dict[str, Any]:
    """The settings of `lwcube.build` in a recipe, given by file or by the name of a shipped one."""
    path = _locate(recipe)
    entries = _entries(path, _parse(path), "setting", [*_SETTINGS, "options"])
    if "algorithm" not in entries:
        raise UsageError(f"{path} names no algorithm. Add a line such as `algorithm: cheng`.")
    if "bbox" in entries and "tiles" in entries:
        raise UsageError(f"{path} has both bbox and tiles. Keep one.")
    settings: dict[str, Any] = {}
    for key, node in entries.items():
        if key != "options":
            with _at(path, node):
                settings[key] = _SETTINGS[key](_value(node))
    if "options" in entries:
        settings["options"] = _options(path, entries["options"], settings["algorithm"])
    return settings


def _locate(recipe: str | os.PathLike[str]) -> Path:
    path, shipped = Path(recipe).expanduser(), shipped_recipes()
    if (path.exists() and not path.is_dir()) or path.suffix or len(path.parts) > 1:
        return path
    if path.name.lower() not in shipped:
        raise unknown_name("recipe", path.name, shipped)
    return shipped[path.name.lower()]


def _parse(path: Path) -> yaml.Node | None:
    # No-break spaces come with text pasted from a web page, and would hide an indent.
    text = read_text(path, max_bytes=MAX_BYTES).replace("\u00a0", " ").expandtabs(4)
    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            marked = isinstance(event, yaml.AliasEvent) or getattr(event, "tag", None)
            if marked or depth > _MAX_DEPTH:
                line = event.start_mark.line + 1 if event.start_mark else 1
                cause = f"line {line} has an alias, a tag or deep nesting"
                raise InputError(path, cause, "Write the plain values out.")
        return yaml.compose(text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        fault = f"line {mark.line + 1}: {getattr(error, 'problem', '')}" if mark else error
        raise InputError(path, f"is not valid YAML ({fault})", "Mend it.") from None


@contextmanager
def _at(path: Path, node: yaml.Node | None) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        line = node.start_mark.line + 1 if node else 1
        raise UsageError(f"{path}, line {line}: {str(error).removeprefix('--')}") from None


def _entries(
    path: Path, node: yaml.Node | None, kind: str, choices: Collection[str]
) -> dict[str, yaml.Node]:
    """A mapping's values by key, less the empty ones."""
    with _at(path, node):
        if not isinstance(node, yaml.MappingNode):
            raise UsageError(f"expected a `key: value` line for each {kind}.")
    entries: dict[str, yaml.Node] = {}
    spellings = {choice.lower(): choice for choice in choices}
    for key_node, value in node.value:
        with _at(path, key_node):
            written = _text(_value(key_node))
            key = spellings.get(written.lower().replace("-", "_"))
            if key is None:
                raise unknown_name(kind, written, choices)
            if key in entries:
                raise UsageError(f"{key} is given twice. Keep one.")
        entries[key] = value
    return {key: value for key, value in entries.items() if not _is_empty(value)}


def _is_empty(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style and node.value in _NOTHING


def _value(node: yaml.Node) -> Any:
    if isinstance(node, yaml.MappingNode):
        return {_text(_value(key)): _value(value) for key, value in node.value}
    return list(map(_value, node.value)) if isinstance(node, yaml.SequenceNode) else node.value


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise UsageError(f"expected one value, not {value!r}.")
    return value.strip()


def _texts(value: Any) -> list[str]:
    return list(map(_text, value if isinstance(value, list) else _text(value).split(",")))


def _one_of(kind: str, choices: Collection[str]) -> Callable[[Any], str]:
    def choose(value: Any) -> str:
        if _text(value).lower() not in choices:
            raise unknown_name(kind, value, choices)
        return _text(value).lower()

    return choose


_SETTINGS: dict[str, Callable[[Any], Any]] = {
    "algorithm": lambda value: installed().algorithm(_text(value)).name,
    "grid": _one_of("grid", GRIDS),
    "bbox": lambda value: parse_bbox(",".join(_texts(value))),
    "tiles": lambda value: Region.parse(None, _texts(value)).tiles,
    "start": lambda value: parse_date("start", _text(value)),
    "end": lambda value: parse_date("end", _text(value)),
    "periods": lambda value: parse_periods(_texts(value)),
    "resampler": _one_of("resampler", RESAMPLERS),
    "zarr_format": lambda value: int(_one_of("Zarr format", ("2", "3"))(value)),
}


def _options(path: Path, node: yaml.Node, algorithm: str) -> dict[str, Any]:
    fields = installed().algorithm(algorithm).options.model_fields
    options = {}
    for key, value in _entries(path, node, f"{algorithm} option", fields).items():
        with _at(path, value):
            is_file = _holds_path(fields[key].annotation)
            options[key] = _beside(path, _value(value)) if is_file else _value(value)
    return options


def _holds_path(annotation: Any) -> bool:
    return annotation is Path or any(map(_holds_path, typing.get_args(annotation)))


def _beside(recipe: Path, value: Any) -> str | list[str]:
    """File names taken from the recipe's folder, so that it works from anywhere."""

    def resolve(name: str) -> Path:
        return recipe.absolute().parent / Path(name).expanduser()

    if isinstance(value, str) and ("," not in value or resolve(value).is_file()):
        return str(resolve(value))
    return [str(resolve(name)) for name in _texts(value)]
