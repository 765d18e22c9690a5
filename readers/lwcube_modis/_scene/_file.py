"""An HDF4 granule file being written: its name, its inventory metadata and its packed arrays."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from pyhdf.error import HDF4Error
from pyhdf.HDF import HC, HDF
from pyhdf.SD import SD, SDC
from pyhdf.VS import VS

from lwcube.formats import replacing
from lwcube.plugin import LwcubeError
from lwcube.simulate import Scene

_DEFLATE_LEVEL = 1  # the quickest to write; it inflates at much the same speed as any other


@dataclass(frozen=True)
class Packing:
    """Stored = value / scale + offset, the rule of the atmosphere products."""

    dtype: str
    fill: float | None = None
    valid: tuple[float, float] | None = None
    scale: float | None = None
    offset: float = 0.0
    units: str = "none"

    def pack(self, values: np.ndarray) -> np.ndarray:
        """NaN becomes the fill value, and the rest is held within the valid range."""
        if values.dtype.kind != "f":
            return values.astype(self.dtype, copy=False)
        stored = values / (self.scale or 1) + self.offset
        if np.dtype(self.dtype).kind != "f":
            np.rint(stored, out=stored)
        if self.valid:
            np.clip(stored, *self.valid, out=stored)
        stored[np.isnan(stored)] = self.fill
        return stored.astype(self.dtype)

    def attributes(self) -> dict[str, Any]:
        attributes: dict[str, Any] = {"units": self.units}
        if self.valid:
            attributes["valid_range"] = np.array(self.valid, self.dtype)
        if self.fill is not None:
            attributes["_FillValue"] = np.array(self.fill, self.dtype)
        if self.scale:
            attributes |= {"scale_factor": self.scale, "add_offset": float(self.offset)}
        return attributes


class GranuleFile(Protocol):
    path: Path
    tables: dict[str, Mapping[str, np.ndarray]]

    def put(
        self, name: str, values: np.ndarray, packing: Packing, dims: Sequence[str], **extra: Any
    ) -> None:
        """Write one compressed array. Integer `values` are taken as already packed."""

    def describe(self, attributes: Mapping[str, Any]) -> None:
        """Add global attributes."""


@dataclass
class _Hdf4Granule:
    path: Path
    _sd: SD
    tables: dict[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    """Vdata tables, as columns by name. They are written on closing."""

    def put(
        self, name: str, values: np.ndarray, packing: Packing, dims: Sequence[str], **extra: Any
    ) -> None:
        stored = packing.pack(values)
        dataset = self._sd.create(name, _type_code(stored), stored.shape)
        for axis, dim in enumerate(dims):
            dataset.dim(axis).setname(dim)
        _set_attributes(dataset, packing.attributes() | extra)
        # A dataset that was never written reads as fill, and costs no time.
        if stored.flat[0] != packing.fill or (stored != packing.fill).any():
            dataset.setcompress(SDC.COMP_DEFLATE, _DEFLATE_LEVEL)
            dataset.set(stored)
        dataset.endaccess()

    def describe(self, attributes: Mapping[str, Any]) -> None:
        _set_attributes(self._sd, attributes)


def archive_stem(product: str, scene: Scene, collection: str) -> str:
    produced = scene.start + timedelta(hours=9)
    return f"{product}.A{scene.start:%Y%j.%H%M}.{collection}.{produced:%Y%j%H%M%S}"


@contextmanager
def create(folder: Path, product: str, scene: Scene) -> Iterator[GranuleFile]:
    """A file that takes its archive name only once it is complete."""
    path = folder / f"{archive_stem(product, scene, '061')}.hdf"
    if any("\ud800" <= character <= "\udfff" for character in str(folder)):
        raise LwcubeError(f"HDF4 cannot write in {str(folder)!r}. Choose a folder named in UTF-8.")
    try:
        with replacing(path) as draft:
            sd = SD(str(draft), SDC.WRITE | SDC.CREATE | SDC.TRUNC)
            file = _Hdf4Granule(path, sd)
            try:
                file.describe({"CoreMetadata.0": _inventory(path.name, product, scene)})
                file.describe({"lwcube_simulated": f"Not an observation: {scene.world}"})
                yield file
            finally:
                sd.end()
            for name, columns in file.tables.items():
                _write_table(draft, name, columns)
    except HDF4Error as error:
        raise LwcubeError(
            f"{path}: cannot be written ({error}). Check the folder's permissions and free space."
        ) from error


def _type_code(values: np.ndarray) -> int:
    return getattr(SDC, values.dtype.name.upper())


def _set_attributes(target: Any, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        if isinstance(value, str):
            target.attr(name).set(SDC.CHAR8, value)
        else:
            target.attr(name).set(_type_code(np.asarray(value)), np.asarray(value).tolist())


def _write_table(path: Path, name: str, columns: Mapping[str, np.ndarray]) -> None:
    file = HDF(str(path), HC.WRITE)
    tables = VS(file)
    table = tables.create(name, [(key, _type_code(values), 1) for key, values in columns.items()])
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    table.write([list(row) for row in rows])
    table.detach()
    tables.end()
    file.close()


def _inventory(name: str, product: str, scene: Scene) -> str:
    end = scene.start + timedelta(minutes=5)
    light = "Day" if scene.daylit.all() else "Both" if scene.daylit.any() else "Night"
    groups = {
        "ECSDATAGRANULE": {"LOCALGRANULEID": name, "DAYNIGHTFLAG": light},
        "COLLECTIONDESCRIPTIONCLASS": {"SHORTNAME": product, "VERSIONID": 61},
        "RANGEDATETIME": {
            "RANGEBEGINNINGDATE": f"{scene.start:%Y-%m-%d}",
            "RANGEBEGINNINGTIME": f"{scene.start:%H:%M:%S.%f}",
            "RANGEENDINGDATE": f"{end:%Y-%m-%d}",
            "RANGEENDINGTIME": f"{end:%H:%M:%S.%f}",
        },
        "ASSOCIATEDPLATFORMINSTRUMENTSENSOR": {
            "ASSOCIATEDPLATFORMINSTRUMENTSENSORCONTAINER": {
                "ASSOCIATEDSENSORSHORTNAME": "MODIS",
                "ASSOCIATEDPLATFORMSHORTNAME": scene.instrument.platform.title(),
                "ASSOCIATEDINSTRUMENTSHORTNAME": "MODIS",
            }
        },
    }
    return "\n".join(["", *_odl("INVENTORYMETADATA", groups, ""), "END", ""])


def _odl(name: str, content: Any, indent: str) -> Iterator[str]:
    """Lines of Object Description Language."""
    nested = isinstance(content, dict)
    kind = "GROUP" if nested and not name.endswith("CONTAINER") else "OBJECT"
    yield f"{indent}{kind:<22} = {name}"
    if nested:
        for key, value in content.items():
            yield from _odl(key, value, indent + "  ")
    else:
        yield f"{indent}  {'NUM_VAL':<20} = 1"
        yield f"{indent}  {'VALUE':<20} = {json.dumps(content)}"
    yield f"{indent}{'END_' + kind:<22} = {name}"
    yield ""
