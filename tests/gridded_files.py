"""Writes tiles and reanalysis in their archives' layouts, with invented values."""

import netCDF4
import numpy as np
from pyhdf.SD import SD, SDC

from lwcube.plugin import Instrument, Swath

GAUSSIAN_LAT = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(94)[0]))[::-1]
GAUSSIAN_LON = np.arange(192) * 1.875


def points(lon, lat, time, **fields):
    """A swath of one row."""
    lon, lat = np.broadcast_arrays(*np.atleast_2d(np.float32(lon), np.float32(lat)))
    return Swath(
        instrument=Instrument("modis", "terra"),
        lon=lon,
        lat=lat,
        time=np.array([time], "datetime64[ms]"),
        rows_per_scan=1,
        fields={name: np.full(lon.shape, value, np.float32) for name, value in fields.items()},
    )


def write_tile(path, arrays, size=1200, **attributes):
    """`arrays` maps each name to one stored number."""
    file = SD(str(path), SDC.WRITE | SDC.CREATE)
    for name, value in arrays.items():
        array = file.create(name, SDC.INT16, (size, size))
        array.setcompress(SDC.COMP_DEFLATE, 1)
        array[:] = np.full((size, size), value, np.int16)
        for key, number in attributes.items():
            setattr(array, key, number)
        array.endaccess()
    file.end()
    return path


def write_albedo(folder, day, tile, albedo):
    arrays = {f"Albedo_{sky}_shortwave": round(albedo * 1000) for sky in ("BSA", "WSA")}
    return write_tile(
        folder / f"MCD43B3.A{day}.{tile}.005.2021001000000.hdf", arrays, scale_factor=0.001
    )


def write_reanalysis(
    path,
    variables,
    times,
    *,
    lat=GAUSSIAN_LAT,
    lon=GAUSSIAN_LON,
    axes=("time", "lat", "lon"),
    since="hours since 1800-01-01 00:00:0.0",
    extra=None,
    packed=False,
    title="4x daily NMC reanalysis",
    **attributes,
):
    """`variables` maps each name to values that broadcast to (time, [extra,] lat, lon)."""
    stamps = netCDF4.date2num(np.array(times, "datetime64[s]").tolist(), since, "standard")
    coordinates = [*zip(axes, (stamps, lat, lon), strict=True)]
    coordinates[1:1] = [extra] if extra else []
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC" if packed else "NETCDF4") as file:
        file.title = title
        for name, values in coordinates:
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        file[axes[0]].units = since
        for name, values in variables.items():
            variable = file.createVariable(name, "i2" if packed else "f4", tuple(file.dimensions))
            if packed:
                variable.setncatts({"scale_factor": 0.01, "add_offset": 477.65})
                variable.missing_value = np.int16(32766)
            values = np.broadcast_to(values, variable.shape)
            variable[:] = np.ma.array(np.nan_to_num(values, nan=300), mask=np.isnan(values))
            variable.setncatts({"units": "kg/kg" if name == "shum" else "degK"} | attributes)
    return path
