"""What the build sends to workers: names, paths and checksums, never arrays or open files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from lwcube._discovery.reading import GranuleInputs
from lwcube._engine.request import Method, recorded_options
from lwcube._errors import LwcubeError
from lwcube._gridding.blocks import Block
from lwcube._registry import installed
from lwcube._store.chunks import TimeStep
from lwcube._store.ledger import STATE
from lwcube._store.objects import Objects
from lwcube._store.pieces import StoredPiece
from lwcube._store.records import GranuleRecord, InputFile
from lwcube._store.spec import CubeSpec


@dataclass(frozen=True)
class Setup:
    """What all of a build's tasks share. `versions` are of the plugins in use."""

    objects: Objects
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


@dataclass(frozen=True)
class UnitJob:
    """One tile, or the 1° grid, of one period: from `pieces` or from the objects of `parts`."""

    setup: Setup
    step: TimeStep
    unit: str
    source: str
    sweep: bool
    pieces: Mapping[Block, list[StoredPiece]] | None = None
    parts: tuple[tuple[TimeStep, Mapping[str, int]], ...] = ()
