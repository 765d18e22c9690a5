"""VIIRS on Suomi NPP, NOAA-20 and NOAA-21: NASA's Levels 1B and 2, and NOAA's SDR and masks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from lwcube.plugin import Field, SwathReader, hookimpl
from lwcube_viirs._instrument import FIELDS
from lwcube_viirs._l1b import L1bReader
from lwcube_viirs._sdr import SdrReader

if TYPE_CHECKING:
    from lwcube.simulate import SceneWriter

__all__: list[str] = []


@hookimpl
def lwcube_readers() -> Iterable[SwathReader]:
    return [L1bReader(), SdrReader()]


@hookimpl
def lwcube_fields() -> Iterable[Field]:
    return FIELDS


@hookimpl
def lwcube_scene_writers() -> Iterable[SceneWriter]:
    from lwcube_viirs._scene import L1bSceneWriter, SdrSceneWriter

    return [L1bSceneWriter(), SdrSceneWriter()]
