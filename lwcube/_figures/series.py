"""Draws time series."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from lwcube._figures.style import date_axis, quantity


def draw_series(
    lines: Mapping[str, pd.Series],
    *,
    title: str,
    units: str,
    joined: bool,
    limits: tuple[float, float] | None,
    simulated: bool,
) -> Figure:
    """A labelled line for each series, all of one variable and indexed by the same times."""
    figure = Figure((9.6, 4.2), dpi=150, layout="constrained")
    ax = figure.add_subplot()
    drawn = [ax.plot(line, "o-" if joined else "o", ms=3, lw=1)[0] for line in lines.values()]
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    for text in ax.legend(drawn, list(lines), **beside).get_texts():
        text.set_parse_math(False)
    first = next(iter(lines.values()))
    if first.index.nunique() == 1:  # matplotlib would span four years
        ax.set_xlim(*(first.index[0] + pd.Timedelta(days=days) for days in (-1, 1)))
    date_axis(ax)
    ax.set(ylabel=quantity(first.name, units), ylim=limits)
    ax.set_title(title, loc="left")
    if simulated:
        ax.set_title("Simulated input", loc="right", size=9)
    ax.grid(alpha=0.3)
    return figure
