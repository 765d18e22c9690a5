"""Where the cells of a Dataset or DataArray are, on the sinusoidal grid or in degrees."""

from __future__ import annotations

import copy
from typing import TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lwcube import grids
from lwcube._geometry.longitudes import wrap
from lwcube._support.errors import UsageError

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


class Axes:
    """The two spatial axes. They may run either way, and x may have a gap."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self.sinusoidal = "x" in data.dims
        self.dims = ("y", "x") if self.sinusoidal else ("lat", "lon")
        if not all(dim in data.indexes and data.sizes[dim] for dim in self.dims):
            raise UsageError(
                f"This needs cells on (y, x) or (lat, lon), but the sizes are {dict(data.sizes)}. "
                "Start from what lwcube.open gives."
            )
        crs = data.coords.get("spatial_ref")
        mapping = "sinusoidal" if crs is None else crs.attrs.get("grid_mapping_name")
        if self.sinusoidal and mapping != "sinusoidal":
            raise UsageError(
                "This is no longer on the cube's grid. Select, average or map first, and reproject "
                "last. To draw it as it is, use xarray's own plot()."
            )
        self.north, self.east = (data[dim].to_numpy() for dim in self.dims)
        self.height, self.width = (_cell_size(data[dim]) for dim in self.dims)

    def cells(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of the cell that holds each place; both -1 where none does."""
        if self.sinusoidal:
            east, north = grids.project(lon, lat)
        else:
            west = self.east.min() - self.width / 2
            east, north = (lon - west) % 360 + west, lat
        # Rows count southwards, so a place on an edge belongs to the cell south or east of it.
        rows = _containing(-self.north, self.height, -north)
        if self.sinusoidal:
            # A cell whose centre is past the date line is empty, so its neighbour stands in.
            edge = np.pi * grids.EARTH_RADIUS * np.cos(self.north / grids.EARTH_RADIUS)
            last = ((np.floor(edge / self.width - 0.5) + 0.5) * self.width)[rows]
            east = np.where(np.abs(east) > last + self.width / 2, np.copysign(last, east), east)
        columns = _containing(self.east, self.width, east)
        outside = (rows < 0) | (columns < 0)
        return np.where(outside, -1, rows), np.where(outside, -1, columns)

    def centres(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of cells."""
        east, north = self.east[columns], self.north[rows]
        return grids.unproject(east, north) if self.sinusoidal else (east, north)

    def outline(self, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes at the corners of the outermost of the `seen` cells."""
        row, column = _rim(seen)
        down, across = 0.4999 * np.array([[0, -1, -1, 1, 1], [0, -1, 1, -1, 1]])[..., None]
        north, east = self.north[row] + down * self.height, self.east[column] + across * self.width
        lon, lat = grids.unproject(east, north) if self.sinusoidal else (wrap(east), north)
        return lon[np.isfinite(lon)], lat[np.isfinite(lon)]

    def part(self, rows: slice, columns: slice) -> Axes:
        part = copy.copy(self)
        part.north, part.east = self.north[rows], self.east[columns]
        return part

    def latitudes(self) -> np.ndarray:
        return np.degrees(self.north / grids.EARTH_RADIUS) if self.sinusoidal else self.north

    def row_areas(self) -> xr.DataArray:
        """The area of one cell of each row, km²."""
        if self.sinusoidal:
            areas = np.full(self.north.shape, self.height * self.width)
        else:
            half = np.radians(self.height) / 2
            band = 2 * np.cos(np.radians(self.north)) * np.sin(half)
            areas = band * np.radians(self.width) * grids.EARTH_RADIUS**2
        return xr.DataArray(areas / 1e6, dims=self.dims[0])

    def __str__(self) -> str:
        lat = self.latitudes()
        lon = self.east[[0, -1], None]
        if self.sinusoidal:
            lon = np.clip(np.degrees(lon / grids.EARTH_RADIUS) / np.cos(np.radians(lat)), -180, 180)
        return (
            f"longitude {lon.min():.1f} to {lon.max():.1f} and "
            f"latitude {lat.min():.1f} to {lat.max():.1f}"
        )


def _rim(seen: np.ndarray) -> np.ndarray:
    """Row and column of the first and last true cell of each row and of each column."""

    def ends(seen: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(seen.any(axis=1))
        first, last = seen[rows].argmax(axis=1), seen.shape[1] - 1 - seen[rows, ::-1].argmax(axis=1)
        return np.stack([np.tile(rows, 2), np.concatenate([first, last])])

    return np.hstack([ends(seen), ends(seen.T)[::-1]])


def _cell_size(axis: xr.DataArray) -> float:
    # The spacing comes first, since coarsening leaves the attribute stale.
    if axis.size > 2 or (axis.size == 2 and "resolution" not in axis.attrs):
        return float(np.abs(np.diff(axis.to_numpy())).min())
    if "resolution" not in axis.attrs:
        raise UsageError(f"One {axis.name} does not tell a cell's size. Open with lwcube.open.")
    return abs(float(axis.attrs["resolution"]))


def _containing(centres: np.ndarray, size: float, places: np.ndarray) -> np.ndarray:
    order = np.argsort(centres)
    ordered, slack = centres[order], 1e-7 * size
    index = np.searchsorted(ordered - size / 2 - slack, places, side="right") - 1
    return np.where((index >= 0) & (places <= ordered[index] + size / 2 + slack), order[index], -1)


def check_places(lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Degrees east and north as two equally long arrays."""
    try:
        lons, lats = np.array([np.ravel(lon), np.ravel(lat)], float)
    except ValueError:
        raise UsageError("Give a longitude and a latitude, as numbers, for each point.") from None
    for index in np.flatnonzero(~((lons >= -180) & (lons <= 360) & (np.abs(lats) <= 90))):
        raise UsageError(
            f"{lons[index]:g},{lats[index]:g} is not a place. Give the longitude (-180 to 360) "
            "and then the latitude (-90 to 90)."
        )
    return lons, lats


def place_coordinates(
    lon: np.ndarray, lat: np.ndarray, cell_lon: np.ndarray, cell_lat: np.ndarray
) -> dict[str, xr.Variable]:
    """The places asked for, and the centres of their cells."""
    east, north = {"units": "degrees_east"}, {"units": "degrees_north"}
    return {
        "lon": xr.Variable("point", lon, east),
        "lat": xr.Variable("point", lat, north),
        "cell_lon": xr.Variable("point", cell_lon, east),
        "cell_lat": xr.Variable("point", cell_lat, north),
    }
