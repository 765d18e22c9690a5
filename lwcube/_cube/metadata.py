"""The Zarr documents and coordinate chunks of a cube, derived wholly from the ledger's state.

They are written as plain JSON because creating a cube's 200 arrays through zarr-python takes
longer than gridding a granule, and because consolidating must not list the store.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lwcube._cube import conventions
from lwcube._cube.ledger.records import State
from lwcube._cube.storage.chunks import CHUNK_SHAPES, COMPRESSOR, compress, is_sharded
from lwcube._geometry.blocks import TILE, Window
from lwcube.grids import GRIDS

# Fixed, so that a growing time axis never changes its chunk shape. It holds 44 years of days.
_TIME_CHUNK = 16384


@dataclass(frozen=True)
class _Array:
    path: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    attributes: dict[str, Any]
    missing: float | None = None
    shards: tuple[int, ...] | None = None
    values: np.ndarray | None = None


def metadata_objects(state: State) -> dict[str, bytes]:
    """Every object by key. The consolidated document, which readers trust, comes last."""
    spec = state.spec
    groups: dict[str, dict[str, Any]] = {"": conventions.root_attributes(state)}
    shared = conventions.group_attributes(state)
    arrays: list[_Array] = []
    for grid in spec.grids:
        groups[grid] = {}
        for period in spec.periods:
            own = {"grid": grid, "period": period, "coordinates": "time_bnds"}
            groups[f"{grid}/{period}"] = shared | own
            arrays += group_arrays(state, grid, period)
    documents = (_format_2 if spec.zarr_format == 2 else _format_3)(groups, arrays)
    objects = {k: v for array in arrays for k, v in _coordinate_chunks(array, spec.zarr_format)}
    return objects | {key: json.dumps(document).encode() for key, document in documents.items()}


def group_arrays(state: State, grid: str, period: str) -> Iterator[_Array]:
    spec, group = state.spec, f"{grid}/{period}"
    edges = np.array(state.edges(period), "M8[D]").astype("<i4")

    def coordinate(
        name: str, dimensions: tuple[str, ...], values: np.ndarray, **more: Any
    ) -> _Array:
        chunks = tuple(
            _TIME_CHUNK if d == "time" else n for d, n in zip(dimensions, values.shape, strict=True)
        )
        attributes = conventions.AXES.get(name, {}) | more
        path, dtype = f"{group}/{name}", values.dtype.str
        return _Array(path, dimensions, values.shape, chunks, dtype, attributes, values=values)

    axes = {"time": edges[:-1], **spatial_axes(spec.region.window, grid)}
    for name, values in axes.items():
        yield coordinate(name, (name,), values)
    yield coordinate("time_bnds", ("time", "bounds"), np.stack([edges[:-1], edges[1:]], axis=1))
    yield coordinate(conventions.CRS, (), np.array(0, "<i4"), **conventions.crs_attributes(grid))
    for array in spec.arrays(grid).values():
        yield _Array(
            f"{group}/{array.name}",
            tuple(axes),
            tuple(map(len, axes.values())),
            (1, *CHUNK_SHAPES[grid]),
            array.dtype,
            conventions.array_attributes(spec, grid, period, array),
            # xarray masks a fill value, so arrays that must read as 0 declare none.
            missing=array.fill or None,
            shards=(1, TILE, TILE) if is_sharded(spec, grid) else None,
        )


def spatial_axes(window: Window, grid: str) -> dict[str, np.ndarray]:
    """The centres of a grid's cells in a 1 km window. The 1° grid is always the whole globe."""
    if grid == "1deg":
        return {"lat": np.arange(89.5, -90, -1), "lon": np.arange(-179.5, 180)}
    cells = GRIDS[grid]
    row0, row1, col0, col1 = (n * cells.cells_per_tile // TILE for n in window)
    return {"y": cells.y(np.arange(row0, row1)), "x": cells.x(np.arange(col0, col1))}


def _coordinate_chunks(array: _Array, zarr_format: int) -> Iterator[tuple[str, bytes]]:
    if array.values is None:
        return
    prefix = array.path + ("/c" if zarr_format == 3 else "")
    if not array.shape:
        yield prefix + ("" if zarr_format == 3 else "/0"), compress(array.values)
        return
    for index, start in enumerate(range(0, array.shape[0], array.chunks[0])):
        part = array.values[start : start + array.chunks[0]]
        chunk = np.zeros(array.chunks, array.dtype)
        chunk[: len(part)] = part
        yield f"{prefix}/{index}" + "/0" * (chunk.ndim - 1), compress(chunk)


def _json_number(value: float | None) -> float | str | None:
    return "NaN" if value is not None and math.isnan(value) else value


def _format_2(groups: dict[str, dict[str, Any]], arrays: list[_Array]) -> dict[str, Any]:
    documents: dict[str, Any] = {}
    for array in arrays:
        documents[f"{array.path}/.zattrs"] = array.attributes | {
            "_ARRAY_DIMENSIONS": array.dimensions
        }
        documents[f"{array.path}/.zarray"] = {
            "zarr_format": 2,
            "shape": array.shape,
            "chunks": array.chunks,
            "dtype": array.dtype,
            "fill_value": _json_number(array.missing),
            "order": "C",
            "filters": None,
            "compressor": {"id": "blosc", **COMPRESSOR},
            "dimension_separator": "/",
        }
    for path, attributes in reversed(groups.items()):
        documents[f"{path}/.zattrs".lstrip("/")] = attributes
        documents[f"{path}/.zgroup".lstrip("/")] = {"zarr_format": 2}
    consolidated = {"zarr_consolidated_format": 1, "metadata": dict(sorted(documents.items()))}
    return documents | {".zmetadata": consolidated}


def _format_3(groups: dict[str, dict[str, Any]], arrays: list[_Array]) -> dict[str, Any]:
    nodes = {array.path: _array_3(array) for array in arrays}
    for path, attributes in reversed(groups.items()):
        nodes[path] = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    root = nodes.pop("")
    inline = {"kind": "inline", "must_understand": False, "metadata": dict(sorted(nodes.items()))}
    documents = {f"{path}/zarr.json": node for path, node in nodes.items()}
    return documents | {"zarr.json": root | {"consolidated_metadata": inline}}


def _array_3(array: _Array) -> dict[str, Any]:
    def codec(name: str, **configuration: Any) -> dict[str, Any]:
        return {"name": name, "configuration": configuration}

    dtype = np.dtype(array.dtype)
    plain = codec("bytes", endian="little")
    codecs = [
        plain,
        codec("blosc", **COMPRESSOR | {"shuffle": "shuffle", "typesize": dtype.itemsize}),
    ]
    if array.shards:
        index = {"index_codecs": [plain, {"name": "crc32c"}], "index_location": "end"}
        codecs = [codec("sharding_indexed", chunk_shape=array.chunks, codecs=codecs, **index)]
    masked = {"_FillValue": array.missing} if array.missing and dtype.kind == "i" else {}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": array.shape,
        "data_type": dtype.name,
        "chunk_grid": codec("regular", chunk_shape=array.shards or array.chunks),
        "chunk_key_encoding": codec("default", separator="/"),
        "fill_value": _json_number(array.missing or 0),
        "codecs": codecs,
        "attributes": array.attributes | masked,
        "dimension_names": array.dimensions,
    }
