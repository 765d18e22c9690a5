"""The Level 2 products: the truth plus noise, and missing wherever the real ones would be."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lwcube.formats.scan_times import utc_to_tai93
from lwcube.physics import planck, sun
from lwcube.simulate import Scene
from lwcube_modis._scene._file import GranuleFile, Packing
from lwcube_modis._scene._level1 import THERMAL, thermal_centre
from lwcube_modis._sources import PRESSURE_LEVELS

_LEVELS = np.array(PRESSURE_LEVELS, np.float32)
_KELVIN = Packing("int16", -32768, (0, 20000), 0.01, -15000, "K")
_PRESSURE = Packing("int16", -32768, (10, 11000), 0.1, units="hPa")
_VAPOUR = Packing("int16", -9999, (0, 20000), 0.001, units="cm")
_FRACTION = Packing("int8", 127, (0, 100), 0.01)
_BYTES = Packing("int8", 0, (0, -1), 1.0)


class _Grid(NamedTuple):
    """The scene at the centres of a product's coarse cells, and its dimensions' names."""

    cells: Scene
    coarse: tuple[str, str]
    fine: tuple[str, str]


def aerosol(file: GranuleFile, scene: Scene) -> None:
    cells, dims, _ = _coarse_grid(file, scene, "mod04", size=10, suffix="")
    found = (_share(scene.clear_confidence >= 2, 10) > 0.2) & cells.daylit
    found &= cells.truth.snow < 0.1
    depth = cells.truth.aerosol_optical_depth
    depth = _only(found, depth + (0.02 + 0.1 * depth) * cells.noise("aerosol"))
    quality = _only(found, np.where(cells.truth.cloudy, 1.0, 3.0))
    combined = "AOD_550_Dark_Target_Deep_Blue_Combined"
    for name in ("Optical_Depth_Land_And_Ocean", combined):
        file.put(name, depth, Packing("int16", -9999, (-100, 5000), 0.001), dims)
    for name in ("Land_Ocean_Quality_Flag", f"{combined}_QA_Flag"):
        file.put(name, quality, Packing("int16", -9999, (0, 3), 1.0), dims)


def water_vapour(file: GranuleFile, scene: Scene) -> None:
    cells, coarse, fine = _coarse_grid(file, scene, "mod05")
    truth = scene.truth
    # Over cloud, sunlight meets only the vapour above it.
    hidden = truth.cloud_emissivity * (1 - np.exp(-truth.cloud_top_height / 2100))
    near = truth.water_vapour * (1 - hidden) * (1 + 0.03 * scene.noise("near-infrared vapour"))
    file.put("Water_Vapor_Near_Infrared", _only(scene.daylit, near), _VAPOUR, fine)
    file.put("Cloud_Mask_QA", _mask_byte(scene) * scene.daylit.any(), _BYTES, fine)
    quality = scene.daylit[..., None] * np.uint8(3)
    file.put("Quality_Assurance_Near_Infrared", quality, _BYTES, (*fine, "QA_Bytes_NIR:mod05"))

    sounded = _sounded(scene)
    file.put("Water_Vapor_Infrared", _only(sounded, _sounded_vapour(cells)), _VAPOUR, coarse)
    quality = _first_of(5, sounded * np.uint8(3))
    file.put("Quality_Assurance_Infrared", quality, _BYTES, (*coarse, "QA_Bytes_IR:mod05"))


def cloud(file: GranuleFile, scene: Scene) -> None:
    cells, coarse, fine = _coarse_grid(file, scene, "mod06", suffix="_5km")
    truth, cloudy = scene.truth, scene.clear_confidence < 2
    fraction = _share(cloudy, 5)

    def over_cloud(values: np.ndarray) -> np.ndarray:
        return _share(values * cloudy, 5) / _only(fraction > 0, fraction)

    top = truth.cloud_top_temperature + scene.noise("cloud top")
    surface = cells.truth.skin_temperature + cells.noise("ancillary temperature")
    file.put("Cloud_Fraction", fraction, _FRACTION, coarse)
    emissivity = fraction * over_cloud(truth.cloud_emissivity)
    file.put("Cloud_Effective_Emissivity", emissivity, _FRACTION, coarse)
    file.put("Cloud_Top_Temperature", over_cloud(top), _KELVIN, coarse)
    file.put("Cloud_Top_Pressure", over_cloud(truth.cloud_top_pressure), _PRESSURE, coarse)
    file.put("Surface_Temperature", surface, _KELVIN, coarse)
    file.put("Surface_Pressure", cells.truth.surface_pressure, _PRESSURE, coarse)

    thickness = truth.cloud_optical_thickness * (1 + 0.05 * scene.noise("cloud thickness"))
    packing = Packing("int16", -9999, (0, 15000), 0.01)
    file.put("Cloud_Optical_Thickness", _only(cloudy & scene.daylit, thickness), packing, fine)
    mask = _first_of(2, _mask_byte(scene))
    file.put("Cloud_Mask_1km", mask, _BYTES, (*fine, "Cloud_Mask_1km_Num_Bytes:mod06"))


def profiles(file: GranuleFile, scene: Scene) -> None:
    cells, dims, _ = _coarse_grid(file, scene, "mod07", suffix="")
    truth, sounded = cells.truth, _sounded(scene)
    height = truth.height_of(_LEVELS[:, None, None])
    height = _only(sounded & (height >= 0), height)
    temperature = truth.temperature_aloft(height) + 0.7 * cells.noise("temperature profile")
    dew_point = truth.dew_point_aloft(height) + cells.noise("moisture profile")
    layered = ("Pressure_Level:mod07", *dims)
    file.put("Retrieved_Temperature_Profile", temperature, _KELVIN, layered)
    file.put("Retrieved_Moisture_Profile", np.minimum(dew_point, temperature), _KELVIN, layered)
    metres = Packing("int16", -32768, (-32500, 32500), 1.0, -32500, "m")
    file.put("Retrieved_Height_Profile", truth.elevation + height, metres, layered)

    clear = replace(cells, world=replace(cells.world, cloud_cover=0))
    centres = [thermal_centre(scene, band) for band in THERMAL if int(band) >= 24]
    seen = np.stack(
        [planck.brightness_temperature(c, clear.thermal_radiance(c, 0)) for c in centres]
    )
    file.put("Brightness_Temperature", _only(sounded, seen), _KELVIN, ("Band_Number:mod07", *dims))

    skin = truth.skin_temperature + cells.noise("sounded skin")
    file.put("Skin_Temperature", _only(sounded, skin), _KELVIN, dims)
    file.put("Surface_Pressure", truth.surface_pressure, _PRESSURE, dims)
    metres = Packing("int16", -32768, (-400, 8840), 1.0, units="m")
    file.put("Surface_Elevation", truth.elevation, metres, dims)
    file.put("Water_Vapor", _only(sounded, _sounded_vapour(cells)), _VAPOUR, dims)
    file.put("Cloud_Mask", _mask_byte(cells), _BYTES, dims)
    file.describe({"Pressure_Levels": ", ".join(f"{level:g}" for level in _LEVELS) + " hPa"})
    file.tables["Pressure_Level"] = {"Pressure_Level": _LEVELS}


def land_temperature(file: GranuleFile, scene: Scene) -> None:
    swath = ":MOD_Swath_LST"
    ties = scene.subset(slice(2, None, 5), slice(2, None, 5))
    coarse = ("Coarse_swath_lines_5km" + swath, "Coarse_swath_pixels_5km" + swath)
    _position(file, ties, coarse, -999.0)

    dims = ("Along_swath_lines_1km" + swath, "Cross_swath_pixels_1km" + swath)
    truth, confidence = scene.truth, scene.clear_confidence
    quality = np.where(truth.land, np.array([2, 2, 1, 0], np.uint8)[confidence], 3)
    file.put("QC", quality, Packing("uint16", valid=(0, 65535)), dims)

    def put(name: str, values: np.ndarray, packing: Packing, offset: float = 0.0) -> None:
        # Unlike the atmosphere products, this one adds its offset after scaling.
        file.put(name, _only(quality < 2, values - offset), packing, dims, add_offset=offset)

    error = 0.4 + 0.1 * truth.water_vapour
    skin = truth.skin_temperature + error * scene.noise("land temperature")
    put("LST", skin, Packing("uint16", 0, (7500, 65535), 0.02, units="K"))
    put("Error_LST", error, Packing("uint8", 0, (1, 255), 0.04, units="K"))
    for band in ("31", "32"):
        emissivity = truth.emissivity(thermal_centre(scene, band))
        put(f"Emis_{band}", emissivity, Packing("uint8", 0, (1, 255), 0.002), offset=0.49)
    put("View_angle", scene.view_zenith, Packing("uint8", 255, (0, 180), 0.5, units="deg"))
    hour = sun.solar_time(scene.time[:, None], scene.lon)
    put("View_time", hour, Packing("uint8", 255, (0, 240), 0.1, units="hrs"))


def cloud_mask(file: GranuleFile, scene: Scene) -> None:
    _, _, dims = _coarse_grid(file, scene, "mod35")
    # The other bytes hold single tests, in which a set bit means that nothing was found.
    mask = np.repeat([np.where(scene.clear_confidence < 2, np.uint8(0), np.uint8(255))], 6, axis=0)
    mask[0] = _mask_byte(scene)
    file.put("Cloud_Mask", mask, _BYTES, ("Byte_Segment:mod35", *dims))
    quality = _first_of(10, np.full(scene.lon.shape, 15, np.uint8))
    file.put("Quality_Assurance", quality, _BYTES, (*dims, "QA_Dimension:mod35"))


def _coarse_grid(
    file: GranuleFile, scene: Scene, swath: str, size: int = 5, suffix: str = "_5km"
) -> _Grid:
    """Write the position, time and angles that every atmosphere product begins with."""
    centre = (size - 1) // 2
    cells = scene.subset(slice(centre, None, size), slice(centre, 1350, size))
    dims = (f"Cell_Along_Swath{suffix}:{swath}", f"Cell_Across_Swath{suffix}:{swath}")
    fill, angle_fill = (-999.0, -9999) if swath == "mod04" else (-999.9, -32768)
    _position(file, cells, dims, fill)
    seconds = Packing("float64", fill, (0, 3.1558e9), 1.0, units="seconds since 1993-1-1 00:00:00")
    start = np.broadcast_to(utc_to_tai93(cells.time)[:, None], cells.lon.shape)
    file.put("Scan_Start_Time", start, seconds, dims)
    zenith = Packing("int16", angle_fill, (0, 18000), 0.01, units="degrees")
    azimuth = Packing("int16", angle_fill, (-18000, 18000), 0.01, units="degrees")
    file.put("Solar_Zenith", cells.solar_zenith, zenith, dims)
    file.put("Solar_Azimuth", cells.solar_azimuth, azimuth, dims)
    file.put("Sensor_Zenith", cells.view_zenith, zenith, dims)
    file.put("Sensor_Azimuth", cells.view_azimuth, azimuth, dims)
    return _Grid(cells, dims, (f"Cell_Along_Swath_1km:{swath}", f"Cell_Across_Swath_1km:{swath}"))


def _position(file: GranuleFile, cells: Scene, dims: tuple[str, str], fill: float) -> None:
    north = Packing("float32", fill, (-90, 90), units="degrees_north")
    east = Packing("float32", fill, (-180, 180), units="degrees_east")
    file.put("Latitude", cells.lat, north, dims)
    file.put("Longitude", cells.lon, east, dims)


def _mask_byte(scene: Scene) -> np.ndarray:
    """Byte 0 of the cloud mask: determined, confidence, day, no glint, no snow, surface type."""
    truth = scene.truth
    surface = truth.land * np.where(truth.vegetation < 0.1, np.uint8(2), np.uint8(3))
    day, snowless = scene.daylit.astype(np.uint8), (truth.snow < 0.5).astype(np.uint8)
    return 1 | scene.clear_confidence << 1 | day << 3 | 1 << 4 | snowless << 5 | surface << 6


def _sounded(scene: Scene) -> np.ndarray:
    """The 5 km cells with enough clear pixels, 5 of 25, for an infrared sounding."""
    return _share(scene.clear_confidence >= 2, 5) > 0.19


def _sounded_vapour(cells: Scene) -> np.ndarray:
    return cells.truth.water_vapour * (1 + 0.06 * cells.noise("infrared vapour"))


def _share(values: np.ndarray, size: int) -> np.ndarray:
    """The mean over cells of `size` × `size` pixels; the last four columns are in none."""
    blocks = values[:, :1350].reshape(-1, size, 1350 // size, size)
    return blocks.sum(axis=1, dtype=np.float32).sum(axis=2) / size**2


def _only(where: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.where(where, values, np.float32("nan"))


def _first_of(count: int, byte: np.ndarray) -> np.ndarray:
    """`byte` followed by zeros, on a last axis of `count`."""
    stacked = np.zeros((*byte.shape, count), np.uint8)
    stacked[..., 0] = byte
    return stacked
