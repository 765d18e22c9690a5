"""The reports' figures, as PNG bytes. Nothing here touches pyplot's global state.

Station names stay out of the figures and go in the captions, where any script can be shown.
"""

import io
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter, MaxNLocator

UNITS = "W m⁻²"
_OURS, _THEIRS, _NO_DATA = "#0072b2", "#d55e00", "#b8b8b8"
_DENSE = 2000


def maps(means: xr.Dataset, reference: str) -> bytes:
    """Our mean, theirs on the same colour scale, and the difference."""
    lon, lat = _edges(means["lon"].values, means.attrs), _edges(means["lat"].values, means.attrs)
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
        ("difference", f"This cube minus {reference}", _diverging(means["difference"]), "RdBu_r"),
    )
    for ax, (name, title, norm, colours) in zip(axes.values(), panels, strict=True):
        mesh = ax.pcolormesh(lon, lat, means[name], norm=norm, cmap=colormaps[colours])
        ax.set(facecolor=_NO_DATA, aspect=stretch)
        ax.set_title(title, parse_math=False, fontsize=11)
        ax.xaxis.set(major_locator=_degree_ticks(lon), major_formatter=FuncFormatter(_longitude))
        ax.yaxis.set(major_locator=_degree_ticks(lat), major_formatter=FuncFormatter(_latitude))
        bar = figure.colorbar(mesh, ax=ax, location="bottom", label=UNITS, extend="both", aspect=35)
        bar.locator = MaxNLocator(5, symmetric=name == "difference")
    return _png(figure)


def scatter_and_zonal(
    ours: np.ndarray, theirs: np.ndarray, means: xr.Dataset, reference: str
) -> bytes:
    figure = Figure(figsize=(11.5, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    _one_to_one(left, ours, theirs, reference, density=True)
    for name, label, style in (("cube", "This cube", "-"), ("reference", reference, "--")):
        colour = _OURS if name == "cube" else _THEIRS
        zonal = means[name].mean("lon")
        marker = "o" if zonal.size < 40 else ""
        right.plot(zonal, means["lat"], style, color=colour, marker=marker, ms=4, label=label)
    right.set_xlabel(f"Zonal mean of the compared cells ({UNITS})")
    right.yaxis.set_major_formatter(FuncFormatter(_latitude))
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
    mesh = ax.pcolormesh(edges, lat, filled, norm=_diverging(difference), cmap=colormaps["RdBu_r"])
    ax.set_facecolor(_NO_DATA)
    ax.yaxis.set_major_formatter(FuncFormatter(_latitude))
    _date_axis(ax)
    figure.colorbar(mesh, ax=ax, label=f"Difference ({UNITS})", extend="both")
    return _png(figure)


def station_scatter(matchups: pd.DataFrame) -> bytes:
    figure = Figure(figsize=(5.2, 4.6), layout="constrained")
    ax = figure.subplots()
    ours, theirs = matchups["estimate"].to_numpy(), matchups["measured"].to_numpy()
    _one_to_one(ax, ours, theirs, "Station", density=ours.size > _DENSE)
    return _png(figure)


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
        ax.plot(rows["time"], rows["measured"], "o", color=_THEIRS, ms=size, label="Station")
        ax.plot(rows["time"], rows["estimate"], "x", color=_OURS, ms=size + 1, label="This cube")
        ax.set_title(title, parse_math=False, loc="left", fontsize=10)
        ax.set_ylabel(UNITS)
        ax.margins(y=0.15)
        ax.grid(alpha=0.3)
        ax.set_xlim(times.min() - margin, times.max() + margin)
        _date_axis(ax)
        if place < len(panels) - across:
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
            ax.xaxis.get_offset_text().set_visible(False)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper")
    return _png(figure)


def _one_to_one(
    ax: Axes, ours: np.ndarray, theirs: np.ndarray, reference: str, *, density: bool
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
        ax.plot(theirs, ours, "o", color=_OURS, ms=5, alpha=0.6, markeredgewidth=0)
    ax.plot(span, span, color="0.2", linewidth=0.8)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    ax.set(xlim=span, ylim=span, aspect=1, ylabel=f"This cube ({UNITS})")
    ax.set_xlabel(f"{reference} ({UNITS})", parse_math=False)


def _sequential(values: np.ndarray) -> Normalize:
    """A few outliers must not flatten the map, nor rounding noise fill the scale."""
    low, high = np.nanpercentile(values, [1, 99])
    margin = max(0, 2 - (high - low)) / 2
    return Normalize(low - margin, high + margin)


def _diverging(values: xr.DataArray) -> Normalize:
    limit = max(float(np.nanpercentile(np.abs(values), 98)), 1)
    return Normalize(-1.1 * limit, 1.1 * limit)


def _edges(centres: np.ndarray, attrs: Mapping) -> np.ndarray:
    return np.append(centres, centres[-1] + attrs["step"]) - attrs["step"] / 2


def _degree_ticks(edges: np.ndarray) -> MaxNLocator:
    if np.ptp(edges) > 100:
        return MaxNLocator(6, steps=[1, 3, 6, 10])
    return MaxNLocator(4, steps=[1, 2, 5, 10])


def _latitude(value: float, _: int | None) -> str:
    return f"{abs(round(value, 3)):g}°{'N' if value > 0 else 'S' if value < 0 else ''}"


def _longitude(value: float, _: int | None) -> str:
    value = round((value + 180) % 360 - 180, 3)
    return f"{abs(value):g}°{'' if value in (0, -180) else 'E' if value > 0 else 'W'}"


def _date_axis(ax: Axes) -> None:
    locator = mdates.AutoDateLocator(tz="UTC", minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, tz="UTC"))
    ax.set_xlabel("Time (UTC)")


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return buffer.getvalue()
