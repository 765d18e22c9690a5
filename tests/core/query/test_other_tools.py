"""What `lwcube.open` gives must behave in xarray and rioxarray as a plainly opened group does."""

import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from rasterio import open as open_raster
from rasterio.enums import Resampling

import lwcube


def test_rioxarray_knows_which_cells_are_missing(cubes, tmp_path):
    ours = lwcube.open(cubes.seam)["lwup"][2]
    plain = xr.open_zarr(cubes.seam, group="1km/daily", decode_coords="all")["lwup"][2]
    fields = (ours, plain.sel(x=ours["x"], y=ours["y"]))
    averaged = [
        f.rio.reproject(4326, resolution=0.05, resampling=Resampling.average) for f in fields
    ]
    np.testing.assert_allclose(*averaged, atol=1e-3)

    for field in (ours, ours.lwcube.box(12.8, 39.8, 13.2, 40.2), ours.lwcube.reproject()):
        field.rio.to_raster(tmp_path / "day.tif")
        with open_raster(tmp_path / "day.tif") as file:
            assert np.isnan(file.nodata)


@pytest.mark.parametrize("period", ["daily", "overpass"])
def test_a_cube_or_a_box_across_tiles_saves_as_zarr(cubes, tmp_path, monkeypatch, period):
    monkeypatch.setattr("lwcube._query.chunking._SIDE", 70)
    whole = lwcube.open(cubes.seam, period=period).isel(time=[0])
    for index, data in enumerate((whole, whole.lwcube.box(12.8, 39.6, 13.7, 40.1))):
        data.to_zarr(tmp_path / f"{index}.zarr", zarr_format=2)
        xr.testing.assert_equal(xr.open_zarr(tmp_path / f"{index}.zarr")["lwup"], data["lwup"])
