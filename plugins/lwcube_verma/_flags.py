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
