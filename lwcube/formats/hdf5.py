"""HDF5 files, which include netCDF-4, with every failure turned into an `InputError`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

import deflate
import numpy as np

from lwcube._support.errors import InputError
from lwcube.formats._signatures import DOWNLOAD_AGAIN, HDF5, check_signature, has_signature
from lwcube.plugin import check_shape

__all__ = ["Hdf5File", "is_hdf5"]

_DEFLATE, _SHUFFLE = 1, 2


def is_hdf5(path: str | os.PathLike[str]) -> bool:
    """Whether a file begins as HDF5 does. It reads a few bytes and loads no library."""
    return has_signature(path, HDF5)


class Hdf5File:
    """An HDF5 file open for reading. Use it in a ``with`` block; ``name in file`` finds arrays."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        import h5py

        self.path = os.fspath(path)
        check_signature(self.path, HDF5)
        with self._reading("its table of contents"):
            self._stream = open(self.path, "rb")  # noqa: SIM115
            try:
                # By stream, not name, which avoids locks and the library's cache of open files.
                self._file = h5py.File(self._stream)
            except BaseException:
                self._stream.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._stream:
            self._file.close()

    def __contains__(self, name: str) -> bool:
        with self._reading(name):
            return name in self._file

    def arrays(self) -> list[str]:
        """The path of every array, without a leading slash."""
        import h5py

        names: list[str] = []
        with self._reading("its table of contents"):
            self._file.visit(names.append)
            return [name for name in names if isinstance(self._file[name], h5py.Dataset)]

    def attribute(self, name: str, of: str = "/") -> Any:
        """An attribute of the file, a group or an array, or None. Text comes as `str`."""
        with self._reading(f"the attribute {name}"):
            return _plain(self._file[of].attrs.get(name)) if of in self._file else None

    def attributes(self, name: str) -> dict[str, Any]:
        """The attributes of an array."""
        with self._reading(name):
            return {key: _plain(value) for key, value in self._dataset(name).attrs.items()}

    def shape(self, name: str) -> tuple[int, ...]:
        """The shape of an array, which is refused if it is past `check_shape`'s limits."""
        with self._reading(name):
            shape = tuple(self._dataset(name).shape)
        check_shape(self.path, name, shape)
        return shape

    def read(self, name: str, rows: slice | np.ndarray | tuple = slice(None)) -> np.ndarray:
        """An array as it is stored, or some ascending `rows` of it, in native byte order.

        A tuple indexes several axes, as in h5py.
        """
        self.shape(name)
        with self._reading(name):
            dataset = self._dataset(name)
            if dataset.dtype.kind not in "iuf":
                raise InputError(self.path, f"{name} does not hold numbers", DOWNLOAD_AGAIN)
            check_shape(self.path, f"a chunk of {name}", dataset.chunks or ())
            if not isinstance(rows, tuple) and _is_deflated_plane(dataset):
                with suppress(_UnusualChunkError):
                    return _inflate_rows(dataset, np.arange(len(dataset))[rows])
            stored = dataset[rows]
        return stored.astype(stored.dtype.newbyteorder("="), copy=False)

    def text(self, name: str) -> str:
        """A dataset that holds one string, such as HDF-EOS's metadata; empty if there is none."""
        with self._reading(name):
            found = self._file.get(name)
            return str(_plain(found[()])) if getattr(found, "size", 0) == 1 else ""

    def _dataset(self, name: str) -> Any:
        if name not in self._file:
            remedy = "Supply the whole product, not a subset."
            raise InputError(self.path, f"has no array {name}", remedy)
        return self._file[name]

    @contextmanager
    def _reading(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError) as error:
            fault = "truncated" if "truncated file" in str(error) else "damaged"
            cause = f"is {fault}: {what} cannot be read ({error})"
            raise InputError(self.path, cause, DOWNLOAD_AGAIN) from error


class _UnusualChunkError(Exception):
    """A chunk that is left to the HDF5 library, to read or to find fault with."""


def _is_deflated_plane(dataset: Any) -> bool:
    layout = dataset.id.get_create_plist()
    filters = [layout.get_filter(index)[0] for index in range(layout.get_nfilters())]
    return dataset.ndim == 2 and filters in ([_DEFLATE], [_SHUFFLE, _DEFLATE])


def _inflate_rows(dataset: Any, rows: np.ndarray) -> np.ndarray:
    """Rows of a chunked plane by libdeflate, which is faster than the library's zlib."""
    (height, width), columns = dataset.chunks, dataset.shape[1]
    stored, shuffled = dataset.dtype, dataset.shuffle
    result = np.empty((len(rows), columns), stored.newbyteorder("="))
    for top in np.unique(rows // height) * height:
        wanted = slice(*np.searchsorted(rows, [top, top + height]))
        for left in range(0, columns, width):
            chunk = _inflate_chunk(dataset, (top, left), stored, (height, width), shuffled)
            if wanted.stop - wanted.start < height:
                chunk = chunk[rows[wanted] - top]
            result[wanted, left : left + width] = chunk[:, : columns - left]
    return result


def _inflate_chunk(
    dataset: Any, corner: tuple[int, int], stored: np.dtype, shape: tuple[int, int], shuffled: bool
) -> np.ndarray:
    size = shape[0] * shape[1] * stored.itemsize
    try:
        skipped_filters, compressed = dataset.id.read_direct_chunk(corner)
        data = np.frombuffer(deflate.zlib_decompress(compressed, size), np.uint8)
    except Exception as error:
        raise _UnusualChunkError from error
    if skipped_filters or data.size != size:
        raise _UnusualChunkError
    return (_unshuffle(data, stored.itemsize) if shuffled else data).view(stored).reshape(shape)


def _unshuffle(data: np.ndarray, itemsize: int) -> np.ndarray:
    """Joins planes of bytes in pairs, by shifts, which NumPy does far faster than transposing."""
    planes = data.reshape(itemsize, -1)
    while len(planes) > 1:
        wide = planes[1::2].astype(f"<u{2 * planes.itemsize}")
        wide <<= 8 * planes.itemsize
        wide |= planes[::2]
        planes = wide
    return planes


def _plain(value: Any) -> Any:
    """A lone value without the array around it: JPSS files wrap each in two dimensions."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value
