"""From a swath to the networks' inputs. Training and retrieval share it, so they cannot differ."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lwcube.plugin import Swath
from lwcube_chen import science

GEOMETRY = ("solar_zenith", "solar_azimuth", "view_zenith", "view_azimuth", "elevation")
FIELDS = (*science.SOLAR, *science.THERMAL, *GEOMETRY)

# The band whose detail a dead detector's row borrows.
_GUIDES = {
    **{f"reflectance_{a}": f"reflectance_{b}" for a, b in ((1, 4), (2, 5), (3, 4), (4, 3))},
    **{f"reflectance_{a}": f"reflectance_{b}" for a, b in ((5, 2), (6, 7), (7, 6), (19, 2))},
    **{f"radiance_{a}": f"radiance_{b}" for a, b in ((29, 31), (30, 31), (31, 32), (32, 31))},
    **{f"radiance_{a}": f"radiance_{b}" for a, b in ((33, 34), (34, 35), (35, 34))},
}
# With more bands than this missing, a pixel is lost rather than short of a detector.
_MOST_BANDS_FILLED = 3


@dataclass(frozen=True)
class Inputs:
    """Each input on whole scans, and where a band had to be filled in or estimated."""

    values: dict[str, np.ndarray]
    filled: np.ndarray
    band_6_estimated: np.ndarray


def prepare(swath: Swath, rows: slice, names: Iterable[str]) -> Inputs:
    """The inputs called `names` on `rows`, which must be whole scans."""
    raw = {name: _on_rows(swath, name, rows) for name in names}
    shape = swath.lat[rows].shape
    # Most of Aqua's band 6 detectors are dead, and Level 1B may hide that by interpolating them.
    if swath.instrument.platform == "aqua" and "reflectance_6" in raw:
        raw["reflectance_6"] = np.full(shape, np.nan, np.float32)

    values, filled = dict(raw), np.zeros(shape, np.uint8)
    for name in raw.keys() & {*science.SOLAR, *science.THERMAL}:
        gaps = np.isnan(raw[name])
        if gaps.any() and not gaps.all():
            guide = raw.get(_GUIDES.get(name, ""))
            values[name] = science.fill_along_track(raw[name], swath.rows_per_scan, guide)
            filled += gaps & ~np.isnan(values[name])
    estimated = np.zeros(shape, bool)
    if "reflectance_6" in values:
        estimated = np.isnan(values["reflectance_6"])
        values["reflectance_6"] = with_band_6(values)
    if (lost := filled > _MOST_BANDS_FILLED).any():
        values = {name: np.where(lost, np.nan, plane) for name, plane in values.items()}
    return Inputs(values, filled > 0, estimated)


def with_band_6(values: dict[str, np.ndarray]) -> np.ndarray:
    """Band 6, estimated from its neighbours wherever it is missing."""
    band = values["reflectance_6"]
    if not np.isnan(band).any():
        return band
    estimate = science.estimate_band_6(values["reflectance_5"], values["reflectance_7"])
    return np.where(np.isnan(band), estimate, band)


def _on_rows(swath: Swath, name: str, rows: slice) -> np.ndarray:
    if name == "relative_azimuth":
        return science.relative_azimuth(swath["solar_azimuth"][rows], swath["view_azimuth"][rows])
    if name == "daily_insolation":
        return science.daily_insolation(swath.time[rows, None], swath.lat[rows])
    if name not in swath:
        return np.full(swath.lat[rows].shape, np.nan, np.float32)
    return swath[name][rows]
