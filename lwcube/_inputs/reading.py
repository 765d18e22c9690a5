"""Reads one granule's fields, with the gridded inputs sampled on it."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from lwcube._geometry.region import Region
from lwcube._inputs.inventory import GranuleKey
from lwcube._inputs.requirements import Requirements
from lwcube._support.errors import InputError
from lwcube.plugin import Granule, GriddedFile, GriddedReader, Swath, notice, report_unusable
from lwcube.plugin._notices import collect_remarks
from lwcube.plugin._registry import installed


@dataclass(frozen=True)
class GranuleInputs:
    """`gridded` maps the files that serve the granule's time to their readers' names.

    `served_fields` are theirs; `gridded_fields` are those of all gridded inputs, of any date.
    """

    key: GranuleKey
    paths: Mapping[str, str]
    gridded: Mapping[GriddedFile, str]
    served_fields: Collection[str]
    gridded_fields: Collection[str]

    def error(self, cause: str, remedy: str) -> InputError:
        """An error of the whole granule, under the name of its first file."""
        return InputError(self.paths[min(self.paths)], cause, remedy)

    def shortfall(self, requirements: Requirements) -> InputError | None:
        """What keeps the granule from being built, if anything."""
        if unmet := requirements.unmet(self.paths, self.gridded_fields):
            return self.error(
                f"its granule lacks {requirements.explain(unmet)}",
                f"Add that to the inputs and build again.{requirements.hints(unmet)}",
            )
        own = requirements.fields_from(self.paths)
        # Stand-ins for what the granule has itself are not missed, nor is their ground's height.
        spare = {name for entry in requirements.required if own & set(entry) for name in entry}
        wanted = requirements.wanted - own - spare - {"reanalysis_elevation"}
        unserved = wanted.intersection(self.gridded_fields).difference(self.served_fields)
        if not requirements.unmet(self.paths, self.served_fields):
            unserved = {name for name in unserved if not self._has_stand_in(name)}
        if out_of_date := sorted(unserved):
            return self.error(
                f"no gridded input covers {self.key.start:%Y-%m-%d %H:%M} UTC: those given of "
                f"{requirements.explain([(name,) for name in out_of_date])} are for other times",
                "Add the files for that date and build again.",
            )
        return None

    def outline(self, requirements: Requirements, local: Callable[[str], str]) -> Swath:
        return requirements.reader.outline(self._granule(local))

    @property
    def is_pointwise(self) -> bool:
        """Whether the gridded inputs give some scans the values that they give them among all."""
        return all(installed().gridded_readers[name].pointwise for name in {*self.gridded.values()})

    def read(
        self,
        requirements: Requirements,
        local: Callable[[str], str],
        region: Region | None = None,
        scans: np.ndarray | None = None,
    ) -> Swath:
        own, granule = requirements.fields_from(self.paths), self._granule(local)
        if scans is None:
            swath = requirements.reader.read(granule, sorted(own))
        else:
            swath = requirements.reader.read_scans(granule, sorted(own), scans)
        fields = dict(swath.fields)
        for name, reader in installed().gridded_readers.items():
            wanted = requirements.wanted - own - set(fields)
            files = [f for f, r in self.gridded.items() if r == name and wanted & set(f.fields)]
            if files:
                served = sorted(wanted & {field for file in files for field in file.fields})
                chosen = {replace(f, path=local(f.path)): f for f in reader.select(files, swath)}
                fields |= _sample(reader, chosen, swath, served, region or Region())
        return replace(swath, fields=fields)

    def _has_stand_in(self, field: str) -> bool:
        """Whether the granule is served by another kind of file, which never has `field`."""
        readers = installed().gridded_readers
        sources = [
            set(has) for r in readers.values() for has in r.products.values() if field in has
        ]
        kinds = [set(readers[name].products.get(f.product, ())) for f, name in self.gridded.items()]
        alike = [kind for kind in kinds if any(kind & source for source in sources)]
        return bool(alike) and not any(field in kind for kind in alike)

    def _granule(self, local: Callable[[str], str]) -> Granule:
        files = {product: local(path) for product, path in self.paths.items()}
        for path in files.values():
            if not os.access(path, os.R_OK):
                cause = "it may not be read" if os.path.exists(path) else "no such file"
                raise InputError(path, cause, "Put it among the inputs, readable by every worker.")
        return Granule(self.key.instrument, self.key.start, files)


def _sample(
    reader: GriddedReader,
    originals: Mapping[GriddedFile, GriddedFile],
    swath: Swath,
    fields: list[str],
    region: Region,
) -> Mapping[str, np.ndarray]:
    """Sample the whole swath, but complain only of what is lacking inside the region.

    `originals` maps each local copy to the file that the user gave, which complaints name.
    """
    files = list(originals)
    names = {copy.path: original.path for copy, original in originals.items()}
    with collect_remarks() as remarks:
        sampled = reader.sample(files, swath, fields)
    if remarks.unusable and not region.is_global:
        blank = np.where(region.contains(swath.lon, swath.lat), np.float32(0), np.float32(np.nan))
        with collect_remarks() as remarks:
            reader.sample(
                files, replace(swath, lon=swath.lon + blank, lat=swath.lat + blank), fields
            )
    for text in remarks.notices:
        notice(text)
    for error in remarks.unusable:
        report_unusable(InputError(names.get(error.path, error.path), error.cause, error.remedy))
    return sampled
