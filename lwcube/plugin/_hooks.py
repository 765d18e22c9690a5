"""The hooks. They only register objects; behaviour lives on those objects."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from lwcube.plugin._algorithm import Algorithm
    from lwcube.plugin._readers import GriddedReader, SwathReader
    from lwcube.plugin._vocabulary import Field
    from lwcube.references import ReferenceReader
    from lwcube.simulate import SceneWriter
    from lwcube.stations import StationFormat

hookspec = pluggy.HookspecMarker("lwcube")
hookimpl = pluggy.HookimplMarker("lwcube")


@hookspec
def lwcube_readers() -> Iterable[SwathReader | GriddedReader]:
    """Readers of swath granules and of gridded inputs."""
    return ()


@hookspec
def lwcube_algorithms() -> Iterable[Algorithm]:
    """Algorithms, for ``--algorithm``."""
    return ()


@hookspec
def lwcube_fields() -> Iterable[Field]:
    """Additions to the vocabulary. Two plugins may add one field if they define it alike."""
    return ()


@hookspec
def lwcube_station_formats() -> Iterable[StationFormat]:
    """Readers of ground-station files."""
    return ()


@hookspec
def lwcube_reference_readers() -> Iterable[ReferenceReader]:
    """Readers of gridded products that cubes are compared with."""
    return ()


@hookspec
def lwcube_scene_writers() -> Iterable[SceneWriter]:
    """Writers that save a simulated scene in a sensor's own file layout."""
    return ()
