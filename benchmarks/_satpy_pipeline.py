"""The daily 1 km `cheng` product as a practised user would build it with satpy and pyresample.

    python benchmarks/_satpy_pipeline.py ewa|nearest[-lean] OUT.zarr GRANULE_FOLDER...

It borrows lwcube's retrieval, reads each array once, resamples onto only the cells around each
granule, and keeps the day in memory. It makes the three fluxes with their uncertainties and counts,
but no flags, 24-hour means, coarser grids, overpass pieces or ledger. The lean peers make LWUP and
LWDN alone: they are the least that satpy can be asked to do. For VIIRS, vapour is the nearest
value of MERRA-2, whose files lie in a folder named merra2 beside the granules.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import dask
import numpy as np
import xarray as xr
from pyresample import AreaDefinition, SwathDefinition
from satpy import Scene

from lwcube import grids
from lwcube.plugin import Instrument, Swath, find_algorithm

GRID = grids.GRIDS["1km"]
CRS = {"proj": "sinu", "R": grids.EARTH_RADIUS}
BANDS = ("29", "31", "32")
VIIRS_BANDS = ("M14", "M15", "M16")
FIELDS = {f"radiance_{band}": band for band in BANDS} | {
    "view_zenith": "satellite_zenith_angle",
    "elevation": "height",
    "clear_confidence": "cloud_mask",
    "water_vapour_nir": "water_vapor_near_infrared",
    "water_vapour_ir": "water_vapor_infrared",
}
LAYERS = [name + end for name in ("lwup", "lwdn", "lwnet") for end in ("", "_uncertainty")]
EWA = {"resampler": "ewa", "persist": True}
# Edge pixels are 4.8 × 2 km, so their corners lie 2.6 km from their centres.
NEAREST = {"resampler": "nearest", "radius_of_influence": 2600}
PEERS = {
    "ewa": (EWA, LAYERS),
    "nearest": (NEAREST, LAYERS),
    "ewa-lean": (EWA, ["lwup", "lwdn"]),
    # Without satpy's default mask, the fields share one search, and a cloudy cell does not borrow
    # from a clear neighbour.
    "nearest-lean": (NEAREST | {"mask_area": False}, ["lwup", "lwdn"]),
}


def read_modis(folder: Path) -> Swath:
    def named(*products: str) -> list[str]:
        return [str(path) for product in products for path in folder.glob(f"M?D{product}.*")]

    level1 = Scene(named("021KM", "03"), reader="modis_l1b")
    level1.load(BANDS, calibration="radiance", resolution=1000)
    level1.load(["longitude", "latitude", "satellite_zenith_angle", "height"], resolution=1000)
    level2 = Scene(named("05_L2", "35_L2", "03"), reader="modis_l2")
    level2.load(["cloud_mask", "water_vapor_near_infrared"], resolution=1000)
    level2.load(["water_vapor_infrared"])
    lazy = {array.attrs["name"]: array.data for scene in (level1, level2) for array in scene}
    (arrays,), attrs = dask.compute(lazy), level1[BANDS[0]].attrs
    fields = {ours: arrays[theirs] for ours, theirs in FIELDS.items()}
    instrument = Instrument("modis", attrs["platform_name"].lower())
    return as_swath(instrument, arrays["longitude"], arrays["latitude"], attrs, fields)


def read_viirs(folder: Path) -> Swath:
    level1 = Scene([*map(str, folder.glob("V??0[23]MOD.*"))], reader="viirs_l1b")
    level1.load(VIIRS_BANDS, calibration="radiance")
    level1.load(["m_lon", "m_lat", "satellite_zenith_angle"], resolution=742)
    (arrays,) = dask.compute({array.attrs["name"]: array.data for array in level1})
    lon, lat, attrs = arrays["m_lon"], arrays["m_lat"], level1[VIIRS_BANDS[0]].attrs
    fields = {f"radiance_{band.lower()}": arrays[band] for band in VIIRS_BANDS}
    fields["view_zenith"] = arrays["satellite_zenith_angle"]
    # satpy has neither of these.
    for name, pattern, group, array in (
        ("clear_confidence", "CLDMSK*", "geophysical_data", "Integer_Cloud_Mask"),
        ("elevation", "V??03MOD.*", "geolocation_data", "height"),
    ):
        with xr.open_dataset(next(folder.glob(pattern)), group=group) as file:
            fields[name] = file[array].to_numpy()
    start = attrs["start_time"]
    with xr.open_dataset(next((folder.parent / "merra2").glob(f"*{start:%Y%m%d}*"))) as file:
        vapour = file.TQV.sel(time=start, method="nearest") / 10
        row = np.rint((lat - float(vapour.lat[0])) / 0.5).astype(np.int32)
        column = np.rint((lon - float(vapour.lon[0])) / 0.625).astype(np.int32)
        fields["reanalysis_water_vapour"] = vapour.to_numpy()[row, column]
    platform = "snpp" if "NPP" in attrs["platform_name"] else "noaa20"
    return as_swath(Instrument("viirs", platform), lon, lat, attrs, fields)


def as_swath(
    instrument: Instrument, lon: np.ndarray, lat: np.ndarray, attrs: dict, fields: dict
) -> Swath:
    return Swath(
        instrument=instrument,
        lon=lon,
        lat=lat,
        time=np.full(len(lat), np.datetime64(attrs["start_time"], "s")),
        rows_per_scan=attrs["rows_per_scan"],
        fields={name: values.astype(np.float32, copy=False) for name, values in fields.items()},
    )


def grid(
    fluxes: dict[str, np.ndarray], lon: np.ndarray, lat: np.ndarray, settings: dict
) -> tuple[int, int, dict[str, np.ndarray]]:
    """The fluxes on the granule's own window of the global grid, with its first row and column."""
    scan, edges_and_middle = settings.get("rows_per_scan", 10), [0, -1, lon.shape[1] // 2]

    def lazy(values: np.ndarray, **attrs: object) -> xr.DataArray:
        return xr.DataArray(values, dims=("y", "x"), attrs=attrs).chunk(y=102 * scan)

    rows, columns = GRID.cell(lon[:, edges_and_middle], lat[:, edges_and_middle])
    ends, _ = GRID.cell(lon[[0, -1]], lat[[0, -1]])
    top, bottom = min(rows.min(), ends.min()) - 4, max(rows.max(), ends.max()) + 5
    left, right = columns.min() - 4, columns.max() + 5
    extent = GRID.x(left - 0.5), GRID.y(bottom - 0.5), GRID.x(right - 0.5), GRID.y(top - 0.5)
    area = AreaDefinition("window", "", "", CRS, right - left, bottom - top, extent)

    scene, swath = Scene(), SwathDefinition(lazy(lon, resolution=1000), lazy(lat, resolution=1000))
    for name, values in fluxes.items():
        scene[name] = lazy(values, area=swath)
    gridded = scene.resample(area, **settings)
    return top, left, dask.compute({name: gridded[name].data for name in fluxes})[0]


def daily_means(days: dict[np.datetime64, list]) -> Iterator[xr.Dataset]:
    pieces = [(top, left, *f["lwup"].shape) for day in days.values() for top, left, f in day]
    rows = np.arange(min(p[0] for p in pieces), max(p[0] + p[2] for p in pieces))
    columns = np.arange(min(p[1] for p in pieces), max(p[1] + p[3] for p in pieces))
    for day in sorted(days):
        means = xr.Dataset(coords={"y": GRID.y(rows), "x": GRID.x(columns)})
        for name in days[day][0][2]:
            total = np.zeros((len(rows), len(columns)), np.float32)
            count = np.zeros(total.shape, np.uint8)
            for top, left, fluxes in days[day]:
                values, seen = fluxes[name], np.isfinite(fluxes[name])
                window = np.s_[top - rows[0] :, left - columns[0] :]
                inside = np.s_[: values.shape[0], : values.shape[1]]
                np.add(total[window][inside], values, out=total[window][inside], where=seen)
                count[window][inside] += seen
            means[name] = ("y", "x"), np.divide(total, count, out=total)
            if not name.endswith("_uncertainty"):
                means[f"{name}_count"] = ("y", "x"), count
        yield means.expand_dims(time=[day.astype("datetime64[ns]")]).chunk(y=1200, x=1200)


def main(peer: str, out: str, *folders: str) -> None:
    settings, layers = PEERS[peer]
    days = defaultdict(list)
    cheng = find_algorithm("cheng")
    for folder in map(Path, folders):
        swath = (read_viirs if any(folder.glob("V??02MOD.*")) else read_modis)(folder)
        fluxes = cheng.retrieve(swath, cheng.options())
        fluxes = {name: fluxes[name] for name in layers}
        if settings["resampler"] == "ewa":
            settings = settings | {"rows_per_scan": swath.rows_per_scan}
        piece = grid(fluxes, swath.lon, swath.lat, settings)
        days[swath.time[0].astype("datetime64[D]")].append(piece)
    for index, means in enumerate(daily_means(days)):
        means.to_zarr(out, zarr_format=2, append_dim="time" if index else None)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
