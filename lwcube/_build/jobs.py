"""What the build sends to workers: names, paths and checksums, never arrays or open files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from lwcube._cube.ledger.ledger import STATE
from lwcube._cube.ledger.records import GranuleRecord, GriddedInput, InputFile
from lwcube._cube.spec import CubeSpec
from lwcube._cube.storage.chunks import TimeStep
from lwcube._cube.storage.pieces import StoredPiece
from lwcube._cube.storage.store import ObjectStore
from lwcube._geometry.blocks import Block
from lwcube._inputs.reading import GranuleInputs
from lwcube._settings.method import Method, recorded_options
from lwcube._support.errors import LwcubeError
from lwcube.plugin._registry import installed


@dataclass(frozen=True)
class Setup:
    """What all of a build's tasks share. `versions` are of the plugins in use."""

    objects: ObjectStore
    spec: CubeSpec
    method: Method
    versions: Mapping[str, str]
    timeout: float

    def check_worker(self) -> None:
        """Refuse to work here unless the result would be the same as anywhere else."""
        here = software_versions(self.versions)
        for name, version in self.versions.items():
            if here[name] != version:
                raise LwcubeError(
                    f"A worker has the plugin {name} {here[name]}, and this build has {version}. "
                    "Install the same versions on every worker."
                )
        if self.objects.folder and not (self.objects.folder / STATE).exists():
            raise LwcubeError(
                f"A worker cannot see {self.objects.location}. Put the cube on a file system or "
                "an object store that every worker reaches by the same path."
            )
        for key, value in recorded_options(dict(self.method.options)).items():
            if value != self.spec.options.get(key, value):
                raise LwcubeError(
                    f"The file of the option {key} has changed, or differs on a worker. "
                    "Keep one copy that every worker reaches by the same path."
                )


def software_versions(plugins: Mapping[str, str] | list[str]) -> dict[str, str]:
    from lwcube import __version__

    known = installed().versions | {"lwcube": __version__}
    return {name: known.get(name, "not installed") for name in plugins}


@dataclass(frozen=True)
class GranuleJob:
    """`same_if_unchanged` is the granule's record, when only its files' times have changed."""

    setup: Setup
    inputs: GranuleInputs
    files: dict[str, InputFile]
    gridded_digest: str
    same_if_unchanged: GranuleRecord | None = None

    @property
    def day(self) -> date:
        return self.inputs.key.start.date()


class StoredChunks(NamedTuple):
    """Some objects of one time step, with the checksum of each."""

    step: TimeStep
    checksums: Mapping[str, int]


@dataclass(frozen=True)
class MeanInputs:
    """A day's tile is made from `pieces` and `gridded`, and every other mean from `chunks`."""

    digest: str
    pieces: Mapping[Block, list[StoredPiece]] = field(default_factory=dict)
    chunks: tuple[StoredChunks, ...] = ()
    gridded: tuple[GriddedInput, ...] = ()

    @property
    def granules(self) -> set[str]:
        return {piece.granule for pieces in self.pieces.values() for piece in pieces}


@dataclass(frozen=True)
class MeanJob:
    """One tile, or the 1° grid, of one period. With `sweep`, it may have chunks already."""

    setup: Setup
    step: TimeStep
    tile: str
    inputs: MeanInputs
    sweep: bool
