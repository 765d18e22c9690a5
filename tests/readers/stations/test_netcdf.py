"""Made-up files, laid out as in CF 1.8 appendix H, PyFluxPro's output and pypromice's."""

import gzip

import netCDF4
import numpy as np
import pytest

from lwcube import InputError
from lwcube.stations import read_stations

HOURS = {"units": "hours since 2020-07-03 00:00:00"}
LWDN = {"standard_name": "surface_downwelling_longwave_flux_in_air", "units": "W m-2"}


def save(path, attributes=(), **variables):
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts(dict(attributes))
        for name, (axes, values, *own) in variables.items():
            values = np.array(values)
            for axis, size in zip(axes.split(), values.shape, strict=True):
                if axis not in dataset.dimensions:
                    dataset.createDimension(axis, size)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = dataset.createVariable(name, kind, axes.split())
            variable[...] = values
            variable.setncatts(*own or [{}])
    return path


STATIONS = {
    "name": ("station", ["A", "B"], {"cf_role": "timeseries_id"}),
    "lat": ("station", [45.0, 46.0]),
    "lon": ("station", [10.0, 11.0]),
}
LAYOUTS = {
    "orthogonal": {
        "time": ("time", [10, 11], HOURS),
        "x": ("station time", [[300, 301], [310, 311]], LWDN),
    },
    "transposed": {
        "time": ("time", [10, 11], HOURS),
        "x": ("time station", [[300, 310], [301, 311]], LWDN),
    },
    "incomplete": {
        "time": ("station obs", [[10, 11, np.nan], [10, 11, np.nan]], HOURS),
        "x": ("station obs", [[300, 301, 0], [310, 311, 0]], LWDN),
    },
    "contiguous": {
        "size": ("station", [2, 2], {"sample_dimension": "obs"}),
        "time": ("obs", [10, 11, 10, 11], HOURS),
        "x": ("obs", [300, 301, 310, 311], LWDN),
    },
    "indexed": {
        "which": ("obs", [0, 1, 0, 1], {"instance_dimension": "station"}),
        "time": ("obs", [10, 10, 11, 11], HOURS),
        "x": ("obs", [300, 310, 301, 311], LWDN),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_of_cf(tmp_path, layout):
    a, b = read_stations(save(tmp_path / "a.nc", **STATIONS, **LAYOUTS[layout]), timestamps="end")
    assert (a.id, a.lat, a["lwdn"].values.tolist()) == ("A", 45, [300, 301])
    assert (b.id, b.lon, b["lwdn"].values.tolist()) == ("B", 11, [310, 311])
    assert b.span == (np.datetime64("2020-07-03T09"), np.datetime64("2020-07-03T11"))


@pytest.mark.filterwarnings("error")
def test_bounds_zones_units_and_flags_in_a_gzipped_file(tmp_path):
    path = save(
        tmp_path / "a.nc",
        {"latitude": 45, "longitude": 10},
        time=("time", [10, 13], {"units": "hours since 2020-07-03 00:00 +02:00", "bounds": "b"}),
        b=("time two", [[9, 12], [12, 15]]),
        x=("time", [0.3, 0.4], LWDN | {"units": "kW m-2", "ancillary_variables": "state"}),
        state=("time", [1, 0], {"flag_values": [0, 1], "flag_meanings": "unchecked good_data"}),
    )
    path.write_bytes(gzip.compress(path.read_bytes()))
    [station] = read_stations(path)
    assert station["lwdn"].values.tolist() == [300]
    assert station.span == (np.datetime64("2020-07-03T07"), np.datetime64("2020-07-03T10"))


def test_ozflux_keeps_standard_time_and_no_filled_value(tmp_path):
    cube = "time latitude longitude"
    path = save(
        tmp_path / "a.nc",
        {"site_name": "Plain", "time_zone": "Australia/Adelaide", "altitude": "90m"},
        time=(
            "time",
            80365 + np.arange(25, 28) / 48,
            {"units": "days since 1800-01-01 00:00:00.0"},
        ),
        latitude=("latitude", [-34.0]),
        longitude=("longitude", [140.6]),
        Fld=(cube, [[[300]], [[310]], [[320]]], {"units": "W/m^2"}),
        Fld_QCFlag=(cube, [[[0]], [[10]], [[20]]]),
    )
    [station] = read_stations(path)
    assert (station.id, station.lon, station.elevation, station.utc_offset) == (
        "Plain",
        140.6,
        90,
        9.5,
    )
    assert station["lwdn"].values.tolist() == [300, 310]
    assert station.span[0] == np.datetime64("2020-01-13T02:30")  # 12:00 local, in summer


def test_promice_takes_corrected_shortwave_and_the_upper_boom(tmp_path):
    columns = {"dsr": 700, "dsr_cor": 620, "t_l": -5, "t_u": -2, "lat": 67.1, "lon": -48.8}
    series = {name: ("time", [value] * 2) for name, value in columns.items()}
    path = save(
        tmp_path / "a.nc", {"station_id": "KAN_M"}, time=("time", [13, 14], HOURS), **series
    )
    [station] = read_stations(path)
    assert (station.id, station.span[0]) == ("KAN_M", np.datetime64("2020-07-03T13"))
    assert (station["swdn"].values[0], station["air_temperature"].values[0]) == (620, 271.15)


def test_grids_and_profiles_are_not_taken_for_stations(tmp_path):
    time, values = ("time", [10, 11], HOURS), np.full((2, 2, 2), 300)
    axes = {"lat": ("lat", [45, 46]), "lon": ("lon", [10, 11])}
    with pytest.raises(InputError, match="no series of a radiative flux"):
        read_stations(save(tmp_path / "a.nc", time=time, x=("time lat lon", values, LWDN), **axes))
    with pytest.raises(InputError, match="varies along time, height"):
        read_stations(save(tmp_path / "b.nc", time=time, x=("time height", values[0], LWDN)))
