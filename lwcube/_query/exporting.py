"""`lwcube.export`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from lwcube._atomic import output_file, replacing
from lwcube._axes import Axes
from lwcube._choices import Names
from lwcube._errors import LwcubeError, UsageError
from lwcube._query import geotiff, netcdf
from lwcube._query.areas import Area
from lwcube._query.opening import Day, open_group
from lwcube._query.patches import Layout, Patch
from lwcube._query.reprojecting import Target
from lwcube._query.selecting import crop
from lwcube._query.short_periods import warn_of_short_periods
from lwcube._query.tiling import read_tile, tiles
from lwcube._query.variables import choose_variables, keep_variables
from lwcube._store import Cube

_WRITERS = {".tif": geotiff, ".tiff": geotiff, ".nc": netcdf, ".nc4": netcdf}


def export(
    cube: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    variables: Names = None,
    bbox: str | Sequence[float] | None = None,
    polygon: Any = None,
    grid: str | None = None,
    period: str = "daily",
    start: Day = None,
    end: Day = None,
    crs: Any = None,
    resolution: float | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> Path:
    """Write part of a cube as CF netCDF (``.nc``) or a Cloud-Optimized GeoTIFF (``.tif``).

    It works a tile at a time, so the file may be larger than memory.

    Parameters
    ----------
    variables
        By default all for netCDF, and the first for GeoTIFF, which has a band for each time and
        variable.
    bbox, polygon
        West, south, east and north, or GeoJSON. Cells whose centres lie outside are blank.
    grid, period, start, end, storage_options
        As in `lwcube.open`.
    crs, resolution
        As in ``Dataset.lwcube.reproject``. By default the cube's own cells are kept.
    """
    out = output_file(out)
    writer = _WRITERS.get(out.suffix.lower())
    if writer is None:
        raise UsageError(f"--out {out}: end the name in .nc for netCDF, or .tif for GeoTIFF.")
    if crs is None and resolution is not None:
        raise UsageError("--resolution needs --crs. For a coarser mean, choose another --grid.")
    area = Area.choose(bbox, polygon)
    near = area.window() if area else None
    opened = Cube.open(cube, storage_options)
    data = open_group(opened, grid, period, start, end, near)
    data = keep_variables(data, writer.variables(data, choose_variables(data, variables)))
    data = crop(data, area) if area else data
    warn_of_short_periods(opened, data)

    axes = Axes(data)
    if crs is None:
        layout = Layout(data.drop_vars(list(data)), axes.dims, axes.width, dict(data.items()))
        patches = _own_patches(data, area)
    else:
        target = Target.around(data, crs, resolution, area)
        layout = Layout(target.frame(data), target.dims, target.resolution, dict(data.items()))
        patches = _reprojected_patches(data, area, target)
    with replacing(out) as draft:
        try:
            writer.write(draft, layout, patches)
        except RuntimeError as error:  # how netCDF reports a full disk
            raise LwcubeError(f"Cannot write {out}: {error}. Check the free space.") from error
    return out


def _own_patches(data: xr.Dataset, area: Area | None) -> Iterator[Patch]:
    for tile in tiles(data, area):
        rows, columns = tile.slices.values()
        for times, part in read_tile(data, tile):
            for name, array in part.items():
                for step, values in enumerate(array.to_numpy(), times.start):
                    yield Patch(str(name), step, rows, columns, values)


def _reprojected_patches(data: xr.Dataset, area: Area | None, target: Target) -> Iterator[Patch]:
    for rows, columns, sampler in target.blocks(Axes(data), area):
        for step in range(data.sizes["time"]):
            for name, array in sampler.read(data.isel(time=step)).items():
                values = array.to_numpy().reshape(rows.stop - rows.start, -1)
                yield Patch(str(name), step, rows, columns, values)
