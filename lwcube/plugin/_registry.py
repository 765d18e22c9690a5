"""Finds the installed plugins and indexes what they register."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Iterable, Mapping
from importlib import metadata
from typing import TYPE_CHECKING, Any

import pluggy

from lwcube._support.errors import LwcubeError, unknown_name
from lwcube.plugin import Algorithm, Field, GriddedReader, SwathReader, _hooks
from lwcube.plugin._vocabulary import CORE_FIELDS

if TYPE_CHECKING:
    from lwcube.references import ReferenceReader
    from lwcube.simulate import SceneWriter
    from lwcube.stations import StationFormat


class Registry:
    """What a set of plugin modules provides. Each hook is called when first needed."""

    def __init__(self, modules: Mapping[str, object], versions: Mapping[str, str]) -> None:
        self.versions = dict(versions)
        self.providers: dict[tuple[str, str], str] = {}
        self._manager = pluggy.PluginManager("lwcube")
        self._manager.add_hookspecs(_hooks)
        for name, module in modules.items():
            try:
                self._manager.register(module, name)
            except pluggy.PluginValidationError as error:
                _warn_skipped(name, error)

    @functools.cached_property
    def algorithms(self) -> dict[str, Algorithm]:
        return self._index("algorithm", "lwcube_algorithms")

    @functools.cached_property
    def readers(self) -> dict[str, SwathReader | GriddedReader]:
        return self._index("reader", "lwcube_readers")

    @property
    def swath_readers(self) -> dict[str, SwathReader]:
        return {name: r for name, r in self.readers.items() if isinstance(r, SwathReader)}

    @property
    def gridded_readers(self) -> dict[str, GriddedReader]:
        return {name: r for name, r in self.readers.items() if isinstance(r, GriddedReader)}

    @functools.cached_property
    def station_formats(self) -> dict[str, StationFormat]:
        return self._index("station format", "lwcube_station_formats")

    @functools.cached_property
    def reference_readers(self) -> dict[str, ReferenceReader]:
        return self._index("reference reader", "lwcube_reference_readers")

    @functools.cached_property
    def scene_writers(self) -> dict[str, SceneWriter]:
        return self._index("scene writer", "lwcube_scene_writers")

    @functools.cached_property
    def fields(self) -> dict[str, Field]:
        fields = {field.name: field for field in CORE_FIELDS}
        for plugin, field in self._call("lwcube_fields"):
            if fields.setdefault(field.name, field) != field:
                raise LwcubeError(
                    f"The plugin {plugin!r} redefines the field {field.name!r}. "
                    "Uninstall it, or give its field another name."
                )
        return fields

    def algorithm(self, name: str) -> Algorithm:
        if name not in self.algorithms:
            raise unknown_name("algorithm", name, self.algorithms)
        return self.algorithms[name]

    def _call(self, hook: str) -> Iterable[tuple[str, Any]]:
        # One by one, not through pluggy's call loop, so that a failing plugin costs only itself.
        for implementation in getattr(self._manager.hook, hook).get_hookimpls():
            try:
                items = [(item.name, item) for item in implementation.function()]
            except Exception as error:
                _warn_skipped(implementation.plugin_name, error)
                continue
            yield from ((implementation.plugin_name, item) for _, item in items)

    def _index(self, kind: str, hook: str) -> dict[str, Any]:
        index: dict[str, Any] = {}
        for plugin, item in self._call(hook):
            if item.name in index:
                raise LwcubeError(
                    f"The plugins {self.providers[kind, item.name]!r} and {plugin!r} both "
                    f"register the {kind} {item.name!r}. Uninstall one, or rename its {kind}."
                )
            index[item.name] = item
            self.providers[kind, item.name] = plugin
        return dict(sorted(index.items()))


def _warn_skipped(plugin: str, error: Exception) -> None:
    warnings.warn(
        f"The plugin {plugin!r} failed to load and is skipped: {type(error).__name__}: {error}",
        stacklevel=2,
    )


def load_registry() -> Registry:
    """Load every plugin in the entry-point group ``lwcube``."""
    modules: dict[str, object] = {}
    versions: dict[str, str] = {}
    for entry in metadata.entry_points(group="lwcube"):
        name = entry.name if entry.name not in modules else f"{entry.name} ({entry.value})"
        try:
            module = entry.load()
        except Exception as error:
            _warn_skipped(name, error)
            continue
        if module not in modules.values():
            modules[name] = module
            versions[name] = entry.dist.version if entry.dist else "unknown"
    return Registry(modules, versions)


installed = functools.cache(load_registry)


def plugins() -> list[dict[str, str]]:
    """The installed algorithms, readers and formats: kind, name, plugin, version and summary."""
    registry = installed()
    kinds: dict[str, Mapping[str, Any]] = {
        "algorithm": registry.algorithms,
        "reader": registry.readers,
        "station format": registry.station_formats,
        "reference reader": registry.reference_readers,
    }
    return [
        {
            "kind": kind,
            "name": name,
            "plugin": registry.providers[kind, name],
            "version": registry.versions[registry.providers[kind, name]],
            "summary": item.summary,
        }
        for kind, items in kinds.items()
        for name, item in items.items()
    ]
