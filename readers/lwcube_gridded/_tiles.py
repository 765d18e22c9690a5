"""Samples sinusoidal tiles at a swath's pixels."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from weakref import WeakKeyDictionary

import numpy as np

from lwcube.formats.hdf4 import Hdf4File, is_hdf4
from lwcube.formats.nasa_names import file_name
from lwcube.formats.values import physical_range, unpack
from lwcube.grids import SinusoidalGrid
from lwcube.physics import sun
from lwcube.plugin import GriddedFile, GriddedReader, InputError, Swath, notice, report_unusable
from lwcube_gridded._moment import middle_time
from lwcube_gridded._tile_files import (
    PRODUCTS,
    QUALITY,
    TileFile,
    from_metadata,
    from_name,
    stated_tile,
    tile_name,
)

# Every product's cells are whole blocks of these, so one projection serves them all.
_FINEST = 4800
_GRID = SinusoidalGrid(_FINEST)
_TILES_ACROSS, _TILES_DOWN = 36, 18
_BLOCK = 16_384
_WATER = 17
_GLASS_SCALE = 1e-4
# MCD43 has no tile where the Sun stays lower than this.
_LOWEST_SUN = np.cos(np.radians(85))
_AS_ARCHIVED = "Supply the whole tile, as the archive has it."


class TileReader(GriddedReader):
    """Each pixel takes the tile cell that holds its centre."""

    name = "tiles"
    summary = "Sinusoidal tiles: MCD43A3 and MCD43B3 albedo, MCD12Q1 land cover, GLASS emissivity"
    products = PRODUCTS

    def identify(self, path: str) -> Sequence[GriddedFile]:
        found = from_name(path, file_name(path))
        return (found,) if found else ()

    def inspect(self, path: str) -> Sequence[GriddedFile]:
        if not is_hdf4(path):
            return ()
        with Hdf4File(path) as file:
            found = from_metadata(path, file.metadata(), file.metadata("StructMetadata"))
            if not found and any(name in file for name in ("BBE", "GLASS03A01")):
                raise InputError(
                    path,
                    "it holds broadband emissivity, but neither its name nor its metadata give "
                    "a date and a sinusoidal tile",
                    "Use the 1 km tiles, named like GLASS03A01.V40.A2017305.h28v05.2019361.hdf.",
                )
        return (found,) if found else ()

    def select(self, files: Sequence[GriddedFile], swath: Swath) -> Sequence[GriddedFile]:
        time, tiles = middle_time(swath), _positions(swath).tiles
        if time is None:
            return ()
        fields = dict.fromkeys(file.fields[0] for file in files)
        best = (_best(files, field, tile, time) for field in fields for tile in tiles)
        return [found.file for found in best if found]

    def sample(
        self, files: Sequence[GriddedFile], swath: Swath, fields: Collection[str]
    ) -> Mapping[str, np.ndarray]:
        results = {field: np.full(swath.shape, np.nan, np.float32) for field in fields}
        time, positions = middle_time(swath), _positions(swath)
        if time is None:
            return results
        for tile in positions.tiles:
            pixels, rows, columns = positions.inside(tile)
            for product in ("MCD43A3", "MCD12Q1", "GLASS03A01"):
                family = list(PRODUCTS[product])
                wanted = [field for field in family if field in fields]
                if wanted and (file := _best(files, family[0], tile, time)):
                    for field, values in _read(file, wanted, rows, columns, time).items():
                        results[field].ravel()[pixels] = values
                elif wanted:
                    _name_missing(product, tile, time, swath, pixels)
        return results


class _Positions:
    """The tile, and the finest cell in it, of each pixel with a position."""

    def __init__(self, swath: Swath) -> None:
        lon, lat = swath.lon.ravel(), swath.lat.ravel()
        self._numbers, self._rows, self._columns = np.empty((3, lon.size), np.int16)
        seen = np.zeros(_TILES_ACROSS * _TILES_DOWN + 1, bool)  # The last is for no position.
        for start in range(0, lon.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            placed = ~np.isnan(lon[block] + lat[block])
            cell = _GRID.cell(np.where(placed, lon[block], 0), np.where(placed, lat[block], 0))
            row, column = (index.astype(np.int32) for index in cell)
            v, h = row // _FINEST, column // _FINEST
            self._numbers[block] = numbers = np.where(placed, v * _TILES_ACROSS + h, -1)
            self._rows[block], self._columns[block] = row - v * _FINEST, column - h * _FINEST
            seen[numbers] = True
        present = np.flatnonzero(seen[:-1]).tolist()
        self.tiles = {tile_name(n % _TILES_ACROSS, n // _TILES_ACROSS): n for n in present}

    def inside(self, tile: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        pixels = np.flatnonzero(self._numbers == self.tiles[tile])
        return pixels, self._rows[pixels], self._columns[pixels]


_LOCATED: WeakKeyDictionary[Swath, _Positions] = WeakKeyDictionary()


def _positions(swath: Swath) -> _Positions:
    """Projected once, for `select` and `sample` both."""
    if swath not in _LOCATED:
        _LOCATED[swath] = _Positions(swath)
    return _LOCATED[swath]


def _best(files: Sequence[GriddedFile], field: str, tile: str, time: datetime) -> TileFile | None:
    """The file nearest in time, and of those the newest."""
    return max(
        (TileFile.of(f) for f in files if f.version.endswith(tile) and field in f.fields),
        key=lambda f: (-abs(_days_off(f, time)), f.file.version, f.file.path),
        default=None,
    )


def _days_off(tile: TileFile, time: datetime) -> float:
    if tile.file.product == "MCD12Q1":
        return 365 * (time.year - tile.middle.year)
    # By whole days, so that a daily file serves its own date from midnight to midnight.
    return (time.date() - tile.middle.date()).days + 0.25


def _read(
    tile: TileFile, fields: list[str], rows: np.ndarray, columns: np.ndarray, time: datetime
) -> dict[str, np.ndarray]:
    if tile.file.product == "MCD12Q1" and tile.middle.year != time.year:
        notice(f"MCD12Q1's land cover of {tile.middle.year} stands in for that of {time.year}.")
    try:
        with Hdf4File(tile.file.path) as file:
            if (stated := stated_tile(file.metadata("StructMetadata"))) not in (None, tile.tile):
                cause = f"its corners are those of {stated or 'no tile'}, not of {tile.tile}"
                raise InputError(tile.file.path, cause, _AS_ARCHIVED)
            # Collection 5 keeps its quality in a product of its own, and a subset may have none.
            present = (f for f in fields if f != "albedo_quality" or QUALITY in file)
            return {
                f: _field(file, tile, f, rows, columns) for f in present if f in tile.file.fields
            }
    except InputError as error:
        report_unusable(error)
        return {}


def _field(
    file: Hdf4File, tile: TileFile, field: str, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    names = PRODUCTS[tile.file.product][field]
    name = next((name for name in names if name in file), names[0])
    shape, attributes = file.shape(name), file.attributes(name)
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0] or _FINEST % shape[0]:
        raise InputError(
            tile.file.path, f"{name} has the shape {shape}, not a tile's", _AS_ARCHIVED
        )
    step = _FINEST // shape[0]
    # NASA compresses each hundred rows apart, and a swath seldom crosses them all.
    top, bottom = int(rows.min()) // step, int(rows.max()) // step
    cells = (rows // step - top).astype(np.intp) * shape[0] + columns // step
    stored = file.read(name, range(top, bottom + 1)).take(cells)
    if field.endswith("_sky") and stored.dtype.kind != "f" and "scale_factor" not in attributes:
        raise InputError(tile.file.path, f"{name} has no scale_factor", _AS_ARCHIVED)
    if field == "land_cover" and tile.collection < 6:
        stored, attributes = np.where(stored == 0, _WATER, stored), {}
    if field == "broadband_emissivity" and stored.dtype.kind in "iu":
        # GLASS's products give the scale as a factor, as a divisor or not at all.
        scale = attributes.get("scale_factor", 1)
        attributes = {
            "scale_factor": min(scale, 1 / scale) if scale not in (0, 1) else _GLASS_SCALE
        }
    return unpack(stored, attributes, physical_range(field))


def _name_missing(
    product: str, tile: str, time: datetime, swath: Swath, pixels: np.ndarray
) -> None:
    """The archives have no tiles for open sea, so only land can miss one."""
    if "land" not in swath:
        notice(f"No {product} tile {tile} was supplied. That matters only if it has land.")
        return
    land = pixels[swath["land"].take(pixels) == 1]
    if product == "MCD43A3":
        height = sun.cos_zenith(np.datetime64(time), swath.lon.take(land), swath.lat.take(land))
        land = land[height >= _LOWEST_SUN]
    if land.size:
        day = "" if product == "MCD12Q1" else f" for {time:%Y-%m-%d}"
        report_unusable(
            InputError(
                f"{product} tile {tile}",
                f"no file of it was supplied{day}, though the granule sees land there",
                "Add the tile to the inputs and build again.",
            )
        )
