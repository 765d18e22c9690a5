"""MODIS on Terra and Aqua: Level 1B, geolocation and the Level 2 swath products."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from lwcube.plugin import Field, SwathReader, hookimpl
from lwcube_modis._products import FIELDS
from lwcube_modis._reader import ModisReader

if TYPE_CHECKING:
    from lwcube.simulate import SceneWriter

__all__: list[str] = []


@hookimpl
def lwcube_readers() -> Iterable[SwathReader]:
    return [ModisReader()]


@hookimpl
def lwcube_fields() -> Iterable[Field]:
    return FIELDS


@hookimpl
def lwcube_scene_writers() -> Iterable[SceneWriter]:
    from lwcube_modis._scene import Collection7SceneWriter, ModisSceneWriter

    return [ModisSceneWriter(), Collection7SceneWriter()]
