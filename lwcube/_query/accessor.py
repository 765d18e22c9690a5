"""``.lwcube`` on xarray's Dataset and DataArray."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic

import xarray as xr
from numpy.typing import ArrayLike

from lwcube._geometry.area import Area
from lwcube._geometry.axes import Data
from lwcube._query.averaging import area_mean
from lwcube._query.reprojecting import reproject
from lwcube._query.sampling import sample_points
from lwcube._query.selecting import select_area, select_point
from lwcube._support.errors import UsageError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Accessor(Generic[Data]):
    """Selects by longitude and latitude on any of a cube's grids. Longitude always comes first."""

    def __init__(self, data: Data) -> None:
        self._data: Data = data

    def point(self, lon: float, lat: float) -> Data:
        """The cell that holds a place, lazily. Its centre is at `cell_lon`, `cell_lat`."""
        return select_point(self._data, lon, lat)

    def points(self, lon: ArrayLike, lat: ArrayLike, names: Sequence[str] | None = None) -> Data:
        """The cells that hold some places, read now, along the dimension ``point``.

        Places outside the data are blank, with a warning.
        """
        return self._apply(lambda data: sample_points(data, lon, lat, names))

    def box(self, west: float, south: float, east: float, north: float) -> Data:
        """The cells whose centres are in a box, lazily. `west` exceeds `east` over the date line.

        A box is slanted on the sinusoidal grid, so the result has blank cells around it.
        """
        return select_area(self._data, Area.box((west, south, east, north)))

    def polygon(self, geojson: Any) -> Data:
        """The cells whose centres are in any polygon of a file or a GeoJSON mapping, lazily.

        The file is GeoJSON, a shapefile or a GeoPackage, in any CRS that it states. A GeoDataFrame
        will do too, or a shapely geometry in longitude and latitude.

        A shapefile may be zipped, and is refused without its ``.prj``. GeoJSON that states no CRS
        is in longitude and latitude. The file must have one layer of polygons, with up to 2 million
        vertices. Holes are left out, and several features count as their union.

        Across the date line a polygon may be cut at 180°, run on past it, or jump from 179 to -179.
        An edge that spans more than 180° is taken the short way, with a warning. In the result, 1°
        longitudes run on past 180, and sinusoidal ``x`` skips from one side of the map to the
        other.
        """
        return select_area(self._data, Area.polygon(geojson))

    def reproject(self, crs: Any = "EPSG:4326", resolution: float | None = None) -> Data:
        """The values on a grid in another CRS, read now, by nearest neighbour.

        `resolution` is in the CRS's units, and defaults to the cube's own. A much larger one
        picks cells rather than averaging them, so start from the cube's coarser grids.

        The target is EPSG:4326 or any projected CRS. It frames the cells that have values, and
        rioxarray finds its CRS. The limit is 500 million values; `lwcube.export` has none.
        """
        return self._apply(lambda data: reproject(data, crs, resolution))

    def _apply(self, function: Callable[[xr.Dataset], xr.Dataset]) -> Data:
        if isinstance(self._data, xr.Dataset):
            return function(self._data)
        name = self._data.name or "values"
        return function(self._data.to_dataset(name=name))[name].rename(self._data.name)


@xr.register_dataset_accessor("lwcube")
class DatasetAccessor(_Accessor[xr.Dataset]):
    def mean(self) -> xr.Dataset:
        """Each variable's mean over the ground where it has a value, lazily.

        A cell weighs its area times its ``<name>_coverage``. ``<name>_area`` is the sum of the
        weights in km². Uncertainties are averaged, which takes errors as fully correlated.
        """
        for name, array in self._data.items():
            if f"{name}_coverage" not in self._data:
                _warn_if_partly_seen(array)
        return area_mean(self._data)

    def map(self, variable: str | None = None, **style: Any) -> Axes:
        """Draw one variable, by default the first, as `DataArray.lwcube.map` does."""
        return self._data[variable or next(iter(self._data))].lwcube.map(**style)


@xr.register_dataarray_accessor("lwcube")
class DataArrayAccessor(_Accessor[xr.DataArray]):
    def mean(self, coverage: xr.DataArray | float | None = None) -> xr.DataArray:
        """The mean over the cells with a value, each weighing its area times `coverage`, lazily.

        On the 5 km and 1° grids, give ``<name>_coverage``, or 1 to count partly seen cells whole.
        """
        if coverage is None:
            _warn_if_partly_seen(self._data)
        data = self._data if self._data.dtype.kind == "f" else self._data.astype("f4")
        arrays = {"values": data}
        if coverage is not None:
            weights = xr.DataArray(coverage)
            if any(
                not data.indexes[d].isin(i).all()
                for d, i in weights.indexes.items()
                if d in data.indexes
            ):
                raise UsageError("`coverage` lacks some of the cells or times. Select both alike.")
            arrays["values_coverage"] = weights.reindex_like(data)
        return area_mean(xr.Dataset(arrays))["values"].rename(data.name)

    def map(
        self,
        *,
        ax: Axes | None = None,
        bbox: tuple[float, float, float, float] | None = None,
        title: str | None = None,
        cmap: str | None = None,
        limits: tuple[float, float] | None = None,
    ) -> Axes:
        """Draw one time on a map with coasts and borders, in a projection that suits the place.

        It frames the values, or `bbox`. `limits` default to all but the extreme 0.2% at each end.
        Without `ax` it makes a figure that needs no display: show or save ``.figure``.
        Cartopy axes keep their own projection. Simulated input gets no real coast.
        """
        from lwcube._figures.maps import draw_map

        simulated = "SIMULATED" in self._data.attrs.get("source", "")
        return draw_map(
            self._data, ax=ax, bbox=bbox, title=title, cmap=cmap, limits=limits, simulated=simulated
        )


def _warn_if_partly_seen(array: xr.DataArray) -> None:
    coverage = f"{array.name}_coverage"
    if coverage in array.attrs.get("ancillary_variables", "").split():
        warnings.warn(
            f"Without {coverage}, a cell that was barely seen counts as much as a whole one. "
            f"Take the mean of the Dataset that holds it, or pass it as `coverage`.",
            stacklevel=3,
        )
