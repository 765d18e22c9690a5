"""NASA's Level 2 products: the truth plus noise, missing where the real product would be."""

import netCDF4
import numpy as np

from lwcube.formats.scan_times import utc_to_tai93
from lwcube.simulate import Scene
from lwcube_viirs._scene import _common
from lwcube_viirs._scene._nasa_arrays import PLANE, add, add_positions

_CELL = 8
# QC for each class of the cloud mask: cloud, cloud, near cloud and best. Then that of the sea.
_LST_FLAGS, _SEA_FLAGS = np.array([50, 50, 65249, 65216], np.uint16), np.uint16(7)


def cloud_mask(file: netCDF4.Dataset, scene: Scene) -> None:
    add_positions(file, scene)
    mask = _common.without_bow_tie(scene.clear_confidence.astype(np.int8), -1)
    add(file, "geophysical_data/Integer_Cloud_Mask", mask, -1, (0, 3))


def cloud(file: netCDF4.Dataset, scene: Scene) -> None:
    add_positions(file, scene)
    truth, cloudy = scene.truth, scene.clear_confidence < 2
    first = 1 | scene.clear_confidence << 1 | scene.daylit << 3 | truth.land * 0b11000000
    mask = np.zeros((*first.shape, 2), np.uint8)
    mask[..., 0] = _common.without_bow_tie(first, 0)
    dimensions = (*PLANE, file.createDimension("number_of_cloud_mask_bytes", 2).name)
    add(file, "geophysical_data/Cloud_Mask", mask, 0, (1, 255), dimensions)

    top = truth.cloud_top_temperature + scene.noise("cloud top")
    thickness = truth.cloud_optical_thickness * (1 + 0.05 * scene.noise("cloud thickness"))
    for name, values, found, highest, scale, offset in (
        ("Top_Temperature", top, cloudy, 32767, 0.007935, 100),
        ("Top_Pressure", truth.cloud_top_pressure, cloudy, 11000, 0.1, 0),
        ("Effective_Emissivity", truth.cloud_emissivity, cloudy, 100, 0.01, 0),
        ("Optical_Thickness", thickness, cloudy & scene.daylit, 15000, 0.01, 0),
    ):
        where = f"geophysical_data/Cloud_{name}"
        _pack(file, where, values, found, np.int16(-9999), (0, highest), scale, offset)


def land_temperature(file: netCDF4.Dataset, scene: Scene) -> None:
    file.StartTime = f"{scene.start:%F %T}.000"
    swath, truth = "VIIRS_Swath_LSTE", scene.truth
    add(file, f"{swath}/Geolocation Fields/longitude", scene.lon, -999, (-180, 180))
    add(file, f"{swath}/Geolocation Fields/latitude", scene.lat, -999, (-90, 90))
    flags = np.where(truth.land, _LST_FLAGS[scene.clear_confidence], _SEA_FLAGS)
    add(file, f"{swath}/Data Fields/QC", _common.without_bow_tie(flags, 15), None, (0, 65535))

    found, error = flags & 3 < 2, 0.4 + 0.1 * truth.water_vapour
    skin = truth.skin_temperature + error * scene.noise("land temperature")
    near_11, near_12 = (truth.emissivity(_common.WAVELENGTHS[band]) for band in ("M15", "M16"))
    for name, values, where, fill, valid, scale, offset in (
        ("LST", skin, found, np.uint16(0), (7500, 65535), 0.02, 0),
        ("LST_err", error, found, np.uint8(0), (1, 255), 0.04, 0),
        ("Emis_15", near_11, found, np.uint8(0), (1, 255), 0.002, 0.49),
        ("Emis_16", near_12, found, np.uint8(0), (1, 255), 0.002, 0.49),
        ("View_angle", scene.view_zenith, np.True_, np.uint8(255), (0, 180), 0.5, 0),
    ):
        _pack(file, f"{swath}/Data Fields/{name}", values, where, fill, valid, scale, offset)


def aerosol(file: netCDF4.Dataset, scene: Scene) -> None:
    middle = slice(_CELL // 2, None, _CELL)
    cells = scene.subset(middle, middle)
    rows, columns = cells.lon.shape
    clear = (scene.clear_confidence >= 2).reshape(rows, _CELL, columns, _CELL).mean(axis=(1, 3))
    found = (clear > 0.2) & cells.daylit & (cells.truth.snow < 0.1)
    depth = cells.truth.aerosol_optical_depth
    depth = np.maximum(depth + (0.02 + 0.1 * depth) * cells.noise("aerosol"), 0)
    quality = np.where(cells.truth.cloudy, 2, 3).astype(np.int32) * found

    axes = "Idx_Atrack", "Idx_Xtrack"
    for axis, size in zip(axes, (rows, columns), strict=True):
        file.createDimension(axis, size)
    add(file, "Longitude", cells.lon, -999, (-180, 180), axes)
    add(file, "Latitude", cells.lat, -999, (-90, 90), axes)
    seconds = np.repeat(utc_to_tai93(cells.time)[:, None], columns, axis=1)
    add(file, "Scan_Start_Time", seconds, -999, (0, 4e9), axes)
    stem, best = "Aerosol_Optical_Thickness", np.where(found, depth, -999).astype(np.float32)
    add(file, f"{stem}_550_Land_Ocean_Best_Estimate", best, -999, (0, 5), axes)
    add(file, f"{stem}_QA_Flag_Land", quality * cells.truth.land, 0, (1, 3), axes)
    add(file, f"{stem}_QA_Flag_Ocean", quality * ~cells.truth.land, 0, (1, 3), axes)


def _pack(
    file: netCDF4.Dataset,
    name: str,
    values: np.ndarray,
    found: np.ndarray | np.bool_,
    fill: np.integer,
    valid: tuple[int, int],
    scale: float,
    offset: float,
) -> None:
    """As integers of the type of `fill`, which stands wherever nothing was `found`."""
    stored = np.where(found, np.rint((values - offset) / scale).clip(*valid), fill)
    stored = _common.without_bow_tie(stored.astype(fill.dtype), int(fill))
    packing = {"scale_factor": np.float32(scale), "add_offset": np.float32(offset)}
    add(file, name, stored, int(fill), valid, PLANE, **packing)
