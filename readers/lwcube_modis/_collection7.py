"""Collection 7's HDF-EOS5 files, under the names that Collection 6.1 gives their contents."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from lwcube.formats.hdf5 import Hdf5File
from lwcube.plugin import InputError

LAND_MASK = "Land/SeaMask"
# HDF5 cannot hold a slash in a name, and what the mask is called now is not documented.
_LAND_MASK_NAMES = ("landseamask", "landwatermask")
_WHOLE_PRODUCT = "Supply the product as the archive distributes it."


class Collection7File:
    """Offers what the reader uses of `Hdf4File`. Arrays are found in whichever group they are."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._file = Hdf5File(path)
        self._paths: dict[str, list[str]] = {}
        try:
            for array in self._file.arrays():
                self._paths.setdefault(_letters(array.rpartition("/")[2]), []).append(array)
        except InputError:
            self.__exit__()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.__exit__(*exception)

    def __contains__(self, name: str) -> bool:
        return bool(self._candidates(name))

    @property
    def has_swath(self) -> bool:
        """OPeNDAP's copies have no groups."""
        return "HDFEOS/SWATHS" in self._file

    def attribute(self, name: str) -> Any:
        return self._file.attribute(name)

    def attributes(self, name: str) -> dict[str, Any]:
        attributes = self._file.attributes(self._path(name))
        # In 6.1 the order of bands can be assumed. Here it has not been seen.
        if "radiance_scales" in attributes and "band_names" not in attributes:
            raise InputError(self.path, f"{name} lacks the attribute band_names", _WHOLE_PRODUCT)
        return attributes

    def shape(self, name: str) -> tuple[int, ...]:
        return self._file.shape(self._path(name))

    def read(
        self, name: str, planes: Sequence[int] | None = None, rows: np.ndarray | None = None
    ) -> np.ndarray:
        if planes is None:
            return self._file.read(self._path(name), slice(None) if rows is None else rows)
        if rows is None:
            return self._file.read(self._path(name), np.array(planes))
        # One span, since each of Level 1B's chunks holds a large part of the array.
        span = self._file.read(self._path(name), (list(planes), slice(rows[0], rows[-1] + 1)))
        return span[:, rows - rows[0]]

    def _path(self, name: str) -> str:
        found = self._candidates(name)
        if len(found) != 1:
            cause = f"has {' and '.join(found)}, not one {name}" if found else f"has no {name}"
            raise InputError(self.path, cause, _WHOLE_PRODUCT)
        return found[0]

    def _candidates(self, name: str) -> list[str]:
        if name != LAND_MASK:
            return self._paths.get(_letters(name), [])
        paths = [path for paths in self._paths.values() for path in paths]
        # A slash left in the name would have made a group, Land.
        named = [path for path in paths if _letters(path).endswith(_LAND_MASK_NAMES)]
        return named or [path for path in paths if self._is_described_as_land_mask(path)]

    def _is_described_as_land_mask(self, path: str) -> bool:
        """By its title, and by the eight classes that a fraction or a plain 0 and 1 would lack."""
        title = _letters(str(self._file.attribute("long_name", path)))
        classes = np.ravel(self._file.attribute("valid_range", path)).tolist()
        return any(name in title for name in _LAND_MASK_NAMES) and classes == [0, 7]


def _letters(name: str) -> str:
    """A name without its case, blanks and punctuation, which conversions to netCDF change."""
    return re.sub(r"[^a-z0-9]", "", name.lower())
