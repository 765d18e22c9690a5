"""What all figures share: colours, and how units, degrees and dates are written."""

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

OURS, THEIRS = "#0072b2", "#d55e00"
NO_DATA = "0.88"
DIVERGING = "RdBu_r"
PLATE = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "boxstyle": "round"}


def quantity(name: object, units: str) -> str:
    return str(name) if units in ("", "1") else f"{name} ({units.replace('m-2', 'm⁻²')})"


def latitude_name(value: float, _: int | None = None) -> str:
    return f"{abs(round(value, 3)):g}°{'N' if value > 0 else 'S' if value < 0 else ''}"


def longitude_name(value: float, _: int | None = None) -> str:
    value = round((value + 180) % 360 - 180, 3)
    return f"{abs(value):g}°{'' if value in (0, -180) else 'E' if value > 0 else 'W'}"


def degree_ticks(degrees: np.ndarray, most: int) -> MaxNLocator:
    """Round steps that divide 180, so that they stay even across the date line."""
    wide = np.ptp(degrees) > 20 * most
    return MaxNLocator(most, steps=[1, 3, 6, 9, 10] if wide else [1, 2, 5, 10])


def date_axis(ax: Axes) -> None:
    locator = dates.AutoDateLocator(tz="UTC", minticks=2, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz="UTC"))
    ax.set_xlabel("Time (UTC)")
