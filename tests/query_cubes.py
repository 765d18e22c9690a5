"""Small cubes of the toy plugin, built once, whose values are known functions of the place."""

import functools
from types import SimpleNamespace

import numpy as np
import pytest
from toy_cubes import TOY_PLUGIN, lattice, write

import lwcube
from lwcube._build.workers.cluster import local_cluster
from lwcube.plugin._registry import installed


def slope(lon, lat):
    """W m-2 around 13°E 40°N, where four tiles meet."""
    return 400 + 20 * (lon - 13) + 10 * (lat - 40)


def _write_seam(folder):
    lon, lat = where = lattice(13.0, 40.0, (120, 130))
    write(folder, "2020-07-01T10:30", slope(lon, lat), where=where, seconds=np.arange(120))
    write(folder, "2020-07-01T10:30", slope(lon, lat) + 10, where=where, platform="two")
    # East of 13°E it is clear only in stripes, so that coarse cells are partly seen.
    striped = np.where((lon < 13) | (np.arange(130) % 5 == 0), slope(lon, lat), np.nan)
    write(folder, "2020-07-03T10:30", striped, where=where)


def _write_date_line(folder):
    lon, _ = where = lattice(180.0, 5.0, (60, 80))
    write(
        folder,
        "2020-12-31T23:59:30",
        np.where(lon > 0, 300, 350),
        where=where,
        seconds=np.arange(60),
    )


def _write_pole(folder):
    """One unbroken record of granules that passes over the pole twice."""
    pole = lattice(0.0, 90.0, (40, 40))
    for index, clock in enumerate(["10:00", "10:17", "10:34", "10:51", "11:08", "11:25", "11:39"]):
        where = pole if index in (0, 6) else lattice(0.0, 83.0, (10, 10))
        write(folder, f"2020-07-01T{clock}", 200 + index, where=where)


@functools.cache
def build_cubes(root):
    recipes = {
        "seam": (_write_seam, {}),
        "date_line": (_write_date_line, {"zarr_format": 3}),
        "pole": (_write_pole, {"grid": "5km", "periods": "daily", "bbox": "-180,80,180,90"}),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(TOY_PLUGIN)
        installed.cache_clear()
        with local_cluster(workers=1) as client:
            for name, (write_granules, settings) in recipes.items():
                write_granules(root / name)
                out = root / f"{name}.zarr"
                lwcube.build(root / name, algorithm="toy", out=out, client=client, **settings)
    installed.cache_clear()
    return SimpleNamespace(**{name: root / f"{name}.zarr" for name in recipes})


@pytest.fixture(scope="session")
def cubes(tmp_path_factory):
    return build_cubes(tmp_path_factory.getbasetemp() / "query cubes [é]")
