"""Meridians and parallels, labelled where they leave the map."""

from collections.abc import Iterator

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes

from lwcube._maps.frame import Frame

_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60)
_MOST_LINES = 8
_VERTICES = 721
# For each side, the label's offset in points and its alignment.
_SIDES = {
    "bottom": ((0, -3), "center", "top"),
    "top": ((0, 2), "center", "bottom"),
    "left": ((-3, 0), "right", "center"),
    "right": ((3, 0), "left", "center"),
    "inside": ((0, 0), "center", "center"),
}

Spot = tuple[float, float, str]
"""A place for a label: shares of the map's width and height, and the side that it is on."""


def draw_graticule(ax: Axes, frame: Frame, lon: np.ndarray, lat: np.ndarray) -> None:
    """Draw the lines that cross a map whose pixels lie at `lon`, `lat`."""
    whole_globe = bool(np.isnan(lon).any())
    lon, lat = lon[np.isfinite(lon)], lat[np.isfinite(lon)]
    lon = min(lon, lon % 360, key=np.ptp)
    round_pole = np.ptp(lon) > 350
    west, east = (-180, 180) if round_pole else _widen(lon)
    south, north = np.clip(_widen(lat), -90, 90)

    taken: list[Spot] = []
    along = np.linspace(west, east, _VERTICES)
    for parallel in _multiples(south, north):
        x, y = _draw_line(ax, frame, along, np.full_like(along, parallel))
        if abs(parallel) < 90:
            exits = [] if round_pole else _exits(x, y, ("left", "bottom"))
            spots = [(x[0], y[0], "left")] if whole_globe else exits or _inside(x, y)
            _label(ax, _name(parallel, "N", "S"), spots, taken)
    along = np.linspace(south, north, _VERTICES)
    for meridian in _multiples(west, east, 30 if round_pole and not whole_globe else None):
        x, y = _draw_line(ax, frame, np.full_like(along, meridian), along)
        exits = _exits(
            x, y, ("bottom", "left", "top", "right") if round_pole else ("bottom", "top")
        )
        spots = [(x[0], y[0], "bottom")] if whole_globe else exits
        if not (round_pole and meridian == -180 and not whole_globe):
            _label(ax, _name((meridian + 180) % 360 - 180, "E", "W"), spots, taken)


def _widen(degrees: np.ndarray) -> tuple[float, float]:
    margin = 0.02 * np.ptp(degrees)
    return degrees.min() - margin, degrees.max() + margin


def _multiples(low: float, high: float, step: float | None = None) -> np.ndarray:
    step = step or next(step for step in _STEPS if (high - low) / step <= _MOST_LINES)
    return np.round(step * np.arange(np.ceil(low / step), np.floor(high / step) + 1), 2)


def _name(degrees: float, positive: str, negative: str) -> str:
    side = "" if degrees % 180 == 0 else positive if degrees > 0 else negative
    return f"{abs(degrees):g}°{side}"


def _draw_line(
    ax: Axes, frame: Frame, lon: np.ndarray, lat: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Draw a line, and give its vertices as shares of the map's width and height."""
    x, y = frame.projection(lon, lat)
    halo = patheffects.withStroke(linewidth=1, foreground="white", alpha=0.25)
    ax.plot(x, y, color="0.15", linewidth=0.35, alpha=0.6, path_effects=[halo])
    width, height = frame.right - frame.left, frame.top - frame.bottom
    return (x - frame.left) / width, (y - frame.bottom) / height


def _exits(x: np.ndarray, y: np.ndarray, sides: tuple[str, ...]) -> list[Spot]:
    def crossings(side: str) -> Iterator[Spot]:
        level = side in ("bottom", "top")
        edge = float(side in ("top", "right"))
        beyond, along = (y - edge, x) if level else (x - edge, y)
        for i in np.flatnonzero(np.diff(beyond > 0)):
            share = beyond[i] / (beyond[i] - beyond[i + 1])
            place = along[i] + share * (along[i + 1] - along[i])
            if 0 <= place <= 1:
                yield (place, edge, side) if level else (edge, place, side)

    return [spot for side in sides for spot in crossings(side)]


def _inside(x: np.ndarray, y: np.ndarray) -> list[Spot]:
    """A spot on a parallel that never reaches the edge, as those near a pole do not."""
    within = np.flatnonzero((np.abs(x - 0.5) < 0.47) & (np.abs(y - 0.5) < 0.47))
    return [(x[i], y[i], "inside") for i in within[len(within) * 13 // 24 :][:1]]


def _label(ax: Axes, text: str, spots: list[Spot], taken: list[Spot]) -> None:
    """Write `text` at the first of `spots` that no earlier label crowds."""
    for x, y, side in spots:
        if any(side == there and abs(x - a) < 0.06 and abs(y - b) < 0.03 for a, b, there in taken):
            continue
        offset, across, up = _SIDES[side]
        ax.annotate(
            text,
            (x, y),
            offset,
            xycoords="axes fraction",
            textcoords="offset points",
            ha=across,
            va=up,
            size=8,
            color="0.25",
            path_effects=[patheffects.withStroke(linewidth=2, foreground="white")],
            annotation_clip=False,
        )
        taken.append((x, y, side))
        return
