"""The reports' figures, as PNG bytes. Nothing here touches pyplot's global state.

Station names stay out of the figures and go in the captions, where any script can be shown.
"""

import io
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from cartopy.crs import PlateCarree
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter, MaxNLocator

from lwcube._figures.backdrop import draw_backdrop, new_map
from lwcube._figures.coasts import draw_coasts
from lwcube._figures.frame import Frame, choose_frame
from lwcube._figures.style import (
    DIVERGING,
    NO_DATA,
    OURS,
    PLATE,
    THEIRS,
    date_axis,
    degree_ticks,
    latitude_name,
    longitude_name,
)

UNITS = "W m⁻²"
_DENSE = 2000
_SURROUNDINGS = 1.5  # degrees of latitude that a map shows beyond a station
_SCORE_LINES = {"n": "n = {:,}", "bias": "Bias {:+.1f}", "rmse": "RMSE {:.1f}", "r2": "R² {:.2f}"}

Scores = Mapping[str, Any]


def maps(means: xr.Dataset, reference: str, *, simulated: bool) -> bytes:
    """Our mean, theirs on the same colour scale, and the difference."""
    lon, lat = _edges(means["lon"].values, means.attrs), _edges(means["lat"].values, means.attrs)
    middle = 180 * bool(lon.max() > 180)  # the meridian at x = 0
    across, up = (lon[0] - middle, lon[-1] - middle), (lat.min(), lat.max())
    stretch = 1 / max(np.cos(np.radians(lat.mean())), 0.2)
    shape = stretch * np.ptp(lat) / np.ptp(lon)
    if lon.size > 100 and shape < 0.6:  # A wide, detailed difference gets a row of its own.
        figure = Figure(figsize=(11.5, 15 * shape + 2.8), layout="constrained")
        axes = figure.subplot_mosaic("ab;cc", height_ratios=[1, 2])
    else:
        figure = Figure(figsize=(11.5, np.clip(3.4 * shape, 1, 4.5) + 1.6), layout="constrained")
        axes = figure.subplot_mosaic("abc", sharey=True)
    both = _sequential(np.stack([means["cube"], means["reference"]]))
    panels = (
        ("cube", "This cube", both, "viridis"),
        ("reference", reference, both, "viridis"),
        ("difference", f"This cube minus {reference}", _diverging(means["difference"]), DIVERGING),
    )
    for ax, (name, title, norm, colours) in zip(axes.values(), panels, strict=True):
        mesh = ax.pcolormesh(lon - middle, lat, means[name], norm=norm, cmap=colormaps[colours])
        if not simulated:
            draw_coasts(ax, Frame(PlateCarree(middle), *across, *up))
        ax.set(facecolor=NO_DATA, aspect=stretch, xlim=across, ylim=up)
        ax.set_title(title, parse_math=False, fontsize=11)
        ax.xaxis.set_major_locator(degree_ticks(lon, 4))
        ax.xaxis.set_major_formatter(lambda x, _: longitude_name(x + middle))
        ax.yaxis.set(major_locator=degree_ticks(lat, 4), major_formatter=latitude_name)
        bar = figure.colorbar(mesh, ax=ax, location="bottom", label=UNITS, extend="both", aspect=35)
        bar.locator = MaxNLocator(5, symmetric=name == "difference")
    return _png(figure)


def scatter_and_zonal(
    ours: np.ndarray,
    theirs: np.ndarray,
    means: xr.Dataset,
    reference: str,
    scores: Scores,
) -> bytes:
    figure = Figure(figsize=(11.5, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    _one_to_one(left, ours, theirs, reference, scores, density=True)
    for name, label, style in (("cube", "This cube", "-"), ("reference", reference, "--")):
        colour = OURS if name == "cube" else THEIRS
        zonal = means[name].mean("lon")
        marker = "o" if zonal.size < 40 else ""
        right.plot(zonal, means["lat"], style, color=colour, marker=marker, ms=4, label=label)
    right.set_xlabel(f"Zonal mean of the compared cells ({UNITS})")
    right.yaxis.set_major_formatter(FuncFormatter(latitude_name))
    right.grid(alpha=0.3)
    for text in right.legend().get_texts():
        text.set_parse_math(False)
    return _png(figure)


def latitude_time(difference: xr.DataArray, ends: np.ndarray, attrs: Mapping) -> bytes:
    """Zonal differences by period. Time without a pair stays blank."""
    figure = Figure(figsize=(11.5, 3.4), layout="constrained")
    ax = figure.subplots()
    edges = np.union1d(difference["time"].values, ends)
    filled = difference.reindex(time=edges[:-1]).transpose("lat", "time")
    lat = _edges(difference["lat"].values, attrs)
    mesh = ax.pcolormesh(edges, lat, filled, norm=_diverging(difference), cmap=colormaps[DIVERGING])
    ax.set_facecolor(NO_DATA)
    ax.yaxis.set_major_formatter(FuncFormatter(latitude_name))
    date_axis(ax)
    figure.colorbar(mesh, ax=ax, label=f"Difference ({UNITS})", extend="both")
    return _png(figure)


def station_scatter(matchups: pd.DataFrame, scores: Scores) -> bytes:
    figure = Figure(figsize=(5.2, 4.6), layout="constrained")
    ax = figure.subplots()
    ours, theirs = matchups["estimate"].to_numpy(), matchups["measured"].to_numpy()
    _one_to_one(ax, ours, theirs, "Station", scores, density=ours.size > _DENSE)
    return _png(figure)


def station_map(sites: pd.DataFrame, quantity: str, *, simulated: bool) -> bytes:
    """Sites at `lon` and `lat`, coloured by `bias`. Those without one are hollow."""
    lon, lat, bias = (sites[name].to_numpy(float) for name in ("lon", "lat", "bias"))
    around = np.clip(np.add.outer(lat, [-_SURROUNDINGS, _SURROUNDINGS]), -90, 90)
    frame = choose_frame(lon.repeat(2), around.ravel()).widened(0.08, tallness=(0.5, 0.8))
    ax, bar = new_map(frame, 6.5)
    x, y = frame.project(lon, lat)
    scored = np.isfinite(bias)
    dots: dict[str, Any] = {"s": 60 if lon.size < 100 else 18, "edgecolors": "0.1", "zorder": 3}
    ax.scatter(x[~scored], y[~scored], s=14, facecolors="none", edgecolors="0.1", zorder=3)
    if scored.any():
        colours = {"c": bias[scored], "cmap": DIVERGING, "norm": _diverging(bias)}
        drawn = ax.scatter(x[scored], y[scored], **dots | colours)
        label = f"Bias of {quantity} ({UNITS})"
        ax.figure.colorbar(drawn, bar, extend="both").set_label(label, parse_math=False)
    bar.set_visible(bool(scored.any()))
    draw_backdrop(ax, frame, simulated=simulated)
    return _png(cast("Figure", ax.figure))


def station_series(panels: Mapping[str, pd.DataFrame]) -> bytes:
    """One site's match-ups against time, a panel for each variable."""
    across = 1 if len(panels) < 4 else 2
    down = -(-len(panels) // across)
    figure = Figure(figsize=(11.5, 0.4 + 1.9 * down), layout="constrained")
    times = pd.concat([rows["time"] for rows in panels.values()])
    margin = max((times.max() - times.min()) / 30, pd.Timedelta(hours=6))
    for place, (title, rows) in enumerate(panels.items()):
        ax = figure.add_subplot(down, across, place + 1)
        size = 5 if len(rows) < 200 else 2
        ax.vlines(rows["time"], rows["measured"], rows["estimate"], color="0.75", linewidth=0.7)
        ax.plot(rows["time"], rows["measured"], "o", color=THEIRS, ms=size, label="Station")
        ax.plot(rows["time"], rows["estimate"], "x", color=OURS, ms=size + 1, label="This cube")
        ax.set_title(title, parse_math=False, loc="left", fontsize=10)
        ax.set_ylabel(UNITS)
        ax.margins(y=0.15)
        ax.grid(alpha=0.3)
        ax.set_xlim(times.min() - margin, times.max() + margin)
        date_axis(ax)
        if place < len(panels) - across:
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
            ax.xaxis.get_offset_text().set_visible(False)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper")
    return _png(figure)


def _one_to_one(
    ax: Axes,
    ours: np.ndarray,
    theirs: np.ndarray,
    reference: str,
    scores: Scores,
    *,
    density: bool,
) -> None:
    low, high = min(ours.min(), theirs.min()), max(ours.max(), theirs.max())
    margin = max(0.05 * (high - low), 1)
    span = (float(low - margin), float(high + margin))
    if density:
        bins = np.linspace(*span, 101 if ours.size > _DENSE else 41)
        counts = np.histogram2d(ours, theirs, bins=(bins, bins))[0]
        norm = LogNorm(1, max(counts.max(), 10))
        mesh = ax.pcolormesh(bins, bins, np.ma.masked_equal(counts, 0), norm=norm, cmap="viridis")
        ax.figure.colorbar(mesh, ax=ax, label="Pairs in a bin", format=LogFormatter())
    else:
        ax.plot(theirs, ours, "o", color=OURS, ms=5, alpha=0.6, markeredgewidth=0)
    ax.plot(span, span, color="0.2", linewidth=0.8)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    ax.set(xlim=span, ylim=span, aspect=1, ylabel=f"This cube ({UNITS})")
    ax.set_xlabel(f"{reference} ({UNITS})", parse_math=False)
    ax.text(0.04, 0.96, _in_brief(scores), transform=ax.transAxes, va="top", bbox=PLATE)


def _in_brief(scores: Scores) -> str:
    return "\n".join(
        line.format(scores[key]).replace("-", "−")
        for key, line in _SCORE_LINES.items()
        if scores[key] is not None and np.isfinite(scores[key])
    )


def _sequential(values: np.ndarray) -> Normalize:
    """A few outliers must not flatten the map, nor rounding noise fill the scale."""
    low, high = np.nanpercentile(values, [1, 99])
    margin = max(0, 2 - (high - low)) / 2
    return Normalize(low - margin, high + margin)


def _diverging(values: xr.DataArray | np.ndarray) -> Normalize:
    limit = max(float(np.nanpercentile(np.abs(values), 98)), 1)
    return Normalize(-1.1 * limit, 1.1 * limit)


def _edges(centres: np.ndarray, attrs: Mapping) -> np.ndarray:
    return np.append(centres, centres[-1] + attrs["step"]) - attrs["step"] / 2


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.set_dpi(110)
    # Unlike savefig, this draws the figure only once.
    FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})
    return buffer.getvalue()
