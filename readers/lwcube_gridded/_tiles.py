"""Samples sinusoidal tiles at a swath's pixels."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from lwcube.formats.hdf4 import Hdf4File, is_hdf4
from lwcube.formats.hdf5 import Hdf5File, is_hdf5
from lwcube.formats.nasa_names import citation, file_name
from lwcube.formats.values import decode_field, physical_range, unpack
from lwcube.grids import SinusoidalGrid
from lwcube.physics import sun
from lwcube.plugin import GriddedFile, GriddedReader, InputError, Swath, notice, report_unusable
from lwcube_gridded._moment import row_minutes
from lwcube_gridded._tile_files import (
    PRODUCTS,
    QUALITY,
    VERSIONS,
    VIIRS_ALBEDO,
    TileFile,
    from_metadata,
    from_name,
    stated_tile,
    tile_name,
)
from lwcube_gridded._tile_formats import OpenTile, opened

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
    """Each pixel takes the tile cell that holds its centre.

    Supply whole tiles, in HDF4 for MODIS and GLASS and HDF5 for VIIRS. Albedo serves its 16-day
    window, land cover its year (and other years, with a notice), and GLASS 8 days from its date. Of
    several files for one tile, the one whose window is centred nearest the pixel's day is used, and
    of those the newest. Either sensor's albedo serves both, and MODIS's comes first where they tie.
    Renamed files are known by their contents, except GLASS's.
    """

    name = "tiles"
    summary = "Sinusoidal tiles: MCD43 and VNP43MA3 albedo, MCD12Q1 land cover, GLASS emissivity"
    products = PRODUCTS
    archive_versions = VERSIONS
    pointwise = True

    def identify(self, path: str) -> Sequence[GriddedFile]:
        found = from_name(path, file_name(path))
        return (found,) if found else ()

    def inspect(self, path: str) -> Sequence[GriddedFile]:
        if not is_hdf4(path):
            return _renamed_viirs(path) if is_hdf5(path) else ()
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
        fields, tiles = dict.fromkeys(file.fields[0] for file in files), _positions(swath).tiles
        times = [time for time, _ in _days(swath)]
        best = (_best(files, f, tile, time) for f in fields for tile in tiles for time in times)
        return list(dict.fromkeys(found.file for found in best if found))

    def sample(
        self, files: Sequence[GriddedFile], swath: Swath, fields: Collection[str]
    ) -> Mapping[str, np.ndarray]:
        results = {field: np.full(swath.shape, np.nan, np.float32) for field in fields}
        for time, of_day in _days(swath):
            for tile, pixels, rows, columns in _positions(swath).by_tile(of_day):
                for product in (_albedo_product(files, swath), "MCD12Q1", "GLASS03A01"):
                    family = list(PRODUCTS[product])
                    wanted = [field for field in family if field in fields]
                    if wanted and (file := _best(files, family[0], tile, time)):
                        for field, values in _read(file, wanted, rows, columns, time).items():
                            results[field].ravel()[pixels] = values
                    elif wanted:
                        _name_missing(product, tile, time, swath, pixels)
        return results

    def citation(self, product: str, version: str) -> str:
        if product.startswith("GLASS"):
            return f"{product}, Global Land Surface Satellite (GLASS) broadband emissivity"
        return citation("VIIRS" if product in VIIRS_ALBEDO else "MODIS", product, version)


def _renamed_viirs(path: str) -> Sequence[GriddedFile]:
    try:
        with Hdf5File(path) as file:
            found = from_name(path, str(file.attribute("LocalGranuleID")))
    except InputError:  # It may be anyone's, and its own reader will say what is wrong.
        return ()
    return (found,) if found and found.product in VIIRS_ALBEDO else ()


def _albedo_product(files: Sequence[GriddedFile], swath: Swath) -> str:
    """The one to ask for, where a tile is missing."""
    supplied = (file.product for file in files if "albedo_quality" in file.fields)
    return next(supplied, VIIRS_ALBEDO[0] if swath.instrument.sensor == "viirs" else "MCD43A3")


def _days(swath: Swath) -> Iterator[tuple[datetime, np.ndarray]]:
    """For each date that the swath has, a time on it and which rows are of it."""
    if (minutes := row_minutes(swath)) is None:
        return
    dates = minutes.astype("datetime64[D]")
    for date in np.unique(dates):
        times = minutes[dates == date]
        yield times[times.size // 2].item(), dates == date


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

    def by_tile(self, rows: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
        """Each tile under the swath's True `rows`, with its pixels and their rows and columns."""
        numbers = np.where(rows[:, None], self._numbers.reshape(rows.size, -1), -1).ravel()
        for tile, number in self.tiles.items():
            if (pixels := np.flatnonzero(numbers == number)).size:
                yield tile, pixels, self._rows[pixels], self._columns[pixels]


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
        with opened(tile.file) as file:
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
    file: OpenTile, tile: TileFile, field: str, rows: np.ndarray, columns: np.ndarray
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
        stored = np.where(stored == 0, _WATER, stored)
        attributes = {"valid_range": physical_range(field)}
    if field == "broadband_emissivity" and stored.dtype.kind in "iu":
        # GLASS's products give the scale as a factor, as a divisor or not at all.
        scale = attributes.get("scale_factor", 1)
        attributes = {
            "scale_factor": min(scale, 1 / scale) if scale not in (0, 1) else _GLASS_SCALE,
            "valid_range": (1, np.iinfo(stored.dtype).max - 1),  # they declare no fill
        }
    return decode_field(tile.file.path, field, partial(unpack, stored, attributes))


def _name_missing(
    product: str, tile: str, time: datetime, swath: Swath, pixels: np.ndarray
) -> None:
    """The archives have no tiles for open sea, so only land can miss one."""
    if "land" not in swath:
        notice(f"No {product} tile {tile} was supplied. That matters only if it has land.")
        return
    land = pixels[swath["land"].take(pixels) == 1]
    if "albedo_quality" in PRODUCTS[product]:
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
