"""A Level 1 file of Collection 7 being written: the arrays of 6.1, in an HDF-EOS5 swath."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from lwcube.formats import replacing
from lwcube.simulate import Scene
from lwcube_modis._scene._file import GranuleFile, Packing, archive_stem

_GRANULE = timedelta(minutes=5)


@dataclass
class _Hdf5Granule:
    path: Path
    _file: h5py.File
    tables: dict[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    """Left unwritten: where Collection 7 keeps Level 1B's scan table is not documented."""

    def put(
        self, name: str, values: np.ndarray, packing: Packing, dims: Sequence[str], **extra: Any
    ) -> None:
        where = name.replace("/", "_")  # The land mask's real name is not documented either.
        if swath := dims[0].partition(":")[2]:
            kind = "Geolocation" if name in ("Latitude", "Longitude") else "Data"
            where = f"HDFEOS/SWATHS/{swath}/{kind} Fields/{where}"
        stored = packing.pack(values)
        chunks = (1,) * (stored.ndim - 2) + stored.shape[-2:]
        array = self._file.create_dataset(where, data=stored, chunks=chunks, compression=1)
        array.attrs.update(_fixed_text(packing.attributes() | extra))

    def describe(self, attributes: Mapping[str, Any]) -> None:
        self._file.attrs.update(_fixed_text(attributes))


@contextmanager
def create(folder: Path, product: str, scene: Scene) -> Iterator[GranuleFile]:
    path = folder / f"{archive_stem(product, scene, '007')}.nc"
    with replacing(path) as draft, h5py.File(draft, "w", locking=False) as hdf5:
        file = _Hdf5Granule(path, hdf5)
        file.describe({"ShortName": product})
        file.describe({"lwcube_simulated": f"Not an observation: {scene.world}"})
        for name, moment in ("Beginning", scene.start), ("Ending", scene.start + _GRANULE):
            file.describe({f"Range{name}Date": f"{moment:%Y-%m-%d}"})
            file.describe({f"Range{name}Time": f"{moment:%H:%M:%S.%f}"})
        yield file


def _fixed_text(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """With text as the fixed-length strings that netCDF writes."""
    return {k: np.bytes_(v.encode()) if isinstance(v, str) else v for k, v in attributes.items()}
