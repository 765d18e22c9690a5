"""Makes a `SwathReader` of any satpy reader, from a table of file names and datasets.

Finding files needs only the table. satpy, the extra ``satpy``, is imported when a granule is read.

It downloads nothing, and computes in the calling thread. Files must keep names that satpy knows.
examples/lwcube-slstr is a whole plugin made with it.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from lwcube._support.errors import InputError, LwcubeError, import_extra
from lwcube.formats.hdf4 import Hdf4File, is_hdf4
from lwcube.formats.hdf5 import Hdf5File, is_hdf5
from lwcube.formats.values import decode, decode_field, mask_positions
from lwcube.plugin import Granule, Instrument, Swath, SwathFile, SwathReader, check_shape

__all__ = ["SatpyField", "SatpyProduct", "SatpyReader"]

# satpy logs tracebacks even of reads that succeed. They reach only the handlers that users set up.
logging.getLogger("satpy").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class SatpyField:
    """Where satpy keeps a field.

    Attributes
    ----------
    dataset
        satpy's name for it.
    query
        Further keys of its ``DataQuery``, such as ``{"calibration": "radiance"}``.
    units
        The units that satpy is expected to give. Any others are an error.
    fill
        The value that means missing, where it is not the dataset's ``_FillValue``; NaN for none.
    convert
        Takes satpy's values, as floats with NaN for missing, to the vocabulary's units.
    """

    dataset: str
    _: KW_ONLY
    query: Mapping[str, Any] = field(default_factory=dict)
    units: str | None = None
    fill: float | None = None
    convert: Callable[[np.ndarray], np.ndarray] | None = None


@dataclass(frozen=True)
class SatpyProduct:
    """One kind of file.

    Attributes
    ----------
    pattern
        A regular expression for the file's name, which may begin with its folders. It has the
        groups ``platform`` and ``start``, and may have ``version``.
    fields
        The vocabulary's fields that it supplies.
    geolocation
        True if satpy needs this file to place the others' pixels.
    """

    pattern: str
    fields: Mapping[str, SatpyField] = field(default_factory=dict)
    _: KW_ONLY
    geolocation: bool = False


@dataclass(kw_only=True, eq=False)
class SatpyReader(SwathReader):
    """A reader that leaves the files to satpy, which downloads nothing and starts no threads.

    Attributes
    ----------
    satpy_reader, reader_kwargs
        satpy's name for its reader, and that reader's options.
    platforms
        The instrument for each value of the patterns' group ``platform``.
    start_format
        The `datetime.strptime` format of the group ``start``.
    table
        The products by short name, best source first. The first field also lends its positions
        to datasets that satpy gives none.
    rows_per_scan
        Used where satpy does not say.
    deleted
        Given a swath's shape, the pixels that the instrument never sends.
    roles
        The radiance field for each of `lwcube.plugin.BAND_ROLES` that the instrument has.
    """

    name: str
    satpy_reader: str
    platforms: Mapping[str, Instrument]
    start_format: str
    table: Mapping[str, SatpyProduct]
    summary: str = ""
    reader_kwargs: Mapping[str, Any] = field(default_factory=dict)
    rows_per_scan: int = 1
    deleted: Callable[[tuple[int, int]], np.ndarray] | None = None
    roles: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.instruments = tuple(dict.fromkeys(self.platforms.values()))
        self._patterns = {}
        for product, entry in self.table.items():
            self._patterns[product] = pattern = re.compile(rf"/(?:{entry.pattern})\Z")
            if not {"platform", "start"} <= pattern.groupindex.keys():
                raise LwcubeError(f"The pattern of {product} needs the groups platform and start.")

    def products(self, instrument: Instrument) -> Mapping[str, Collection[str]]:
        return {product: tuple(entry.fields) for product, entry in self.table.items()}

    def always_reads(self, instrument: Instrument) -> Collection[str]:
        return [product for product, entry in self.table.items() if entry.geolocation]

    def band_roles(self, instrument: Instrument) -> Mapping[str, str]:
        return self.roles

    def identify(self, path: str) -> Sequence[SwathFile]:
        files, rooted = [], "/" + path.replace("\\", "/")
        for product, pattern in self._patterns.items():
            if (found := pattern.search(rooted)) and found["platform"] in self.platforms:
                try:
                    start = datetime.strptime(found["start"], self.start_format)
                except ValueError:
                    continue
                instrument, version = self.platforms[found["platform"]], found.groupdict("")
                files.append(
                    SwathFile(path, product, instrument, start, version.get("version", ""))
                )
        return files

    def read(self, granule: Granule, fields: Collection[str]) -> Swath:
        satpy = import_extra("satpy", "satpy", f"The reader {self.name!r}")
        import dask

        sources = self._sources(granule)
        if unknown := set(fields) - sources.keys():
            raise LwcubeError(f"None of {', '.join(granule.files)} supplies {min(unknown)}.")
        if not sources:
            raise self._unreadable(granule, "they hold no field")
        wanted = {name: sources[name] for name in fields}
        simulated = sum(map(_is_simulated, granule.files.values())) > 0
        with satpy.config.set(download_aux=False), dask.config.set(scheduler="synchronous"):
            try:
                arrays = self._load(satpy, granule, wanted) if wanted else {}
                placed = [array for array in arrays.values() if "area" in array.attrs]
                if not placed:  # Positions come with a dataset, so open one without reading it.
                    first = dict([next(iter(sources.items()))])
                    placed = list(self._load(satpy, granule, first).values())
                finest = max(placed, key=lambda array: array.shape[-1])
                lon, lat = self._positions(granule, finest)
                values = {name: _values(*wanted[name], name, arrays[name]) for name in fields}
                rows_per_scan = int(finest.attrs.get("rows_per_scan") or self.rows_per_scan)
                time = _row_times(finest, rows_per_scan)
            except (LwcubeError, MemoryError):
                raise
            except Exception as error:  # satpy's readers raise whatever their libraries do.
                raise self._unreadable(granule, f"{type(error).__name__}: {error}") from error
        for name, array in values.items():
            _check_nesting(wanted[name][0], name, array.shape, lon.shape)
        return Swath(
            instrument=granule.instrument,
            lon=lon,
            lat=lat,
            time=time,
            rows_per_scan=rows_per_scan,
            fields=values,
            deleted=self.deleted((lon.shape[0], lon.shape[1])) if self.deleted else None,
            simulated=simulated,
        )

    def _sources(self, granule: Granule) -> dict[str, tuple[str, SatpyField]]:
        """The best file, and the dataset in it, for each field that the granule can supply."""
        sources: dict[str, tuple[str, SatpyField]] = {}
        for product, entry in self.table.items():
            if product in granule.files:
                for name, source in entry.fields.items():
                    sources.setdefault(name, (granule.files[product], source))
        return sources

    def _load(
        self, satpy: Any, granule: Granule, wanted: Mapping[str, tuple[str, SatpyField]]
    ) -> dict[str, Any]:
        scene = satpy.Scene(
            filenames=sorted(set(granule.files.values())),
            reader=self.satpy_reader,
            reader_kwargs=dict(self.reader_kwargs),
        )
        queries = {n: satpy.DataQuery(name=s.dataset, **s.query) for n, (_, s) in wanted.items()}
        scene.load(list(queries.values()), generate=False)
        arrays = {}
        for name, (path, source) in wanted.items():
            if queries[name] not in scene:
                cause = f"satpy's {self.satpy_reader} finds no {source.dataset} in it"
                raise InputError(path, cause, "Supply the whole product, not a subset.")
            arrays[name] = array = scene[queries[name]]
            check_shape(path, source.dataset, array.shape)
            if source.units not in (None, units := array.attrs.get("units")):
                cause = f"satpy gives {source.dataset} in {units}, not {source.units}"
                raise InputError(path, cause, f"Correct the table of the reader {self.name!r}.")
        return arrays

    def _positions(self, granule: Granule, array: Any) -> tuple[np.ndarray, np.ndarray]:
        if "area" not in array.attrs:
            lacking = [p for p in self.always_reads(granule.instrument) if p not in granule.files]
            raise self._unreadable(granule, f"it finds no geolocation {' or '.join(lacking)}")
        lon, lat = (np.array(axis, np.float32) for axis in array.attrs["area"].get_lonlats())
        lon[(lon > 180) & (lon <= 360)] -= 360
        return mask_positions(lon, lat)

    def _unreadable(self, granule: Granule, reason: str) -> InputError:
        first, *others = granule.files.values()
        company = f" with {', '.join(others)}" if others else ""
        cause = f"satpy's {self.satpy_reader} cannot read it{company}: {reason.strip()}"
        return InputError(first, cause, "Check that the granule's files are whole and all there.")


def _values(path: str, source: SatpyField, name: str, array: Any) -> np.ndarray:
    fill = array.attrs.get("_FillValue", np.nan) if source.fill is None else source.fill

    def meaning(stored: np.ndarray) -> np.ndarray:
        values = np.where(stored == fill, np.nan, stored)
        return source.convert(values) if source.convert else values

    return decode_field(path, name, partial(decode, np.asarray(array), meaning))


def _row_times(array: Any, rows_per_scan: int) -> np.ndarray:
    """satpy's time for each row where it has one; otherwise scans spread evenly over the file."""
    rows = array.shape[-2]
    if "acq_time" in array.coords and array["acq_time"].shape == (rows,):
        return np.asarray(array["acq_time"], "datetime64[us]")
    start, end = (np.datetime64(array.attrs[f"{side}_time"], "us") for side in ("start", "end"))
    return start + (end - start) * (np.arange(rows) // rows_per_scan * rows_per_scan / rows)


def _check_nesting(path: str, name: str, shape: Sequence[int], swath: Sequence[int]) -> None:
    factor = max(1, round(swath[-1] / shape[-1]))
    if any(abs(a * factor - b) >= factor for a, b in zip(shape[-2:], swath, strict=True)):
        cause = f"{name} has the shape {tuple(shape)}, which does not fit a swath of {tuple(swath)}"
        raise InputError(path, cause, "Supply whole products of one processing run.")


def _is_simulated(path: str) -> bool:
    """Opening each HDF file also names a truncated one, which satpy would not single out."""
    if not (is_hdf4(path) or is_hdf5(path)):
        return False
    with Hdf4File(path) if is_hdf4(path) else Hdf5File(path) as file:
        return file.attribute("lwcube_simulated") is not None
