"""Cubes of each released format still open, verify and grow. Never regenerate these archives.

Each holds the toy plugin's granules on h19v04: 300 at 10:30 and 280 at 21:30 on 2020-07-02.
"""

import tarfile
from pathlib import Path

import numpy as np
import pytest
from toy_cubes import at, write

import lwcube


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_format_1(build, inputs, tmp_path, zarr_format):
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    cube = tmp_path / f"zarr{zarr_format}.zarr"
    assert lwcube.verify(cube) == []
    for grid in ("1km", "5km", "1deg"):
        month = lwcube.open(cube, grid=grid, period="monthly").lwcube.point(15.01, 47.01)
        assert month.lwup.values.tolist() == [pytest.approx(290)]
    passes = lwcube.open(cube, period="overpass").lwcube.point(15, 47)
    np.testing.assert_allclose(passes.lwup, [300, 280])

    write(inputs, "2020-07-01T10:30", 350)
    write(inputs, "2020-07-02T12:10", 320)
    assert build(out=cube, tiles="h19v04", zarr_format=zarr_format).problems == []
    np.testing.assert_allclose(at(cube).lwup, [350, 300])
    np.testing.assert_allclose(at(cube, "1km/monthly").lwup, [325])
