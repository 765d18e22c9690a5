"""The bits of ``quality_flag``: the cloud state, and one for each fallback."""

import enum
from collections.abc import Iterable

import numpy as np


class Flag(enum.IntFlag):
    CLOUDY = enum.auto()
    CLOUD_THICKNESS_FROM_NEIGHBOURS = enum.auto()
    CLOUD_TOP_ASSUMED = enum.auto()
    AEROSOL_FROM_NEIGHBOURS = enum.auto()
    AEROSOL_FROM_LAND_COVER = enum.auto()
    AEROSOL_ASSUMED = enum.auto()
    VAPOUR_FROM_NEIGHBOURS = enum.auto()
    VAPOUR_ESTIMATED = enum.auto()
    ALBEDO_FROM_NEIGHBOURS = enum.auto()
    ALBEDO_FROM_LAND_COVER = enum.auto()
    AIR_FROM_NEIGHBOURS = enum.auto()
    LST_FROM_NEIGHBOURS = enum.auto()
    TEMPERATURE_FROM_REANALYSIS = enum.auto()
    TEMPERATURE_FROM_MOD06 = enum.auto()
    EMISSIVITY_FROM_LAND_COVER = enum.auto()
    EMISSIVITY_ASSUMED = enum.auto()


# Distances are the greatest half-width of the window, at MODIS's nadir.
FLAG_NOTES = {
    "cloudy": "The mask says cloudy or probably cloudy",
    "cloud_thickness_from_neighbours": "The geometric mean of cloud within 20 km",
    "cloud_top_assumed": "Taken as 3 km",
    "aerosol_from_neighbours": "From good retrievals within 160 km",
    "aerosol_from_land_cover": "Failing those, the granule's mean for that land cover",
    "aerosol_assumed": "Failing that, 0.1",
    "vapour_from_neighbours": "From clear-sky MOD05 within 80 km",
    "vapour_estimated": "From a reanalysis's column, near-surface humidity, or 70% of saturation",
    "albedo_from_neighbours": "From full inversions of the same land cover within 40 km",
    "albedo_from_land_cover": "Failing those, the tile's mean for that land cover, or else for all",
    "air_from_neighbours": "Clear, with no MOD07: from profiles within 20 km, adjusted for height",
    "lst_from_neighbours": "Clear, with no surface temperature: from land within 10 km",
    "temperature_from_reanalysis": "Failing those neighbours, and under cloud",
    "temperature_from_mod06": "Failing that, MOD06's surface temperature, for air and ground alike",
    "emissivity_from_land_cover": "Where neither the bands' emissivities nor GLASS give one",
    "emissivity_assumed": "Failing that, 0.97",
}


def fall_back(
    values: np.ndarray,
    flags: np.ndarray,
    sources: Iterable[tuple[np.ndarray | float, int | np.ndarray]],
) -> np.ndarray:
    """Fill the NaNs of `values` from each source in turn, and set its bits in `flags`."""
    for source, bits in sources:
        taken = np.isnan(values) & ~np.isnan(source)
        if taken.any():
            values = np.where(taken, source, values).astype(np.float32, copy=False)
            flags |= taken * np.asarray(bits, np.uint16)
    return values
