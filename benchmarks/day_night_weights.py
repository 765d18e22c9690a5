"""How well four overpasses give a 24-hour longwave mean, on real tower records.

    python benchmarks/day_night_weights.py STATIONS_FOLDER

Samples each tower at Terra's and Aqua's local times, passes the samples through the cube's own
daily reduction, and compares with the measured UTC day and with plain weighting by day length.
"""

import sys
from pathlib import Path

import numpy as np

from lwcube._gridding.blocks import BLOCK, Block
from lwcube._gridding.piece import Piece
from lwcube._gridding.region import Region
from lwcube._reduce.daily import daily_means
from lwcube._store.spec import CubeSpec, Variable
from lwcube.grids import GRIDS
from lwcube.physics import sun
from lwcube.stations import read_stations

LOCAL_HOURS = np.array([1.5, 10.5, 13.5, 22.5])
FLUX = Variable("flux", "W m-2", (0, 1600), "", None)
WHOLE_DAY = Variable("flux_24h", "W m-2", (0, 1600), "", None, day_night_of="flux")
SPEC = CubeSpec("", {}, "1km", Region(), "", 2, ("daily",), (FLUX, WHOLE_DAY), (), "")


def as_the_cube_does(
    lon: float, lat: float, day: np.datetime64, seconds: np.ndarray, samples: np.ndarray
) -> float:
    (block_row, row), (block_column, column) = (
        divmod(int(n), BLOCK) for n in GRIDS["1km"].cell(lon, lat)
    )
    cell, none = np.int32([row * BLOCK + column]), np.zeros(0)
    pieces = [
        (Piece(none, none, none, cell, np.int16([0]), none, {"flux": np.int16([steps])}), start)
        for start, steps in zip(seconds, np.rint(samples / FLUX.step), strict=True)
    ]
    means = daily_means(SPEC, Block(block_row, block_column), day.item().date(), pieces)
    return means["flux_24h"][row, column] * FLUX.step if "flux_24h" in means else np.nan


def main() -> None:
    folder = Path(sys.argv[1])
    stations = read_stations(
        folder, sites=folder / "MANIFEST.tsv", timestamps="end", on_error=lambda _: None
    )
    for station in stations:
        seconds = ((LOCAL_HOURS - station.lon / 15) % 24 * 3600).astype(int)
        for name in (name for name in ("lwup", "lwdn") if name in station):
            series = station[name]
            days = np.unique(series.start.astype("datetime64[D]")).astype("datetime64[s]")
            measured = series.means(days, days + 86400)
            samples = np.stack([series.at(days + offset) for offset in seconds], axis=1)
            usable = np.isfinite(measured + samples.sum(axis=1)) & (np.ptp(samples, axis=1) > 0)
            if usable.sum() < 100:
                continue
            days, samples, measured = days[usable], samples[usable], measured[usable]
            lit = sun.lit_fraction(days + 43200, station.lat)
            plain = lit * samples[:, 1:3].mean(axis=1) + (1 - lit) * samples[:, ::3].mean(axis=1)
            ours = [
                as_the_cube_does(station.lon, station.lat, day, seconds, row)
                for day, row in zip(days, samples, strict=True)
            ]
            errors = np.array([ours, plain])[:, np.isfinite(ours)] - measured[np.isfinite(ours)]
            bias, rmse = errors.mean(axis=1), np.sqrt(np.square(errors).mean(axis=1))
            print(
                f"{station.id} {name}, {errors.shape[1]} days: bias / RMSE {bias[0]:+.1f} / "
                f"{rmse[0]:.1f} W m-2; by day length alone {bias[1]:+.1f} / {rmse[1]:.1f}"
            )


if __name__ == "__main__":
    main()
