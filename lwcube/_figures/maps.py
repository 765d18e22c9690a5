"""Draws one field of a cube on a map, in a projection that suits where its data lie."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from lwcube._figures.backdrop import draw_backdrop, new_map
from lwcube._figures.cells import Cells
from lwcube._figures.frame import Box, choose_frame
from lwcube._figures.style import DIVERGING, quantity
from lwcube._geometry.longitudes import points_in
from lwcube._support.errors import UsageError

if TYPE_CHECKING:
    import xarray as xr

_INCHES, _PIXELS = 7.8, 1170


def draw_map(
    field: xr.DataArray,
    *,
    ax: Axes | None = None,
    bbox: Box | None = None,
    title: str | None = None,
    cmap: str | None = None,
    limits: tuple[float, float] | None = None,
    simulated: bool = False,
    land: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> Axes:
    """Draw a (y, x) sinusoidal or (lat, lon) field with a graticule, coasts and a colour bar.

    The map frames the cells with data, or `bbox` (west, south, east, north; west exceeds east
    across the date line). It is equal-area about its own centre, polar stereographic at high
    latitude, or Equal Earth for most of the globe. Cells with no data are grey. `limits` default
    to all but the extreme 0.2% at each end. With `simulated`, the map says so and has no real
    coast. `land` tells land from sea at longitudes and latitudes, to draw an invented one.

    Without `ax` it makes a figure that needs no display: save it with ``.figure.savefig``.
    Cartopy axes keep their own projection.
    """
    cells = Cells(field)
    lon, lat = cells.seen() if bbox is None else points_in(bbox)
    frame = choose_frame(lon, lat, getattr(ax, "projection", None))
    lon, lat = frame.raster(_PIXELS)
    image = cells.sample(lon, lat)
    if not np.isfinite(image).any():
        raise UsageError(f"{field.name} has no values in {bbox}. Choose another area or date.")

    title = str(field.attrs.get("long_name", field.name or "")) if title is None else title
    ax, bar = (ax, None) if ax else new_map(frame, _INCHES, len(title.splitlines()))
    placed: dict[str, Any] = {"extent": frame[1:], "interpolation_stage": "rgba"}
    _draw_values(ax, bar, image, field, cmap, limits, placed)
    if land and 0 < (mask := land(lon, lat)).mean() < 1:
        ax.contour(mask, [0.5], colors="0.1", linewidths=0.4, extent=frame[1:], origin="upper")
    draw_backdrop(ax, frame, simulated=simulated)
    ax.set_title(title, loc="left", y=1, pad=8, parse_math=False)
    return ax


def _draw_values(
    ax: Axes,
    bar: Axes | None,
    image: np.ndarray,
    field: xr.DataArray,
    cmap: str | None,
    limits: tuple[float, float] | None,
    placed: dict[str, Any],
) -> None:
    low, high = limits or np.nanpercentile(image, [0.2, 99.8])
    if cmap is None and min(-low, high) > 0.15 * (high - low):
        cmap = DIVERGING
        low, high = limits or (-max(-low, high), max(-low, high))
    drawn = ax.imshow(image, cmap=cmap or "magma", vmin=low, vmax=high, **placed)
    label = quantity(field.name or "", str(field.attrs.get("units", "")))
    ax.figure.colorbar(drawn, bar, ax, extend="both").set_label(label, parse_math=False)
