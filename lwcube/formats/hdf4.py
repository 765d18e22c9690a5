"""HDF4 and HDF-EOS files, with every failure turned into an `InputError`."""

from __future__ import annotations

import ctypes
import itertools
import os
import re
import struct
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Self

import numpy as np

from lwcube._support.errors import InputError
from lwcube.formats._hdf4_elements import Elements, UnusualError
from lwcube.formats._signatures import DOWNLOAD_AGAIN, HDF4, check_signature, has_signature
from lwcube.plugin import check_shape

__all__ = ["SUFFIXES", "Hdf4File", "is_hdf4", "odl_value"]

SUFFIXES = (".hdf", ".hdf4", ".h4", ".he2", ".he4")

_LIBRARY_LOCK = threading.RLock()
_OPENINGS = itertools.count()
_TEXT = 4
_NUMBER_TYPES = {
    3: "u1",
    5: "f4",
    6: "f8",
    20: "i1",
    21: "u1",
    22: "i2",
    23: "u2",
    24: "i4",
    25: "u4",
}


def is_hdf4(path: str | os.PathLike[str]) -> bool:
    """Whether a file begins as HDF4 does. It reads a few bytes and loads no library."""
    return has_signature(path, HDF4)


def odl_value(text: str, name: str) -> str | None:
    """The first value called `name` in HDF-EOS metadata, without its quotes.

    It finds both ``name = value`` and the ``VALUE`` of ``OBJECT = name``.
    """
    key = re.escape(name)
    in_object = rf"OBJECT\s*=\s*{key}\s(?:(?!END_OBJECT).)*?\bVALUE"
    pattern = rf'\b(?:{in_object}|{key})\s*=\s*(?:"([^"]*)"|(\([^)]*\)|\S+))'
    found = re.search(pattern, text, re.DOTALL)
    return found[found.lastindex or 0] if found else None


class Hdf4File:
    """An HDF4 file open for reading. Use it in a ``with`` block; ``name in file`` finds arrays."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        from pyhdf.SD import SD

        self.path = os.fspath(path)
        check_signature(self.path, HDF4)
        with ExitStack() as stack, self._reading("its table of contents"):
            self._elements = Elements(stack.enter_context(open(self.path, "rb")))
            self._alias = _alias(stack.enter_context(open(self.path, "rb")).fileno()) or self.path
            self._sd = SD(self._alias)
            stack.callback(self._sd.end)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._reading("its table of contents"):
            self._cleanup.close()

    def __contains__(self, name: str) -> bool:
        from pyhdf.error import HDF4Error

        with _LIBRARY_LOCK:
            try:
                self._sd.nametoindex(name)
            except HDF4Error:
                return False
        return True

    def attribute(self, name: str) -> Any:
        """A global attribute, or None."""
        from pyhdf import hdfext

        with self._reading(f"the attribute {name}"):
            file = self._sd._id
            if (index := hdfext.SDfindattr(file, name)) < 0:
                return None
            _, _, number_type, length = hdfext.SDattrinfo(file, index)
            if number_type != _TEXT:
                return self._sd.attr(index).get()
            # pyhdf would copy the text a character at a time: 8 ms for a file's metadata.
            text = hdfext.array_byte(length)
            if hdfext.SDreadattr(file, index, text) < 0:
                raise ValueError("the library refused")
            return ctypes.string_at(int(text.cast()), length).decode("latin-1")

    def metadata(self, kind: str = "CoreMetadata") -> str:
        """The ODL text of ``CoreMetadata``, ``StructMetadata`` or the like; empty if absent."""
        parts: list[str] = []
        while part := self.attribute(f"{kind}.{len(parts)}"):
            parts.append(str(part).rstrip("\0"))
        return "".join(parts)

    def attributes(self, name: str) -> dict[str, Any]:
        """The attributes of an array."""
        with self._dataset(name) as dataset:
            return dataset.attributes()

    def shape(self, name: str) -> tuple[int, ...]:
        """The shape of an array, which is refused if it is past `check_shape`'s limits."""
        with self._dataset(name) as dataset:
            shape = tuple(np.atleast_1d(dataset.info()[2]).tolist())
        check_shape(self.path, name, shape)
        return shape

    def read(
        self, name: str, planes: Sequence[int] | None = None, rows: np.ndarray | None = None
    ) -> np.ndarray:
        """An array as it is stored, or only some of it.

        `planes` are indices of its first axis, and `rows` ascending ones of its last but one.
        Deflated data are tested against their checksum, even if that lies past what is wanted.
        """
        shape = self.shape(name)
        if (
            0 in shape
            or (planes and not 0 <= min(planes) <= max(planes) < shape[0])
            or (rows is not None and (len(shape) < 2 + bool(planes) or rows[-1] >= shape[-2]))
        ):
            raise InputError(self.path, f"{name} is too small, at {shape}", DOWNLOAD_AGAIN)
        with self._dataset(name) as dataset:
            if number_type := _NUMBER_TYPES.get(dataset.info()[3]):
                with suppress(UnusualError):
                    dtype = np.dtype(number_type)
                    return self._elements.array(dataset.ref(), dtype, shape, planes, rows)
            if planes is None:
                values = dataset.get()
            else:
                first, rest = min(planes), shape[1:]
                span = dataset.get((first, *(0 for _ in rest)), (max(planes) + 1 - first, *rest))
                values = span[np.subtract(planes, first)]
        return values if rows is None else values.take(rows, -2)

    def column(self, table: str, field: str) -> np.ndarray | None:
        """One field of a Vdata table, or None if the file has no such table or field."""
        from pyhdf.HDF import HDF
        from pyhdf.VS import VS

        with self._reading(f"the table {table}"), ExitStack() as stack:
            file = HDF(self._alias)
            stack.callback(file.close)
            tables = VS(file)
            stack.callback(tables.end)
            if not (reference := tables.find(table)):
                return None
            records = tables.attach(reference)
            stack.callback(records.detach)
            count, _, fields, *_ = records.inquire()
            if field not in fields or not count:
                return None
            check_shape(self.path, table, (count,))
            records.setfields(field)
            return np.array(records.read(count))[:, 0]

    @contextmanager
    def _dataset(self, name: str) -> Iterator[Any]:
        if name not in self:
            raise InputError(
                self.path, f"has no array {name}", "Supply the whole product, not a subset."
            )
        with self._reading(name):
            dataset = self._sd.select(name)
            try:
                yield dataset
            finally:
                dataset.endaccess()

    @contextmanager
    def _reading(self, what: str) -> Iterator[None]:
        from pyhdf.error import HDF4Error

        with _LIBRARY_LOCK:
            try:
                yield
            except EOFError as error:
                raise InputError(self.path, f"is truncated: {error}", DOWNLOAD_AGAIN) from error
            except (HDF4Error, ValueError, TypeError, struct.error) as error:
                cause = f"is damaged: {what} cannot be read ({error})"
                raise InputError(self.path, cause, DOWNLOAD_AGAIN) from error


def _alias(descriptor: int) -> str | None:
    """A short ASCII name for an open file that has not been used before, if the system has one.

    The library takes no other kind of name, and after failing to open a damaged file it may
    keep answering to that file's name from the old contents.
    """
    spelling = "".join("./" if bit == "0" else ".//" for bit in f"{next(_OPENINGS):b}")
    alias = f"/dev/fd/{spelling}{descriptor}"
    return alias if os.path.exists(alias) else None
