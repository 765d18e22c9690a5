"""Writes granules for the toy plugin, and reads cubes back with plain xarray."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pyproj
import xarray as xr

TOY_PLUGIN = str(Path(__file__).parent / "toy")
SPHERE = pyproj.Geod(a=6371007.181, f=0)
SINUSOIDAL = pyproj.Proj("+proj=sinu +R=6371007.181")


def lattice(lon=15.0, lat=47.0, shape=(20, 30), across=1.0, along=1.0, heading=10.0):
    """Pixel centres around a point, `across` and `along` km apart."""
    rows, columns = np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2
    origin = np.full(shape, lon), np.full(shape, lat), np.full(shape, heading)
    track_lon, track_lat, back = SPHERE.fwd(*origin, rows * along * 1000)
    east, north, _ = SPHERE.fwd(track_lon, track_lat, back - 90, columns * across * 1000)
    return east.astype(np.float32), north.astype(np.float32)


def write(
    folder,
    start="2020-07-01T10:30",
    value=300.0,
    *,
    where=None,
    platform="one",
    version="a",
    product="VALUE",
    seconds=0,
    delay=0,
):
    lon, lat = lattice() if where is None else where
    name = f"{product}.{platform}.{datetime.fromisoformat(start):%Y%m%dT%H%M%S}.{version}.toy"
    Path(folder).mkdir(parents=True, exist_ok=True)
    with open(Path(folder) / name, "wb") as file:
        value = np.broadcast_to(np.float32(value), lon.shape)
        seconds = np.broadcast_to(seconds, len(lon))
        np.savez(file, lon=lon, lat=lat, value=value, seconds=seconds, delay=delay)
    return Path(folder) / name


def group(cube, name="1km/daily"):
    return xr.open_zarr(cube, group=name, chunks=None)


def at(cube, name="1km/daily", lon=15.0, lat=47.0):
    """The series of the cell that holds a point, placed by pyproj."""
    x, y = SINUSOIDAL(lon, lat)
    place = {"lon": lon, "lat": lat} if name.startswith("1deg") else {"x": x, "y": y}
    return group(cube, name).sel(place, method="nearest").load()


def around(cube, name="1km/daily", lon=15.0, lat=47.0, km=60):
    x, y = SINUSOIDAL(lon, lat)
    reach = km * 1000
    return (
        group(cube, name).sel(x=slice(x - reach, x + reach), y=slice(y + reach, y - reach)).load()
    )


def contents(cube):
    """Every byte that a reader can see, and the pieces: all but the ledger, which names paths."""
    files = {str(p.relative_to(cube)): p for p in Path(cube).rglob("*") if p.is_file()}
    return {
        key: path.read_bytes()
        for key, path in files.items()
        if not key.startswith("_lwcube/") or "/pieces/" in key or key.endswith(".partial")
    }


def written_times(cube):
    return {
        str(p.relative_to(cube)): p.stat().st_mtime_ns for p in Path(cube).rglob("*") if p.is_file()
    }
