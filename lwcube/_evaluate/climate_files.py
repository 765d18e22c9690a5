"""Reads a Köppen-Geiger map from netCDF, GeoTIFF or a text table."""

import os
import re
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lwcube._evaluate.climate import LAT, LON, PER_DEGREE, UNKNOWN, ClimateMap, type_index
from lwcube._support.errors import InputError, import_extra
from lwcube._support.text import encoding_of, read_text
from lwcube.formats.netcdf import AXES, coordinate_values, opened
from lwcube.stations import StationFile, Table

# Published rasters number the classes from 1 in one of two orders, and seldom say which.
_LEGENDS = {
    "beck": "Af Am Aw BWh BWk BSh BSk Csa Csb Csc Cwa Cwb Cwc Cfa Cfb Cfc Dsa Dsb Dsc Dsd "
    "Dwa Dwb Dwc Dwd Dfa Dfb Dfc Dfd ET EF",
    "vienna": "Af Am As Aw BSh BSk BWh BWk Cfa Cfb Cfc Csa Csb Csc Cwa Cwb Cwc Dfa Dfb Dfc Dfd "
    "Dsa Dsb Dsc Dsd Dwa Dwb Dwc Dwd EF ET",
}
_MAX_SIDE = 86_400
_REMEDY = "Give a Köppen-Geiger map on a latitude-longitude grid: netCDF, GeoTIFF or a text table."


def read_climate_map(path: str | os.PathLike[str], legend: str | None = None) -> ClimateMap:
    """`legend` numbers a raster's classes: "beck", "vienna" or a file of lines like ``1: Af``."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(path, "no such file", _REMEDY)
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith((b"CDF", b"\x89HDF", b"II*", b"MM\0*", b"II+", b"MM\0+")):
        try:
            lat, lon, numbers, stated = (_geotiff if head[:1] in b"IM" else _netcdf)(path)
        except (OSError, RuntimeError) as error:
            raise InputError(path, f"cannot be read ({error})", "Download it again.") from error
        types = np.full(numbers.shape, UNKNOWN, np.uint8)
        for number, code in _legend(path, legend, stated).items():
            types[numbers == number] = type_index(code)
    elif encoding_of(head) or head.startswith((b"PK", b"\x1f\x8b")):
        lat, lon, types = _text_table(path)
    else:
        raise InputError(path, "is not a climate map", _REMEDY)
    if min(types.shape) < 2 or np.abs(lat).max() > 90 or (types == UNKNOWN).all():
        raise InputError(path, "holds no grid of Köppen-Geiger classes", _REMEDY)
    rows, columns = _nearest(lat, LAT), _nearest(lon, LON)
    return ClimateMap(np.pad(types, (0, 1), constant_values=UNKNOWN)[np.ix_(rows, columns)])


def _nearest(centres: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The evenly spaced cell that holds each point, on any turn; one past the last if none."""
    step = (centres[-1] - centres[0]) / (centres.size - 1)
    cell = np.floor((points - centres[0] + step / 2) * np.sign(step) % 360 / abs(step) + 1e-6)
    return np.minimum(cell, centres.size).astype(int)


def _legend(path: Path, given: str | None, stated: Mapping[int, str]) -> Mapping[int, str]:
    if given is None and stated:
        return stated
    if given is None and re.match(r"beck_kg|koppen_geiger_\dp\d", path.name.lower()):
        given = "beck"
    if given is None:
        raise InputError(
            path,
            "the map does not say which class each number means, and published maps differ",
            "Give --climate-legend beck (1 Af, 2 Am, 3 Aw, 4 BWh, ...), vienna (alphabetical: "
            "1 Af, 2 Am, 3 As, 4 Aw, ...) or the map's legend file.",
        )
    if given.lower() in _LEGENDS:
        return dict(enumerate(_LEGENDS[given.lower()].split(), 1))
    lines = re.findall(r"""^[\s"']*(\d+)[^\w\n]+([A-Za-z]{1,3})\b""", read_text(given), re.M)
    if not any(type_index(code) != UNKNOWN for _, code in lines):
        raise InputError(given, "is not a legend", "Give a line for each class, such as '1: Af'.")
    return {int(number): code for number, code in lines}


_Raster = tuple[np.ndarray, np.ndarray, np.ndarray, Mapping[int, str]]


def _stride(path: Path, shape: tuple[int, ...], step: float) -> int:
    """Kilometre maps hold a billion cells, so they are thinned to about 0.1° as they are read."""
    if max(shape) > _MAX_SIDE or not step > 0:
        raise InputError(path, f"its grid of {shape[0]:,} x {shape[1]:,} is unusable", _REMEDY)
    return max(1, min(int(1 / PER_DEGREE / step + 0.01), min(shape) // 2))


def _netcdf(path: Path) -> _Raster:
    with opened(str(path)) as dataset:
        lat, lon = (
            next((name for name in dataset.variables if name.lower() in (*AXES[axis], short)), "")
            for axis, short in (("lat", "y"), ("lon", "x"))
        )
        fields = [v for v in dataset.variables.values() if _long_axes(v) == {lat, lon}]
        if len(fields) > 1:
            fields = [v for v in fields if re.search("class|cls|k.e?ppen", v.name, re.I)]
        if len(fields) != 1:
            raise InputError(path, "has no single variable of classes by lat and lon", _REMEDY)
        field = fields[0]
        field.set_auto_maskandscale(False)
        north, east = (coordinate_values(str(path), dataset[name]) for name in (lat, lon))
        stride = _stride(path, (north.size, east.size), abs(north[1] - north[0]))
        pick = slice(stride // 2, None, stride)
        rows, columns = (name for name in field.dimensions if name in (lat, lon))

        def band(first: int) -> np.ndarray:
            index = {rows: slice(first, first + 100 * stride), columns: slice(None)}
            return field[tuple(index.get(name, 0) for name in field.dimensions)][pick, pick].copy()

        numbers = np.vstack([band(first) for first in range(0, dataset[rows].size, 100 * stride)])
        codes = str(getattr(field, "flag_meanings", "")).split()
        stated = dict(zip(np.ravel(getattr(field, "flag_values", [])), codes, strict=False))
        return north[pick], east[pick], numbers if rows == lat else numbers.T, stated


def _long_axes(variable: Any) -> set[str]:
    return {
        name for name, size in zip(variable.dimensions, variable.shape, strict=True) if size > 1
    }


def _geotiff(path: Path) -> _Raster:
    rasterio = import_extra("rasterio", "export", "Reading a GeoTIFF climate map")
    with rasterio.open(path) as image:
        projected = image.crs is not None and not image.crs.is_geographic
        if projected or image.count != 1 or image.transform.is_identity:
            raise InputError(path, "is not one band of classes in degrees", _REMEDY)
        stride = _stride(path, image.shape, abs(image.transform.e))
        numbers = image.read(1, out_shape=(image.height // stride, image.width // stride))
        west, south, east, north = image.bounds
    rows, columns = ((np.arange(size) + 0.5) / size for size in numbers.shape)
    return north + rows * (south - north), west + columns * (east - west), numbers, {}


def _text_table(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of latitude, longitude and code, with the sea left out."""
    keys = (
        ("lat", "latitude"),
        ("lon", "long", "longitude"),
        ("cls", "class", "code", "climate", "koppen", "köppen", "koeppen"),
    )
    file = StationFile.open(path)

    def is_header(found: Collection[str]) -> bool:
        return all(any(key in found for key in choices) for choices in keys)

    if not Table.has_header(file, is_header):
        raise InputError(path, "has no header naming the columns Lat, Lon and Cls", _REMEDY)
    table = Table(file, is_header)
    lat_name, lon_name, code_name = (str(table.find(*choices)) for choices in keys)
    (lat, rows), (lon, columns) = (_axis(table, name) for name in (lat_name, lon_name))
    codes, which = np.unique(table.text(code_name), return_inverse=True)
    if odd := [repr(str(code)) for code in codes if code and type_index(code) == UNKNOWN]:
        warnings.warn(
            f"{path}: cells of {', '.join(odd[:5])} have no climate: not a Köppen-Geiger code.",
            stacklevel=2,
        )
    types = np.full((lat.size, lon.size), UNKNOWN, np.uint8)
    types[rows, columns] = np.array([type_index(code) for code in codes])[which]
    return lat, lon, types


def _axis(table: Table, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The even grid that a column's values lie on, and each row's place on it."""
    values = table.numbers(name)
    if not (valid := np.abs(values) <= 360).all():
        raise table.error(int(np.argmin(valid)), name, "is not in degrees", "Mend the row.")
    step = np.diff(np.unique(values)).min(initial=360)
    steps = max(round(np.ptp(values) / step), 1)
    places = (values - values.min()) / (np.ptp(values) / steps or 1)
    if step < 0.04 or np.abs(places - np.rint(places)).max() > 0.1 or not np.ptp(values):
        raise InputError(table.source, f"{name} is not on an even grid of 0.05° or more", _REMEDY)
    return np.linspace(values.min(), values.max(), steps + 1), np.rint(places).astype(int)
