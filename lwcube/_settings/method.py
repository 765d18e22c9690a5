"""An algorithm with its options, and how a cube records them."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pydantic

from lwcube._cube.ledger.records import State
from lwcube._inputs.inventory import GranuleKey
from lwcube._inputs.requirements import Requirements
from lwcube._support.errors import CubeError, UsageError, unknown_name
from lwcube.plugin import Algorithm, Instrument, Options
from lwcube.plugin._registry import installed


@dataclass(frozen=True)
class Method:
    """An algorithm with its options. Workers look the algorithm up by name."""

    name: str
    options: Options

    @property
    def algorithm(self) -> Algorithm:
        return installed().algorithm(self.name)

    @property
    def has_domain(self) -> bool:
        return type(self.algorithm).wants is not Algorithm.wants

    @property
    def daily_fields(self) -> frozenset[str]:
        """The gridded fields that the daily means read."""
        step = self.algorithm.daily_step(self.options)
        return frozenset(step.gridded if step else ())

    def requirements(self, key: GranuleKey) -> Requirements:
        return self.requirements_of(key.reader, key.instrument)

    def requirements_of(self, reader: str, instrument: Instrument) -> Requirements:
        needs = self.algorithm.needs(instrument, self.options)
        return Requirements(installed().swath_readers[reader], instrument, needs)


def choose_method(name: str, values: Mapping[str, Any], cube: State | None = None) -> Method:
    """An option that is not among `values` takes the `cube`'s value, or else its default."""
    model = installed().algorithm(name).options
    values = dict(values)
    for key in sorted(values.keys() - model.model_fields.keys()):
        raise unknown_name(f"{name} option", key, model.model_fields)
    if cube and cube.spec.algorithm == name:
        left_out = (model.model_fields.keys() - values.keys()) & cube.spec.options.keys()
        values |= {key: _with_files(key, cube.spec.options[key], cube) for key in left_out}
    try:
        options = model(**values)
    except pydantic.ValidationError as error:
        faults = [
            f"--set {e['loc'][0]}={e['input']}: {e['msg']}" if e["loc"] else e["msg"]
            for e in error.errors()
        ]
        raise UsageError(f"{'; '.join(faults)}. See `lwcube plugins {name}`.") from None
    # Workers have working folders of their own.
    absolute = {key: _map_paths(lambda p: p.expanduser().absolute(), v) for key, v in options}
    return Method(name, options.model_copy(update=absolute))


def _with_files(key: str, recorded: Any, cube: State) -> Any:
    """A recorded option, with each file in place of its checksum."""
    if isinstance(recorded, list):
        return [_with_files(key, item, cube) for item in recorded]
    if not (isinstance(recorded, str) and re.fullmatch(r"sha256:[0-9a-f]{64}", recorded)):
        return recorded
    path = Path(cube.option_files.get(recorded, ""))
    if not (path.is_file() and _fingerprint(path) == recorded):
        raise CubeError(
            f"The cube was built with a file as its option {key} ({recorded[:19]}), which cannot "
            f"be found. Give that file with --set {key}=FILE, or choose another --out."
        )
    return path


def option_files(options: Options) -> dict[str, str]:
    """The path of each file among the options, by its checksum."""
    paths: list[Path] = []
    _map_paths(paths.append, [value for _, value in options])
    return {_fingerprint(path): str(path) for path in paths}


def inherited_options(method: Method, given: Mapping[str, Any]) -> list[str]:
    """A notice of the options that took the cube's value, where that is not the default."""
    fields = type(method.options).model_fields
    kept = [
        f"{key}={','.join(map(str, value)) if isinstance(value, tuple) else value}"
        for key, value in method.options
        if key not in given and value != fields[key].get_default(call_default_factory=True)
    ]
    return [f"The cube's own options are kept: {', '.join(kept)}."] if kept else []


def _map_paths(function: Any, value: Any) -> Any:
    if isinstance(value, tuple | list):
        return type(value)(_map_paths(function, item) for item in value)
    return function(value) if isinstance(value, Path) else value


def _fingerprint(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Check the --set option.") from None


def recorded_options(values: Mapping[str, Any]) -> dict[str, Any]:
    """Options as a cube records them: plain JSON, with a checksum in place of each file."""
    from pydantic_core import to_jsonable_python

    return {key: to_jsonable_python(_map_paths(_fingerprint, v)) for key, v in values.items()}
