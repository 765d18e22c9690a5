"""The air over each cell, as its clear pixels and its cloudy pixels have it."""

from typing import NamedTuple

import numpy as np

from lwcube.physics.height import LAPSE_RATE, column_aloft, temperature_aloft
from lwcube.physics.humidity import vapour_pressure_from_specific_humidity
from lwcube.physics.longwave import PRATA_COLUMN
from lwcube.plugin import Swath
from lwcube_verma._cells import Cells, class_numbers
from lwcube_verma._flags import Flag, fall_back
from lwcube_verma._gaps import class_means, from_neighbours
from lwcube_verma._options import VermaOptions
from lwcube_verma.radiation import near_surface, vapour_pressure

_SCALE_HEIGHT = 8000.0
_ASSUMED_AEROSOL = 0.1
_ASSUMED_CLOUD_TOP = 3000.0
_ASSUMED_HUMIDITY = 0.7
_GOOD_AEROSOL = 2
# How far to look for neighbours, in cells.
_AIR_REACH, _VAPOUR_REACH, _AEROSOL_REACH = 4, 16, 32


class Atmosphere(NamedTuple):
    """Each array is (2, rows, columns) of cells: for clear pixels, then for cloudy ones."""

    surface_pressure: np.ndarray
    aerosol_optical_depth: np.ndarray
    water_vapour: np.ndarray
    cloud_top_height: np.ndarray
    air_temperature: np.ndarray
    vapour_pressure: np.ndarray
    flags: np.ndarray


def atmosphere(swath: Swath, cells: Cells, clear: np.ndarray, options: VermaOptions) -> Atmosphere:
    flags = np.zeros((2, *cells.shape), np.uint16)
    flags[1] = Flag.CLOUDY
    pressure = cells["surface_pressure"]
    standard = 1013.25 * np.exp(-cells["elevation"] / _SCALE_HEIGHT)
    pressure = np.where(np.isnan(pressure), standard, pressure)
    top = _SCALE_HEIGHT * np.log(pressure / _cloud_top_pressure(swath, cells, clear))
    top = fall_back(top, flags[1], [(_ASSUMED_CLOUD_TOP, Flag.CLOUD_TOP_ASSUMED)])
    screen_level = _sounded_air if "profile_temperature" in swath else _modelled_air
    air, humidity = screen_level(cells, pressure, flags)
    column = _water_vapour(swath, cells, clear, air, humidity, flags)
    # Prata's formula is one of column water, so MOD05 can stand in for a missing humidity.
    humidity = np.where(np.isnan(humidity), column * air / PRATA_COLUMN, humidity)
    aerosol = _aerosol(cells, options, flags)
    fields = np.broadcast_arrays(pressure, aerosol, column, top, air, humidity, flags)
    return Atmosphere(*map(np.ascontiguousarray, fields))


def _cloud_top_pressure(swath: Swath, cells: Cells, clear: np.ndarray) -> np.ndarray:
    tops = swath.fields.get("cloud_top_pressure")
    if tops is None or tops.shape != swath.shape:
        return cells["cloud_top_pressure"]
    # Given for each pixel, it is missing at the centre of many a partly cloudy cell.
    return cells.mean(tops.ravel(), ~clear)


def _rise(cells: Cells) -> np.ndarray:
    return cells["elevation"] - cells["reanalysis_elevation"]


def _modelled_air(
    cells: Cells, pressure: np.ndarray, flags: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `_sounded_air`, with reanalysis for MOD07: at the cell's height, and as humid.

    Under cloud it is left as the paper has it, so that all instruments agree there.
    """
    modelled = cells["air_temperature"]
    air = np.stack([temperature_aloft(modelled, _rise(cells)), modelled])
    flags |= ~np.isnan(air) * np.uint16(Flag.TEMPERATURE_FROM_REANALYSIS)
    modelled_pressure = pressure * np.exp(np.nan_to_num(_rise(cells)) / _SCALE_HEIGHT)
    relative = _modelled_humidity(cells, modelled_pressure) / vapour_pressure(modelled)
    return air, np.minimum(relative, 1) * vapour_pressure(air)


def _modelled_humidity(cells: Cells, pressure: np.ndarray) -> np.ndarray:
    by_dew_point = vapour_pressure(cells["dew_point"])
    specific = vapour_pressure_from_specific_humidity(cells["specific_humidity"], pressure)
    return np.where(np.isnan(by_dew_point), specific, by_dew_point)


def _sounded_air(
    cells: Cells, pressure: np.ndarray, flags: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Air temperature and vapour pressure. MOD07 sounds clear air, so it serves clear pixels."""
    profiles = (cells[f"profile_{name}"] for name in ("pressure", "temperature", "dew_point"))
    air, dew = near_surface(*profiles, surface_pressure=pressure)  # type: ignore[misc]
    # Neighbours may stand at other heights.
    cooling = LAPSE_RATE * _SCALE_HEIGHT * np.log(1013.25 / pressure)
    air, dew = (
        fall_back(
            values,
            flags[0],
            [
                (
                    from_neighbours(values + cooling, reach=_AIR_REACH) - cooling,
                    Flag.AIR_FROM_NEIGHBOURS,
                )
            ],
        )
        for values in (air, dew)
    )
    unsounded = np.full_like(air, np.nan)
    air = fall_back(
        np.stack([air, unsounded]),
        flags,
        [
            (cells["air_temperature"], Flag.TEMPERATURE_FROM_REANALYSIS),
            (cells["cloud_surface_temperature"], Flag.TEMPERATURE_FROM_MOD06),
        ],
    )
    sounded = vapour_pressure(np.stack([dew, unsounded]))
    humidity = fall_back(sounded, flags, [(_modelled_humidity(cells, pressure), 0)])
    return air, np.minimum(humidity, vapour_pressure(air))


def _water_vapour(
    swath: Swath,
    cells: Cells,
    clear: np.ndarray,
    air: np.ndarray,
    humidity: np.ndarray,
    flags: np.ndarray,
) -> np.ndarray:
    column = cells["water_vapour_ir"]
    if "water_vapour_nir" in swath:
        # Over cloud the near-infrared retrieval sees only the vapour above it.
        near_infrared = cells.mean(swath["water_vapour_nir"].ravel(), clear)
        column = np.where(np.isnan(near_infrared), column, near_infrared)
    humidity = np.where(np.isnan(humidity), _ASSUMED_HUMIDITY * vapour_pressure(air), humidity)
    sources = [
        (from_neighbours(column, reach=_VAPOUR_REACH), Flag.VAPOUR_FROM_NEIGHBOURS),
        (column_aloft(cells["reanalysis_water_vapour"], _rise(cells)), Flag.VAPOUR_ESTIMATED),
        (PRATA_COLUMN * humidity / air, Flag.VAPOUR_ESTIMATED),
    ]
    return fall_back(column, flags, sources)


def _aerosol(cells: Cells, options: VermaOptions, flags: np.ndarray) -> np.ndarray:
    if options.aerosol_optical_depth is not None:
        return np.full(cells.shape, options.aerosol_optical_depth, np.float32)
    quality = cells["aerosol_quality"]
    depth = np.where(quality == 0, np.nan, np.maximum(cells["aerosol_optical_depth"], 0))
    good = np.where(quality < _GOOD_AEROSOL, np.nan, depth)
    classes = class_numbers(cells["land_cover"])
    enough = 12  # Three retrievals, each of which covers four cells.
    sources: list[tuple[np.ndarray | float, int]] = [
        (from_neighbours(good, reach=_AEROSOL_REACH, enough=enough), Flag.AEROSOL_FROM_NEIGHBOURS),
        (class_means(good, classes, enough=enough)[classes], Flag.AEROSOL_FROM_LAND_COVER),
        (_ASSUMED_AEROSOL, Flag.AEROSOL_ASSUMED),
    ]
    return fall_back(depth, flags, sources)
