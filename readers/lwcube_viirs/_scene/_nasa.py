"""NASA's netCDF-4 layouts."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from lwcube.formats import replacing
from lwcube.formats.scan_times import utc_to_tai58, utc_to_tai93
from lwcube.physics import planck
from lwcube.simulate import Scene
from lwcube_viirs._instrument import COLUMNS, ROWS_PER_SCAN
from lwcube_viirs._l1b import PRODUCTS
from lwcube_viirs._scene import _common

_PLATFORMS = {"snpp": "Suomi-NPP", "noaa20": "JPSS-1", "noaa21": "JPSS-2"}
_PACKING = {"M14": (4.2e-4, 0.005), "M15": (4.0e-4, 0.005), "M16": (3.4e-4, 0.005)}
_PLANE = ("number_of_lines", "number_of_pixels")
_TIME = "%Y-%m-%dT%H:%M:%S.000Z"


def write(scene: Scene, folder: Path, product: str) -> Path:
    kind = PRODUCTS[scene.instrument].index(product)
    produced = scene.start + _common.PRODUCTION_DELAY
    path = folder / f"{product}.A{scene.start:%Y%j.%H%M}.002.{produced:%Y%j%H%M%S}.nc"
    with replacing(path) as draft, netCDF4.Dataset(draft, "w") as file:
        _describe(file, scene, product, path.name)
        (_radiances, _geolocation, _cloud_mask)[kind](file, scene)
    return path


def _describe(file: netCDF4.Dataset, scene: Scene, product: str, name: str) -> None:
    rows = len(scene.time)
    file.createDimension("number_of_scans", rows // ROWS_PER_SCAN)
    for dimension, size in zip(_PLANE, (rows, COLUMNS), strict=True):
        file.createDimension(dimension, size)
    direction = "Ascending" if scene.lat[-1, 1600] > scene.lat[0, 1600] else "Descending"
    light = "Day" if scene.daylit.all() else "Both" if scene.daylit.any() else "Night"
    file.setncatts(
        {
            **_common.SIMULATED,
            "ShortName": product,
            "LocalGranuleID": name,
            "instrument": "VIIRS",
            "platform": _PLATFORMS[scene.instrument.platform],
            "time_coverage_start": f"{scene.start:{_TIME}}",
            "time_coverage_end": f"{scene.start + timedelta(minutes=6):{_TIME}}",
            "orbit_number": np.int32(1),
            "startDirection": direction,
            "endDirection": direction,
            "DayNightFlag": light,
        }
    )


def _add(
    file: netCDF4.Dataset,
    name: str,
    values: np.ndarray,
    fill: float,
    valid: tuple[float, float],
    dimensions: tuple[str, ...] = _PLANE,
    **attributes: Any,
) -> None:
    chunks = (ROWS_PER_SCAN, COLUMNS) if dimensions == _PLANE else None
    variable = file.createVariable(
        name, values.dtype, dimensions, zlib=True, complevel=1, chunksizes=chunks, fill_value=fill
    )
    variable.set_auto_maskandscale(False)
    low, high = np.array(valid, values.dtype)
    variable.setncatts({"valid_min": low, "valid_max": high, **attributes})
    variable[:] = values


def _add_times(file: netCDF4.Dataset, seconds: np.ndarray, epoch: str) -> None:
    name = "scan_line_attributes/scan_start_time"
    described = {"long_name": f"Scan start time ({epoch})", "units": "seconds"}
    _add(file, name, seconds, -999.9, (0, 4e9), ("number_of_scans",), **described)


def _radiances(file: netCDF4.Dataset, scene: Scene) -> None:
    _add_times(file, utc_to_tai58(_common.scan_times(scene)), "TAI58")
    file.createDimension("number_of_LUT_values", 65536)
    for band, (scale, offset) in _PACKING.items():
        name = f"observation_data/{band}"
        _add(
            file,
            name,
            _common.counts(scene, band, scale, offset),
            65535,
            (0, 65527),
            scale_factor=np.float32(scale),
            add_offset=np.float32(offset),
            units="Watts/m^2/micrometer/steradian",
        )
        radiance = np.arange(65536) * scale + offset
        kelvin = planck.brightness_temperature(_common.WAVELENGTHS[band], radiance)
        table = np.where(np.arange(65536) > 65527, -999.9, kelvin).astype(np.float32)
        lookup = f"{name}_brightness_temperature_lut"
        _add(file, lookup, table, -999.9, (100, 400), ("number_of_LUT_values",), units="Kelvin")


def _add_positions(file: netCDF4.Dataset, scene: Scene) -> None:
    _add_times(file, utc_to_tai93(_common.scan_times(scene)), "TAI93")
    _add(file, "geolocation_data/longitude", scene.lon, -999.9, (-180, 180), units="degrees_east")
    _add(file, "geolocation_data/latitude", scene.lat, -999.9, (-90, 90), units="degrees_north")


def _geolocation(file: netCDF4.Dataset, scene: Scene) -> None:
    _add_positions(file, scene)
    for name, angle, lowest in (
        ("sensor_zenith", scene.view_zenith, 0),
        ("sensor_azimuth", scene.view_azimuth, -18000),
        ("solar_zenith", scene.solar_zenith, 0),
        ("solar_azimuth", scene.solar_azimuth, -18000),
    ):
        packing = {"scale_factor": np.float32(0.01), "add_offset": np.float32(0)}
        stored = np.rint(angle * 100).astype(np.int16)
        where = f"geolocation_data/{name}"
        _add(file, where, stored, -32768, (lowest, 18000), _PLANE, units="degrees", **packing)
    height = np.rint(scene.truth.elevation).astype(np.int16)
    _add(file, "geolocation_data/height", height, -32768, (-1000, 10000), units="meters")
    classes = np.where(scene.truth.land, np.uint8(1), np.uint8(7))
    _add(file, "geolocation_data/land_water_mask", classes, 255, (0, 7))


def _cloud_mask(file: netCDF4.Dataset, scene: Scene) -> None:
    _add_positions(file, scene)
    mask = _common.without_bow_tie(scene.clear_confidence.astype(np.int8), -1)
    _add(file, "geophysical_data/Integer_Cloud_Mask", mask, -1, (0, 3))
