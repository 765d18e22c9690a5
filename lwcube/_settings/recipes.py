"""Recipes: a build's settings, kept in a YAML file.

A recipe is only parsed, and nothing in it is constructed or run. Every value stays text until its
setting reads it, as on the command line, so YAML's own guesses (``no``, ``010``) never apply.
"""

from __future__ import annotations

import os
import typing
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from lwcube._settings.settings import AREAS, BuildSettings, one_value
from lwcube._support.errors import InputError, UsageError, unknown_name
from lwcube._support.text import read_text
from lwcube.plugin._registry import installed

MAX_BYTES = 100_000
_MAX_DEPTH = 8
_NOTHING = ("", "~", "null", "Null", "NULL")


def shipped_recipes() -> dict[str, Path]:
    """The recipes that come with lwcube. A wheel has them in the package, a checkout beside it."""
    package = Path(__file__).parents[1]
    folder = (
        package / "_catalogs" if (package / "_catalogs").is_dir() else package.parent / "catalogs"
    )
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_recipe(recipe: str | os.PathLike[str]) -> dict[str, Any]:
    """The settings of `lwcube.build` in a recipe, given by file or by the name of a shipped one."""
    path = _locate(recipe)
    entries = _entries(path, _parse(path), "setting", BuildSettings.model_fields)
    if "algorithm" not in entries:
        raise UsageError(f"{path} names no algorithm. Add a line such as `algorithm: cheng`.")
    if len(areas := [name for name in AREAS if name in entries]) > 1:
        raise UsageError(f"{path} has both {areas[0]} and {areas[1]}. Keep one.")
    settings: dict[str, Any] = {}
    for key, node in entries.items():
        if key != "options":
            with _at(path, node):
                value = _value(node)
                if key == "sites" and isinstance(value, str):
                    value = _from_folder_of(path, value)
                settings[key] = getattr(BuildSettings(**{key: value}), key)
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
            written = one_value(_value(key_node))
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
        return {one_value(_value(key)): _value(value) for key, value in node.value}
    return list(map(_value, node.value)) if isinstance(node, yaml.SequenceNode) else node.value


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


def _from_folder_of(recipe: Path, name: str) -> Path:
    """A file name taken from the recipe's folder, so that the recipe works from anywhere."""
    return recipe.absolute().parent / Path(name).expanduser()


def _beside(recipe: Path, value: Any) -> str | list[str]:
    if isinstance(value, str) and ("," not in value or _from_folder_of(recipe, value).is_file()):
        return str(_from_folder_of(recipe, value))
    names = value if isinstance(value, list) else one_value(value).split(",")
    return [str(_from_folder_of(recipe, one_value(name))) for name in names]


def settings_from(given: Mapping[str, Any], recipe: str | os.PathLike[str] | None) -> BuildSettings:
    """The `given` settings that are not None, over those of the recipe if there is one."""
    given = {key: value for key, value in given.items() if value is not None}
    base = {} if recipe is None else load_recipe(recipe)
    if given.keys() & set(AREAS):
        replaced = AREAS if "sites" in given else (*AREAS, "radius")
        base = {key: value for key, value in base.items() if key not in replaced}
    if "radius" in base | given and "sites" not in base | given:
        raise UsageError("--radius is the distance around sites. Give --sites too.")
    options = {**base.get("options", {}), **given.get("options", {})}
    return BuildSettings(**base | given | {"options": options})
