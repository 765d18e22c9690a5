"""The 24-hour means of an 8-day period or a month, where they are more than a mean of days."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from lwcube._aggregate.sampling import BETWEEN_DAYS, WITHIN_DAY, variance_of_missing_days
from lwcube._cube.spec import DAY_WEIGHT, CubeSpec, StoredArray, Variable, passes_of
from lwcube.physics import sun

Arrays = dict[str, np.ndarray]


def complete_period(
    spec: CubeSpec, grid: str, lat: np.ndarray, days: Sequence[date], means: Arrays
) -> Arrays:
    """One chunk's `means` of days, with pooled 24-hour means and their sampling error.

    `lat` is the latitude of each row, in degrees.
    """
    layout = spec.arrays(grid)
    noons = np.array(days, "datetime64[D]") + np.timedelta64(12, "h")
    lit = sun.lit_fraction(noons, lat[:, None])
    # In polar day and night, the passes are not the two halves that a day's mean is made of.
    sun_rises = ((lit > 0) & (lit < 1)).all(axis=1, keepdims=True)
    means = dict(means)
    for variable in spec.variables:
        name, error = variable.name, f"{variable.name}_uncertainty"
        if error in means and name in BETWEEN_DAYS:
            missing_days = variance_of_missing_days(name, means[f"{name}_count"], len(days))
            deviation = np.sqrt(layout[error].unpack(means[error]) ** 2 + missing_days)
            means[error] = layout[error].pack(deviation)
        if spec.pooled and variable.day_night_of:
            for key, pooled in _pool(variable, layout, means, len(days)).items():
                blank = layout[key].blank(pooled.shape)
                means[key] = np.where(sun_rises, pooled, means.get(key, blank))
    return means


def _pool(
    variable: Variable, layout: Mapping[str, StoredArray], means: Arrays, length: int
) -> Arrays:
    """The rule of a day's mean, on the period's mean day and mean night."""
    name, flux = variable.name, str(variable.day_night_of)
    by_day, by_night = passes_of(flux)
    if not {by_day, by_night, DAY_WEIGHT} <= means.keys():
        return {}

    def read(key: str) -> np.ndarray:
        return layout[key].unpack(means[key])

    contrast = read(by_day) - read(by_night)
    mean = read(by_night) + read(DAY_WEIGHT) * contrast
    days, nights = means[f"{by_day}_count"], means[f"{by_night}_count"]
    # The mean is as weak as its weaker half.
    seen = np.minimum(days, nights)
    pooled = {name: layout[name].pack(mean), f"{name}_count": seen}
    if (coverage := f"{name}_coverage") in layout:
        pooled[coverage] = np.minimum(means[f"{by_day}_coverage"], means[f"{by_night}_coverage"])
    if variable.uncertainty and f"{flux}_uncertainty" in means:
        variance = (
            read(f"{flux}_uncertainty") ** 2
            + WITHIN_DAY[flux].variance(days + nights, contrast)
            + variance_of_missing_days(name, seen, length)
        )
        pooled[f"{name}_uncertainty"] = layout[f"{name}_uncertainty"].pack(np.sqrt(variance))
    return pooled
