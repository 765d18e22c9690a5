"""The step in chen's daily mean across its day-length threshold, on the scene simulator's worlds.

    python benchmarks/chen_threshold.py [MODEL_FILE]

Points around the threshold's parallel are seen by all of a day's Terra and Aqua overpasses. The
step is the mean within 0.03 of lit share above the threshold, less that within 0.03 below it.
"""

import itertools
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from lwcube import simulate
from lwcube.plugin import Instrument, Swath
from lwcube_chen import science
from lwcube_chen._algorithm import Chen, ChenOptions
from lwcube_chen._simulation.overpasses import overpasses

TARGET = 10.0
WINDOW = 0.03
SOLAR_MICROMETRES = (0.645, 0.858, 0.469, 0.555, 1.24, 1.64, 2.13, 0.94)
THERMAL_MICROMETRES = (6.77, 7.34, 8.53, 9.73, 11.02, 12.03, 13.36, 13.68, 13.91, 14.2)
SEEDS = range(31, 36)
NORTHERN_DAYS = ("2022-01-28", "2022-02-22", "2022-10-17", "2022-11-10")
SOUTHERN_DAYS = ("2022-04-20", "2022-05-12", "2022-08-03", "2022-08-22")


def swath_of(scene: simulate.Scene, rows_per_scan: int) -> Swath:
    angles = ("solar_zenith", "solar_azimuth", "view_zenith", "view_azimuth")
    fields = {name: getattr(scene, name) for name in angles}
    fields["elevation"] = scene.truth.elevation
    fields |= zip(science.SOLAR, map(scene.reflectance, SOLAR_MICROMETRES), strict=True)
    fields |= zip(science.THERMAL, map(scene.thermal_radiance, THERMAL_MICROMETRES), strict=True)
    place = {name: getattr(scene, name) for name in ("instrument", "lon", "lat", "time")}
    return Swath(**place, rows_per_scan=rows_per_scan, fields=fields)


def points_near_threshold(day: str, random: np.random.Generator, count: int = 2000) -> pd.DataFrame:
    lat = np.concatenate([np.arange(-90, -60, 0.01), np.arange(60, 90, 0.01)])
    above = science.day_length_ratio(day, lat) - science.THRESHOLD
    chosen = random.choice(np.flatnonzero(np.abs(above) < WINDOW), count)
    place = {
        "lon": random.uniform(-180, 180, count),
        "lat": lat[chosen],
        "above": above[chosen] > 0,
    }
    return pd.DataFrame(place).assign(time=np.datetime64(day, "s"))


def scene_of(world: simulate.World, platform: str, seen: pd.DataFrame) -> simulate.Scene:
    """A scene one pixel wide, with a row for each overpass of each point."""

    def looking_from(azimuth: np.ndarray) -> simulate.Scene:
        instrument, time = Instrument("modis", platform), seen["time"].to_numpy()
        geometry = lon, lat, zenith, azimuth, np.zeros_like(lon)
        return simulate.Scene(world, instrument, time.min().item(), time, *geometry)

    lon, lat, zenith, relative = (
        seen[[name]].to_numpy("f4") for name in ("lon", "lat", "view_zenith", "relative_azimuth")
    )
    return looking_from(looking_from(relative).solar_azimuth + relative)


def daily_means(world: simulate.World, points: pd.DataFrame, options: ChenOptions) -> np.ndarray:
    everything = overpasses(points.assign(point=range(len(points))), np.random.default_rng(0))
    total, weight_sum = np.zeros((2, len(points)))
    for platform, seen in everything.groupby("platform"):
        result = Chen().retrieve(swath_of(scene_of(world, platform, seen), len(seen)), options)
        rn = result["rn_24h"].ravel()
        weight = np.maximum(result.get("rn_24h_weight", np.ones_like(rn)).ravel(), 0.001)
        used = np.isfinite(rn)
        np.add.at(total, seen["point"][used], (weight * rn)[used])
        np.add.at(weight_sum, seen["point"][used], weight[used])
    return total / np.where(weight_sum > 0, weight_sum, np.nan)


def measure(world: simulate.World, day: str, model: Path | None = None) -> dict[str, float]:
    """Steps in W m-2, with the handover and without, and the RMSE below the threshold."""
    points = points_near_threshold(day, np.random.default_rng(world.seed))
    above = points["above"].to_numpy()
    truth = world.daily_mean(points["lon"], points["lat"], day, samples=12)["rn"]
    figures = {"true step": truth[above].mean() - truth[~above].mean()}
    for name, blend in {"handover": None, "abrupt": 0}.items():
        rn = daily_means(world, points, ChenOptions(model=model, blend=blend))
        figures[f"{name} step"] = np.nanmean(rn[above]) - np.nanmean(rn[~above])
        figures[f"{name} RMSE"] = np.sqrt(np.nanmean((rn - truth)[~above] ** 2))
    return figures


def main(model: Path | None) -> int:
    warnings.filterwarnings("ignore", "The chen model is trained on simulated")
    misses = 0
    for cover in (0, 0.35, 0.65, 1):
        cases = pd.DataFrame(
            measure(simulate.World(seed, cloud_cover=cover), day, model)
            for seed, day in itertools.product(SEEDS, NORTHERN_DAYS + SOUTHERN_DAYS)
        )
        over = (cases.filter(like="step").abs() > TARGET).sum().rename(f"over {TARGET:g}")
        table = pd.concat([cases.agg(["mean", "min", "max"]).T, over], axis=1)
        print(
            f"Cloud cover {cover:.0%}, {len(cases)} cases\n{table.round(1).to_string(na_rep='')}\n"
        )
        misses += over["handover step"]
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else None))
