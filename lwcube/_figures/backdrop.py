"""What every map has, whatever it shows: its frame, a graticule, and coasts if it is real."""

from typing import cast

import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lwcube._figures.coasts import draw_coasts
from lwcube._figures.frame import Frame
from lwcube._figures.style import NO_DATA, PLATE, degree_ticks
from lwcube._geometry.longitudes import unwrap, wrap

# Inches around a map: for its labels, each line of its title, and a colour bar.
_LEFT, _RIGHT, _BOTTOM, _TOP_LINE = 0.65, 1.2, 0.35, 0.22
_LEAST_WIDTH = 7.0


def new_map(frame: Frame, inches: float, title_lines: int = 0) -> tuple[Axes, Axes]:
    """A map whose longer side is `inches`, and the axes of its colour bar, on a new figure.

    They are placed by hand, as a layout engine would work the graticule out four more times.
    """
    width, height = inches * min(1, 1 / frame.tallness), inches * min(1, frame.tallness)
    bar_height = max(height, 2.5)
    size = (
        max(_LEFT + width + _RIGHT, _LEAST_WIDTH),
        _BOTTOM + bar_height + _TOP_LINE * (title_lines + 1),
    )
    figure, scale = Figure(size, dpi=150), np.tile(size, 2)
    place = np.array([_LEFT, _BOTTOM + bar_height - height, width, height]) / scale
    beside = np.array([_LEFT + width + 0.15, _BOTTOM, 0.17, bar_height]) / scale
    ax = figure.add_axes(tuple(place), projection=frame.projection)
    return ax, figure.add_axes(tuple(beside))


def draw_backdrop(ax: Axes, frame: Frame, *, simulated: bool) -> None:
    """`ax` is in the frame's projection, or is plain axes in that projection's units."""
    ax.set(xlim=frame[1:3], ylim=frame[3:], aspect=1, facecolor=NO_DATA)
    if simulated:
        ax.text(0.015, 0.025, "Simulated input", transform=ax.transAxes, bbox=PLATE, size=9)
    else:
        draw_coasts(ax, frame)
    if not isinstance(ax, GeoAxes):
        ax.set(xticks=[], yticks=[], frame_on=frame.is_full)
        ax = ax.inset_axes((0, 0, 1, 1), projection=frame.projection, facecolor="none")
        ax.set(xlim=frame[1:3], ylim=frame[3:])
    _draw_graticule(ax, frame)


def _draw_graticule(ax: Axes, frame: Frame) -> None:
    # Left to itself, cartopy takes a map of the date line to span the globe, and draws one line.
    lon, lat = (degrees[np.isfinite(degrees)] for degrees in frame.raster(60))
    lon = unwrap(lon)
    round_pole = frame.is_full and np.ptp(lon) > 300
    meridians = np.array(degree_ticks(lon, 8).tick_values(lon.min(), lon.max()))
    parallels = np.array(degree_ticks(lat, 6).tick_values(lat.min(), lat.max()))
    if np.ptp(lon) > 300:
        meridians = np.arange(-180, 180, 30 if round_pole else 60)
    halo = patheffects.withStroke(linewidth=2, foreground="white")
    text = {"size": 8, "color": "0.25", "path_effects": [halo] * bool(round_pole)}
    cast("GeoAxes", ax).gridlines(
        draw_labels={"left": "x", "bottom": "x"} if round_pole else ["left", "bottom", "geo"],
        xlocs=np.unique(wrap(meridians)),
        ylocs=parallels[np.abs(parallels) < 90],
        x_inline=False,
        y_inline=round_pole,
        rotate_labels=False,
        xlabel_style=text,
        ylabel_style=text,
        color="0.3",
        linewidth=0.35,
        alpha=0.6,
    )
