"""NASA's netCDF-4 layouts."""

from datetime import timedelta
from pathlib import Path

import netCDF4
import numpy as np

from lwcube.formats.netcdf import created
from lwcube.formats.scan_times import utc_to_tai58
from lwcube.physics import planck
from lwcube.simulate import Scene
from lwcube_viirs import _products
from lwcube_viirs._instrument import COLUMNS, ROWS_PER_SCAN
from lwcube_viirs._scene import _common, _nasa_level2
from lwcube_viirs._scene._nasa_arrays import PLANE, add, add_positions, add_times

_PLATFORMS = {"snpp": "Suomi-NPP", "noaa20": "JPSS-1", "noaa21": "JPSS-2"}
_PACKING = {"M14": (4.2e-4, 0.005), "M15": (4.0e-4, 0.005), "M16": (3.4e-4, 0.005)}
_TIME = "%Y-%m-%dT%H:%M:%S.000Z"


def write(scene: Scene, folder: Path, product: str) -> Path:
    fill = {
        _products.RADIANCE: _radiances,
        _products.GEOLOCATION: _geolocation,
        _products.CLOUD_MASK: _nasa_level2.cloud_mask,
        _products.CLOUD: _nasa_level2.cloud,
        _products.LAND_TEMPERATURE: _nasa_level2.land_temperature,
        _products.AEROSOL: _nasa_level2.aerosol,
    }[_products.KINDS[product]]
    collection = "011" if product.startswith("CLDPROP") else "002"
    produced = scene.start + _common.PRODUCTION_DELAY
    path = folder / f"{product}.A{scene.start:%Y%j.%H%M}.{collection}.{produced:%Y%j%H%M%S}.nc"
    with created(path) as file:
        _describe(file, scene, product, path.name)
        fill(file, scene)
    return path


def _describe(file: netCDF4.Dataset, scene: Scene, product: str, name: str) -> None:
    rows = len(scene.time)
    file.createDimension("number_of_scans", rows // ROWS_PER_SCAN)
    for dimension, size in zip(PLANE, (rows, COLUMNS), strict=True):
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


def _radiances(file: netCDF4.Dataset, scene: Scene) -> None:
    add_times(file, utc_to_tai58(_common.scan_times(scene)), "TAI58")
    file.createDimension("number_of_LUT_values", 65536)
    for band, (scale, offset) in _PACKING.items():
        name = f"observation_data/{band}"
        add(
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
        add(file, lookup, table, -999.9, (100, 400), ("number_of_LUT_values",), units="Kelvin")


def _geolocation(file: netCDF4.Dataset, scene: Scene) -> None:
    add_positions(file, scene)
    for name, angle, lowest in (
        ("sensor_zenith", scene.view_zenith, 0),
        ("sensor_azimuth", scene.view_azimuth, -18000),
        ("solar_zenith", scene.solar_zenith, 0),
        ("solar_azimuth", scene.solar_azimuth, -18000),
    ):
        packing = {"scale_factor": np.float32(0.01), "add_offset": np.float32(0)}
        stored = np.rint(angle * 100).astype(np.int16)
        where = f"geolocation_data/{name}"
        add(file, where, stored, -32768, (lowest, 18000), PLANE, units="degrees", **packing)
    height = np.rint(scene.truth.elevation).astype(np.int16)
    add(file, "geolocation_data/height", height, -32768, (-1000, 10000), units="meters")
    classes = np.where(scene.truth.land, np.uint8(1), np.uint8(7))
    add(file, "geolocation_data/land_water_mask", classes, 255, (0, 7))
