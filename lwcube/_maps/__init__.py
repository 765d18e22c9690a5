"""Draws one field of a cube on a map, in a projection that suits where its data lie."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lwcube._errors import UsageError
from lwcube._maps.cells import Cells
from lwcube._maps.frame import Box, choose_frame, points_in
from lwcube._maps.graticule import draw_graticule

if TYPE_CHECKING:
    import xarray as xr

_PIXELS = 1200
_NO_DATA = 0.88  # a grey level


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
    """Draw a (y, x) sinusoidal or (lat, lon) field with a graticule and a colour bar.

    The map frames the cells with data, or `bbox` (west, south, east, north; west exceeds east
    across the date line). It is equal-area about its own centre, polar stereographic at high
    latitude, or Equal Earth for most of the globe. Cells with no data are grey. `limits` default
    to all but the extreme 0.2% at each end. With `simulated`, the map says so.
    `land` tells land from sea at longitudes and latitudes, to draw the coast.

    Without `ax` it makes a figure that needs no display: save it with ``.figure.savefig``.
    """
    cells = Cells(field)
    frame = choose_frame(*(cells.seen() if bbox is None else points_in(bbox)))
    lon, lat = frame.raster(_PIXELS)
    image = cells.sample(lon, lat)
    if not np.isfinite(image).any():
        raise UsageError(f"{field.name} has no values in {bbox}. Choose another area or date.")

    if ax is None:
        height = np.clip(7.6 * image.shape[0] / image.shape[1], 2.5, 8) + 1.1
        ax = Figure((9.6, height), dpi=150, layout="compressed").add_subplot()
    placed: dict[str, Any] = {"extent": frame[1:], "interpolation_stage": "rgba"}
    ax.imshow(np.where(np.isnan(lon), np.nan, _NO_DATA), "gray", vmin=0, vmax=1, **placed)
    _draw_values(ax, image, field, cmap, limits, placed)
    if land and 0 < (mask := land(lon, lat)).mean() < 1:
        ax.contour(mask, [0.5], colors="0.1", linewidths=0.4, extent=frame[1:], origin="upper")
    draw_graticule(ax, frame, lon, lat)
    ax.set(xlim=frame[1:3], ylim=frame[3:], xticks=[], yticks=[])
    ax.set_frame_on(not np.isnan(lon).any())
    name = field.attrs.get("long_name", field.name) if title is None else title
    ax.set_title(name or "", loc="left", pad=16, parse_math=False)
    if simulated:
        badge = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "boxstyle": "round"}
        ax.text(0.015, 0.025, "Simulated input", transform=ax.transAxes, bbox=badge, size=9)
    return ax


def _draw_values(
    ax: Axes,
    image: np.ndarray,
    field: xr.DataArray,
    cmap: str | None,
    limits: tuple[float, float] | None,
    placed: dict[str, Any],
) -> None:
    low, high = limits or np.nanpercentile(image, [0.2, 99.8])
    if cmap is None and min(-low, high) > 0.15 * (high - low):
        cmap = "RdBu_r"
        low, high = limits or (-max(-low, high), max(-low, high))
    drawn = ax.imshow(image, cmap or "magma", vmin=low, vmax=high, **placed)
    units = str(field.attrs.get("units", "")).replace("m-2", "m⁻²")
    label = f"{field.name or ''} ({units})" if units not in ("", "1") else str(field.name or "")
    bar = ax.figure.colorbar(drawn, ax=ax, extend="both", aspect=28, pad=0.02)
    bar.set_label(label, parse_math=False)
