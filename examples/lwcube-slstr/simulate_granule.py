"""Writes a small SIMULATED SLSTR granule, for trying the reader without a download.

    python simulate_granule.py FOLDER

It has the files and variables that satpy's slstr_l1b opens, and no others. The landscape is
lwcube's invented one, on a plain 1 km lattice and not on a real orbit.
"""

import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import xarray as xr
from lwcube_slstr import BANDS, SUMMARY_CLOUD

from lwcube import simulate
from lwcube.physics import planck
from lwcube.plugin import Instrument

START = datetime(2020, 7, 1, 9, 30)
ROWS, COLUMNS, TIE_STEP = 120, 161, 16
END = START + timedelta(seconds=0.15 * ROWS)
HEIGHT = 815  # km


def view_zenith(across: np.ndarray) -> np.ndarray:
    """Degrees, at some km from the ground track, over a flat Earth."""
    return np.degrees(np.arctan(np.abs(across) / HEIGHT))


def make_scene() -> tuple[simulate.Scene, np.ndarray, np.ndarray]:
    """The scene around 10°E 45°N, and each pixel's km along and across the track."""
    along, across = np.mgrid[:ROWS, 360 : 360 - COLUMNS : -1].astype(np.float32)
    lat = 45 - (along - along.mean()) / 111.2
    lon = 10 - (across - across.mean()) / 111.2 / np.cos(np.radians(lat))
    time = np.datetime64(START) + np.arange(ROWS) * np.timedelta64(150, "ms")
    world, instrument = simulate.World(land_fraction=1, cloud_cover=0.3), Instrument("slstr", "s3a")
    geometry = view_zenith(across), np.full_like(lon, 90), np.hypot(across, HEIGHT)
    return simulate.Scene(world, instrument, START, time, lon, lat, *geometry), along, across


def write(parent: Path) -> Path:
    scene, along, across = make_scene()
    times = "_".join(f"{time:%Y%m%dT%H%M%S}" for time in (START, END, END))
    folder = parent / f"S3A_SL_1_RBT____{times}_0018_060_079_2160_SIM_O_NT_004.SEN3"
    folder.mkdir(parents=True, exist_ok=True)
    ties = np.s_[:, ::TIE_STEP]
    cloudy = scene.clear_confidence < 2
    files = {
        "geodetic_in": {"longitude_in": scene.lon, "latitude_in": scene.lat},
        "flags_in": {"confidence_in": np.uint16(SUMMARY_CLOUD) * cloudy},
        "geometry_tn": {"sat_zenith_tn": scene.view_zenith[ties]},
        "cartesian_tx": {"x_tx": 1000 * across[ties], "y_tx": 1000 * along[ties]},
        "cartesian_in": {"x_in": 1000 * across, "y_in": 1000 * along},
        "indices_in": {"detector_in": (along % 2).astype(np.uint8)},
        "cartesian_an": {},
        "viscal": {},
    }
    for band, (centre, _) in BANDS["S3A"].items():
        kelvin = planck.brightness_temperature(centre, scene.thermal_radiance(centre))
        files[f"{band}_BT_in"] = {f"{band}_BT_in": kelvin}
    attributes = {
        "start_time": f"{START:%Y-%m-%dT%H:%M:%S.%fZ}",
        "stop_time": f"{END:%Y-%m-%dT%H:%M:%S.%fZ}",
        "lwcube_simulated": "true",
    }
    for name, arrays in files.items():
        units = {"units": "K"} if "_BT_" in name else {}
        variables = {key: (("rows", "columns"), values, units) for key, values in arrays.items()}
        xr.Dataset(variables, attrs=attributes).to_netcdf(folder / f"{name}.nc")
    return folder


if __name__ == "__main__":
    print(write(Path(sys.argv[1])))
