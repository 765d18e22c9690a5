"""The daily 1 km `cheng` product as a practised user would build it with satpy and pyresample.

    python benchmarks/_satpy_pipeline.py ewa|nearest|nearest-tuned OUT.zarr GRANULE_FOLDER...

It is given every advantage. It borrows lwcube's equations and coefficients, reads each array
once, resamples two fields onto only the cells around each granule, and keeps the day in memory.
It makes no uncertainties, flags, 24-hour means, coarser grids, overpass pieces or ledger.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

import dask
import numpy as np
import xarray as xr
from pyresample import AreaDefinition, SwathDefinition
from satpy import Scene

from lwcube import grids
from lwcube.models import load_model
from lwcube_cheng import science

GRID = grids.GRIDS["1km"]
CRS = {"proj": "sinu", "R": grids.EARTH_RADIUS}
BANDS = ("29", "31", "32")
FLUXES = ("lwup", "lwdn")
SETTINGS = {
    # Edge pixels are 4.8 × 2 km, so their corners lie 2.6 km from their centres.
    "nearest": {"resampler": "nearest", "radius_of_influence": 2600},
    # Without satpy's default mask, both fields share one search, and a cloudy cell does not
    # borrow from a clear neighbour.
    "nearest-tuned": {"resampler": "nearest", "radius_of_influence": 2600, "mask_area": False},
    "ewa": {"resampler": "ewa", "rows_per_scan": 10, "persist": True},
}


def read(folder: Path) -> tuple[dict[str, np.ndarray], dict]:
    def named(*products: str) -> list[str]:
        return [str(path) for product in products for path in folder.glob(f"M?D{product}.*")]

    level1 = Scene(named("021KM", "03"), reader="modis_l1b")
    level1.load(BANDS, calibration="radiance", resolution=1000)
    level1.load(["longitude", "latitude", "satellite_zenith_angle", "height"], resolution=1000)
    level2 = Scene(named("05_L2", "35_L2", "03"), reader="modis_l2")
    level2.load(["cloud_mask", "water_vapor_near_infrared"], resolution=1000)
    level2.load(["water_vapor_infrared"])
    lazy = {array.attrs["name"]: array.data for scene in (level1, level2) for array in scene}
    return dask.compute(lazy)[0], level1[BANDS[0]].attrs


def retrieve(swath: dict[str, np.ndarray], platform: str) -> dict[str, np.ndarray]:
    model = load_model(files("lwcube_cheng") / "models" / f"modis_{platform.lower()}.json")
    clear = swath["cloud_mask"] >= 2
    coarse = swath["water_vapor_infrared"].repeat(5, axis=0).repeat(5, axis=1)
    infrared = np.pad(coarse, ((0, 0), (0, 4)), constant_values=np.nan)[clear]
    near = swath["water_vapor_near_infrared"][clear]
    vapour = np.where(near > 0, near, infrared)

    radiances = [swath[band][clear] for band in BANDS]
    angle, lat = swath["satellite_zenith_angle"][clear], swath["latitude"][clear]
    lwup = science.linear_lwup(model.arrays["coefficients"], radiances, angle, lat)
    lwdn = science.hybrid_lwdn(lwup, vapour, radiances[0])
    high_and_dry = (swath["height"][clear] > 3000) & (vapour < 0.5)
    lwdn[high_and_dry] = science.power_law_lwdn(vapour[high_and_dry])

    fluxes = {name: np.full(clear.shape, np.nan, np.float32) for name in FLUXES}
    fluxes["lwup"][clear], fluxes["lwdn"][clear] = lwup, lwdn
    return fluxes


def grid(
    fluxes: dict[str, np.ndarray], lon: np.ndarray, lat: np.ndarray, resampler: str
) -> tuple[int, int, dict[str, np.ndarray]]:
    """The fluxes on the granule's own window of the global grid, with its first row and column."""

    def lazy(values: np.ndarray, **attrs: object) -> xr.DataArray:
        return xr.DataArray(values, dims=("y", "x"), attrs=attrs).chunk(y=1020)

    rows, columns = GRID.cell(lon[:, [0, -1, 677]], lat[:, [0, -1, 677]])
    ends, _ = GRID.cell(lon[[0, -1]], lat[[0, -1]])
    top, bottom = min(rows.min(), ends.min()) - 4, max(rows.max(), ends.max()) + 5
    left, right = columns.min() - 4, columns.max() + 5
    extent = GRID.x(left - 0.5), GRID.y(bottom - 0.5), GRID.x(right - 0.5), GRID.y(top - 0.5)
    area = AreaDefinition("window", "", "", CRS, right - left, bottom - top, extent)

    scene, swath = Scene(), SwathDefinition(lazy(lon, resolution=1000), lazy(lat, resolution=1000))
    for name, values in fluxes.items():
        scene[name] = lazy(values, area=swath)
    gridded = scene.resample(area, **SETTINGS[resampler])
    return top, left, dask.compute({name: gridded[name].data for name in FLUXES})[0]


def daily_means(days: dict[np.datetime64, list]) -> Iterator[xr.Dataset]:
    pieces = [(top, left, *f["lwup"].shape) for day in days.values() for top, left, f in day]
    rows = np.arange(min(p[0] for p in pieces), max(p[0] + p[2] for p in pieces))
    columns = np.arange(min(p[1] for p in pieces), max(p[1] + p[3] for p in pieces))
    for day in sorted(days):
        means = xr.Dataset(coords={"y": GRID.y(rows), "x": GRID.x(columns)})
        for name in FLUXES:
            total = np.zeros((len(rows), len(columns)), np.float32)
            count = np.zeros(total.shape, np.uint8)
            for top, left, fluxes in days[day]:
                values, seen = fluxes[name], np.isfinite(fluxes[name])
                window = np.s_[top - rows[0] :, left - columns[0] :]
                inside = np.s_[: values.shape[0], : values.shape[1]]
                np.add(total[window][inside], values, out=total[window][inside], where=seen)
                count[window][inside] += seen
            means[name] = ("y", "x"), np.divide(total, count, out=total)
            means[f"{name}_count"] = ("y", "x"), count
        means["lwnet"] = means["lwdn"] - means["lwup"]
        yield means.expand_dims(time=[day.astype("datetime64[ns]")]).chunk(y=1200, x=1200)


def main(resampler: str, out: str, *folders: str) -> None:
    days = defaultdict(list)
    for folder in folders:
        swath, attrs = read(Path(folder))
        fluxes = retrieve(swath, attrs["platform_name"])
        piece = grid(fluxes, swath["longitude"], swath["latitude"], resampler)
        days[np.datetime64(attrs["start_time"].date())].append(piece)
    for index, means in enumerate(daily_means(days)):
        means.to_zarr(out, zarr_format=2, append_dim="time" if index else None)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
