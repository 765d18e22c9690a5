"""Arrays in NASA's netCDF-4 layouts."""

from typing import Any

import netCDF4
import numpy as np

from lwcube.formats.scan_times import utc_to_tai93
from lwcube.simulate import Scene
from lwcube_viirs._instrument import COLUMNS, ROWS_PER_SCAN
from lwcube_viirs._scene import _common

PLANE = ("number_of_lines", "number_of_pixels")


def add(
    file: netCDF4.Dataset,
    name: str,
    values: np.ndarray,
    fill: float | None,
    valid: tuple[float, float],
    dimensions: tuple[str, ...] = PLANE,
    **attributes: Any,
) -> None:
    chunks = (ROWS_PER_SCAN, COLUMNS) if dimensions == PLANE else None
    variable = file.createVariable(
        name, values.dtype, dimensions, zlib=True, complevel=1, chunksizes=chunks, fill_value=fill
    )
    variable.set_auto_maskandscale(False)
    low, high = np.array(valid, values.dtype)
    variable.setncatts({"valid_min": low, "valid_max": high, **attributes})
    variable[:] = values


def add_times(file: netCDF4.Dataset, seconds: np.ndarray, epoch: str) -> None:
    name = "scan_line_attributes/scan_start_time"
    described = {"long_name": f"Scan start time ({epoch})", "units": "seconds"}
    add(file, name, seconds, -999.9, (0, 4e9), ("number_of_scans",), **described)


def add_positions(file: netCDF4.Dataset, scene: Scene) -> None:
    add_times(file, utc_to_tai93(_common.scan_times(scene)), "TAI93")
    add(file, "geolocation_data/longitude", scene.lon, -999.9, (-180, 180), units="degrees_east")
    add(file, "geolocation_data/latitude", scene.lat, -999.9, (-90, 90), units="degrees_north")
