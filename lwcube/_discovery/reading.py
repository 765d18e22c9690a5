"""Reads one granule's fields, with the gridded inputs sampled on it."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from lwcube._discovery.inventory import GranuleKey
from lwcube._discovery.supply import Supply
from lwcube._errors import InputError
from lwcube._gridding.region import Region
from lwcube._registry import installed
from lwcube.plugin import Granule, GriddedFile, GriddedReader, Swath, notice, report_unusable
from lwcube.plugin._notices import collect_remarks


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

    def shortfall(self, supply: Supply) -> InputError | None:
        """What keeps the granule from being built, if anything."""
        if unmet := supply.unmet(self.paths, self.gridded_fields):
            return self.error(
                f"its granule lacks {supply.explain(unmet)}",
                f"Add that to the inputs and build again.{supply.hints(unmet)}",
            )
        wanted = supply.wanted - supply.fields_from(self.paths)
        if out_of_date := sorted(
            wanted.intersection(self.gridded_fields).difference(self.served_fields)
        ):
            return self.error(
                f"no gridded input covers {self.key.start:%Y-%m-%d %H:%M} UTC: those given of "
                f"{supply.explain([(name,) for name in out_of_date])} are for other times",
                "Add the files for that date and build again.",
            )
        return None

    def outline(self, supply: Supply, local: Callable[[str], str]) -> Swath:
        return supply.reader.outline(self._granule(local))

    def read(
        self, supply: Supply, local: Callable[[str], str], region: Region | None = None
    ) -> Swath:
        own = supply.fields_from(self.paths)
        swath = supply.reader.read(self._granule(local), sorted(own))
        fields = dict(swath.fields)
        for name, reader in installed().gridded_readers.items():
            wanted = supply.wanted - own - set(fields)
            files = [f for f, r in self.gridded.items() if r == name and wanted & set(f.fields)]
            if files:
                served = sorted(wanted & {field for file in files for field in file.fields})
                chosen = [replace(f, path=local(f.path)) for f in reader.select(files, swath)]
                fields |= _sample(reader, chosen, swath, served, region or Region())
        return replace(swath, fields=fields)

    def _granule(self, local: Callable[[str], str]) -> Granule:
        files = {product: local(path) for product, path in self.paths.items()}
        for path in files.values():
            if not os.access(path, os.R_OK):
                cause = "it may not be read" if os.path.exists(path) else "no such file"
                raise InputError(path, cause, "Put it among the inputs, readable by every worker.")
        return Granule(self.key.instrument, self.key.start, files)


def _sample(
    reader: GriddedReader, files: list[GriddedFile], swath: Swath, fields: list[str], region: Region
) -> Mapping[str, np.ndarray]:
    """Sample the whole swath, but complain only of what is lacking inside the region."""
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
        report_unusable(error)
    return sampled
