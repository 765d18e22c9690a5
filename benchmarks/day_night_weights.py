"""How well a few overpasses give a 24-hour longwave mean, on real tower records.

    python benchmarks/day_night_weights.py STATIONS_FOLDER

Samples each tower at Terra's and Aqua's local times, by the rule of docs/cube-format.md, and
compares with the measured UTC day. Each tower counts alike. It also gives the share of errors
within the cube's sampling error, and how far daily means stray within a month.
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from allsky_towers import TOWERS, plain_table

from lwcube._aggregate.sampling import BETWEEN_DAYS, WITHIN_DAY
from lwcube.physics import sun

DAYS = [(10.5,), (13.5,), (10.5, 13.5)]
NIGHTS = [(22.5,), (1.5,), (22.5, 1.5)]


def trials(hourly: pd.Series, lon: float, lat: float) -> pd.DataFrame:
    by_hour = hourly.groupby([hourly.index.floor("D"), hourly.index.hour]).mean().unstack().dropna()
    lit = sun.lit_fraction(by_hour.index.to_numpy() + np.timedelta64(12, "h"), lat)
    rows = []
    for days, nights in itertools.product(DAYS, NIGHTS):
        day, night = (
            by_hour[[int((hour - lon / 15) % 24) for hour in half]].mean(axis=1)
            for half in (days, nights)
        )
        height = np.maximum(1 - np.square((days[0] - 12) / (12 * lit)), 0.01)
        mean = night + lit * np.minimum(1, 2 / (3 * height)) * (day - night)
        error = mean - by_hour.mean(axis=1)
        rows.append(pd.DataFrame({"n": len(days + nights), "contrast": day - night, "e": error}))
    return pd.concat(rows)


def main(folder: Path) -> None:
    towers = [plain_table(folder, *tower).set_index("start_utc") for tower in TOWERS.items()]
    for flux, model in WITHIN_DAY.items():
        figures = []
        for tower in towers:
            hourly = tower.lwdn - tower.lwup if flux == "lwnet" else tower[flux]
            t = trials(hourly, tower.lon.iloc[0], tower.lat.iloc[0])
            covered = (t.e**2 <= model.variance(t.n, t.contrast)).mean()
            within_month = hourly.resample("D").sum(min_count=24).div(24).resample("MS").var()
            squares = [(t.e[t.n == n] ** 2).mean() for n in (2, 4)]
            figures.append([*squares, within_month.mean(), covered])
        *variances, covered = np.mean(figures, axis=0)
        two, four, between = np.sqrt(variances)
        print(
            f"{flux}: RMSE {two:.1f} from two overpasses and {four:.1f} from four, {covered:.0%} "
            f"covered; days stray by {between:.0f} (the cube has {BETWEEN_DAYS[f'{flux}_24h']:g})"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
