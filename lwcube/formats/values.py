"""From the numbers in a file to a field: float32, NaN for missing, inside its physical range."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lwcube._support.errors import InputError
from lwcube.plugin._registry import installed

__all__ = [
    "ENOUGH_VALUES",
    "decode",
    "decode_field",
    "land_from_class",
    "mask_positions",
    "physical_range",
    "unpack",
]

_BLOCK = 32_768
_AS_ARCHIVED = "Supply the product as the archive distributes it."
ENOUGH_VALUES = 16
"""So many values, all outside their range, are a wrong scale and not chance."""


def physical_range(field: str) -> tuple[float, float]:
    """The vocabulary's range for a field; unbounded for a name that no plugin has added."""
    entry = installed().fields.get(field)
    return entry.valid_range if entry else (-math.inf, math.inf)


def decode_field(
    path: str, field: str, decoder: Callable[[tuple[float, float]], np.ndarray]
) -> np.ndarray:
    """``decoder(limits)`` with the field's physical range as the limits.

    Raises `InputError` if the file at `path` has values, and every one is outside that range.
    """
    limits = physical_range(field)
    try:
        values = decoder(limits)
    except (TypeError, ValueError) as error:
        cause = f"the type or packing of its {field} is not one that lwcube knows ({error})"
        raise InputError(path, cause, _AS_ARCHIVED) from error
    if np.isnan(values.flat[::997]).all() and np.isnan(values).all():
        unbounded = decoder((-math.inf, math.inf))
        found = unbounded[~np.isnan(unbounded)]
        if found.size >= ENOUGH_VALUES:
            raise InputError(
                path,
                f"all of its {field} lies outside {limits[0]:g} to {limits[1]:g}: it runs from "
                f"{found.min():g} to {found.max():g}",
                f"Its scale or units are wrong. {_AS_ARCHIVED}",
            )
    return values


def decode(
    stored: np.ndarray,
    meaning: Callable[[np.ndarray], np.ndarray],
    limits: tuple[float, float] = (-math.inf, math.inf),
) -> np.ndarray:
    """``meaning(stored)`` as float32, NaN outside `limits`. `meaning` acts on each value alone.

    For integers of one or two bytes it is worked out once for each possible value and looked
    up, so an array takes one pass however many steps `meaning` has.
    """

    def evaluate(numbers: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.array(meaning(numbers), np.float32)
        values[(values < limits[0]) | (values > limits[1])] = np.nan
        return values

    if stored.dtype.kind not in "iu" or stored.itemsize > 2:
        return evaluate(stored)
    unsigned = np.dtype(f"u{stored.itemsize}")
    table = evaluate(np.arange(256**stored.itemsize, dtype=unsigned).view(stored.dtype))
    codes = stored.ravel().view(unsigned)
    values = np.empty(codes.size, np.float32)
    # take() widens its indices to 8 bytes, which is cheap only while they fit the cache.
    for start in range(0, codes.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        table.take(codes[block], out=values[block], mode="wrap")
    return values.reshape(stored.shape)


def unpack(
    stored: np.ndarray,
    attributes: Mapping[str, Any],
    limits: tuple[float, float] = (-math.inf, math.inf),
    *,
    offset_first: bool = False,
) -> np.ndarray:
    """Apply ``_FillValue``, the valid range, ``scale_factor`` and ``add_offset``.

    The rule is CF's, stored × scale + offset. With `offset_first` it is that of MODIS's
    atmosphere products, (stored - offset) × scale, whose attributes have the same names.
    """
    scale = _as_written(attributes.get("scale_factor", 1))
    offset = _as_written(attributes.get("add_offset", 0))
    bounds = attributes.get("valid_min", -math.inf), attributes.get("valid_max", math.inf)
    low, high = attributes.get("valid_range", bounds)
    if low > high:  # Bytes declare 0 to 255 as (0, -1).
        low, high = -math.inf, math.inf
    fill = attributes.get("_FillValue", math.nan)
    if isinstance(fill, str):  # VNP21 writes "n/a" where it has none.
        fill = math.nan if fill == "n/a" else float(fill)

    def meaning(numbers: np.ndarray) -> np.ndarray:
        usable = (numbers >= low) & (numbers <= high) & (numbers != fill)
        values = (numbers - offset) * scale if offset_first else numbers * scale + offset
        return np.where(usable, values, np.nan)

    return decode(stored, meaning, limits)


def mask_positions(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Degrees as float32, NaN in both where either is off the globe. It may work in place."""
    lon, lat = lon.astype(np.float32, copy=False), lat.astype(np.float32, copy=False)
    if not (lon.min() >= -180 and lon.max() <= 180 and lat.min() >= -90 and lat.max() <= 90):
        unknown = ~((np.abs(lon) <= 180) & (np.abs(lat) <= 90))
        lon[unknown] = lat[unknown] = np.nan
    return lon, lat


def land_from_class(code: np.ndarray) -> np.ndarray:
    """The field ``land`` from the classes 0 to 7 of NASA's geolocation products.

    Land (1), coast (2) and ephemeral water (4), which is dry most of the time, count as land.
    """
    return np.where((code >= 0) & (code <= 7), np.isin(code, (1, 2, 4)), np.nan)


def _as_written(number: float) -> float:
    """0.001 for the 0.0010000000475 that float32 makes of it, so that limits are met exactly."""
    single = np.float32(number)
    return float(str(single)) if float(single) == number else float(number)
