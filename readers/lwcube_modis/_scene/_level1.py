"""MOD021KM and MOD03."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from lwcube.formats.scan_times import utc_to_tai93
from lwcube.physics import planck, sun
from lwcube.plugin import UsageError
from lwcube.simulate import Scene
from lwcube_modis._names import AQUA
from lwcube_modis._scene._file import GranuleFile, Packing

# fmt: off
# Terra's centre in µm, noise in K at 300 K, and the temperature that fills the counts.
THERMAL = {
    "20": (3.79, 0.03, 345), "21": (3.99, 0.20, 480), "22": (3.97, 0.03, 345),
    "23": (4.06, 0.03, 345), "24": (4.47, 0.03, 320), "25": (4.55, 0.03, 320),
    "27": (6.771, 0.03, 300), "28": (7.343, 0.03, 320), "29": (8.529, 0.03, 345),
    "30": (9.735, 0.06, 345), "31": (11.018, 0.03, 390), "32": (12.032, 0.04, 390),
    "33": (13.365, 0.10, 330), "34": (13.684, 0.15, 330), "35": (13.914, 0.15, 330),
    "36": (14.195, 0.25, 330),
}
# In humid air, Terra's centres in their place would move an estimate of LWUP by 2 W m-2.
_AQUA_CENTRES = {
    "27": 6.787, "28": 7.349, "29": 8.556, "30": 9.724, "31": 11.026, "32": 12.043,
    "34": 13.686, "35": 13.925, "36": 14.215,
}
# Centres in µm, by dataset and the name of its band dimension.
_SOLAR = {
    ("EV_250_Aggr1km_RefSB", "Band_250M"): {"1": 0.646, "2": 0.856},
    ("EV_500_Aggr1km_RefSB", "Band_500M"): {
        "3": 0.466, "4": 0.554, "5": 1.242, "6": 1.629, "7": 2.114,
    },
    ("EV_1KM_RefSB", "Band_1KM_RefSB"): {
        "8": 0.412, "9": 0.442, "10": 0.487, "11": 0.530, "12": 0.547, "13lo": 0.666,
        "13hi": 0.666, "14lo": 0.677, "14hi": 0.677, "15": 0.747, "16": 0.866, "17": 0.904,
        "18": 0.935, "19": 0.940, "26": 1.375,
    },
}
# fmt: on
_COUNTS = Packing("uint16", 65535, (0, 32767))
_UNCERTAINTY = Packing("uint8", 255, (0, 15))
_SATURATED = 65533
_THERMAL_OFFSET, _SOLAR_OFFSET, _SOLAR_SCALE = 1577.34, 316.9722, 5.2e-5
_SUN_RADIANCE = 2.163e-5  # the Sun's solid angle at 1 AU, over π
_RADIANCE_UNITS = "Watts/m^2/micrometer/steradian"
_L1B, _GEO = ":MODIS_SWATH_Type_L1B", ":MODIS_Swath_Type_GEO"


def thermal_centre(scene: Scene, band: str) -> float:
    own = _AQUA_CENTRES if scene.instrument == AQUA else {}
    return own.get(band, THERMAL[band][0])


def check_bands(bands: Collection[str]) -> None:
    known = [*(band for group in _SOLAR.values() for band in group), *THERMAL]
    if unknown := sorted(set(bands) - set(known)):
        raise UsageError(f"MODIS has no band {', '.join(unknown)}. Choices: {', '.join(known)}.")


def radiances(file: GranuleFile, scene: Scene, bands: Collection[str] | None) -> None:
    _thermal(file, scene, THERMAL if bands is None else bands)
    for names, centres in _SOLAR.items():
        wanted = centres if bands is None else bands
        _solar(file, scene, *names, centres, wanted if scene.daylit.any() else ())
    ties = scene.subset(slice(2, None, 5), slice(2, None, 5))
    _position_and_angles(file, ties, ("2*nscans" + _L1B, "1KM_geo_dim" + _L1B), -999.9)
    start = utc_to_tai93(scene.time[::10])
    file.describe({"Number of Scans": np.int32(len(start))})
    file.tables["Level 1B Swath Metadata"] = {
        "Scan Number": np.arange(1, len(start) + 1, dtype=np.int32),
        "EV Sector Start Time": start,
    }


def geolocation(file: GranuleFile, scene: Scene) -> None:
    dims = ("nscans*10" + _GEO, "mframes" + _GEO)
    _position_and_angles(file, scene, dims, -999.0)
    metres = Packing("uint16", 0, (27000, 65535), 25.0, units="meters")
    file.put("Range", 1000 * scene.distance, metres, dims)
    file.put("Land/SeaMask", np.where(scene.truth.land, 1, 7), Packing("uint8", 221, (0, 7)), dims)
    file.put("gflags", np.zeros(scene.lon.shape, np.uint8), Packing("uint8", 255), dims)
    start = utc_to_tai93(scene.time[::10])
    file.put("EV start time", start, Packing("float64", -2e9, units="seconds"), ["nscans"])
    file.put("Mirror side", np.arange(len(start)) % 2, Packing("uint16", 65535), ["nscans"])


def _position_and_angles(file: GranuleFile, scene: Scene, dims: Sequence[str], fill: float) -> None:
    file.put("Latitude", scene.lat, Packing("float32", fill, (-90, 90), units="degrees"), dims)
    file.put("Longitude", scene.lon, Packing("float32", fill, (-180, 180), units="degrees"), dims)
    height = Packing("int16", -32767, (-400, 10000), units="meters")
    file.put("Height", scene.truth.elevation, height, dims)
    zenith = Packing("int16", -32767, (0, 18000), 0.01, units="degrees")
    azimuth = Packing("int16", -32767, (-18000, 18000), 0.01, units="degrees")
    file.put("SensorZenith", scene.view_zenith, zenith, dims)
    file.put("SensorAzimuth", scene.view_azimuth, azimuth, dims)
    file.put("SolarZenith", scene.solar_zenith, zenith, dims)
    file.put("SolarAzimuth", scene.solar_azimuth, azimuth, dims)


def _thermal(file: GranuleFile, scene: Scene, wanted: Collection[str]) -> None:
    counts = np.full((len(THERMAL), *scene.lon.shape), _COUNTS.fill, np.uint16)
    scales = np.empty(len(THERMAL), np.float32)
    for index, (band, (_, noise, hottest)) in enumerate(THERMAL.items()):
        centre = thermal_centre(scene, band)
        scales[index] = planck.radiance(centre, hottest) / (32767 - _THERMAL_OFFSET)
        if band in wanted:
            radiance = scene.thermal_radiance(centre, noise)
            counts[index] = _digitise(radiance / scales[index] + _THERMAL_OFFSET)
    calibration = {
        "radiance_scales": scales,
        "radiance_offsets": np.full_like(scales, _THERMAL_OFFSET),
    }
    _put_bands(file, "EV_1KM_Emissive", "Band_1KM_Emissive", THERMAL, counts, calibration)


def _solar(
    file: GranuleFile,
    scene: Scene,
    name: str,
    dim: str,
    centres: Mapping[str, float],
    wanted: Collection[str],
) -> None:
    counts = np.full((len(centres), *scene.lon.shape), _COUNTS.fill, np.uint16)
    for index, (band, centre) in enumerate(centres.items()):
        if band in wanted:
            counts[index] = _digitise(scene.reflectance(centre) / _SOLAR_SCALE + _SOLAR_OFFSET)
    dilution = _SUN_RADIANCE * sun.distance_factor(scene.time[0])
    white = [dilution * planck.radiance(centre, 5772.0) for centre in centres.values()]
    offsets = np.full(len(centres), _SOLAR_OFFSET, np.float32)
    calibration = {
        "radiance_scales": _SOLAR_SCALE * np.array(white, np.float32),
        "radiance_offsets": offsets,
        "reflectance_scales": np.full_like(offsets, _SOLAR_SCALE),
        "reflectance_offsets": offsets,
    }
    _put_bands(file, name, dim, centres, counts, calibration)


def _digitise(counts: np.ndarray) -> np.ndarray:
    return np.where(counts > 32767, _SATURATED, np.maximum(np.rint(counts), 0))


def _put_bands(
    file: GranuleFile,
    name: str,
    dim: str,
    bands: Collection[str],
    counts: np.ndarray,
    calibration: Mapping[str, np.ndarray],
) -> None:
    dims = [dim + _L1B, "10*nscans" + _L1B, "Max_EV_frames" + _L1B]
    labels = {"band_names": ",".join(bands), "radiance_units": _RADIANCE_UNITS}
    file.put(name, counts, _COUNTS, dims, **labels, **calibration)
    uncertainty = np.where(counts == _COUNTS.fill, np.uint8(255), np.uint8(2))
    uncertainty[counts == _SATURATED] = 15
    file.put(f"{name}_Uncert_Indexes", uncertainty, _UNCERTAINTY, dims)
