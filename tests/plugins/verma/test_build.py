"""From simulated granules to a cube, beside the simulator's truth."""

import shutil

import numpy as np
import pytest
import xarray as xr
from gridded_files import GAUSSIAN_LAT, GAUSSIAN_LON, write_albedo, write_reanalysis, write_tile

import lwcube
from lwcube import simulate, testing
from lwcube.grids import unproject
from lwcube.physics.longwave import emission
from lwcube_gridded import lwcube_readers
from lwcube_verma._algorithm import Verma
from lwcube_verma._flags import Flag

WORLD = simulate.World(seed=0, land_fraction=1, cloud_cover=0.4)
KINDS = "03", "04_L2", "05_L2", "06_L2", "07_L2", "11_L2", "35_L2"
DAY = "2020-07-01"
# The swaths reach from tile h18v08 into h19v08 and h20v08.
PLACE, TILES = (15, 5), ("h18v08", "h19v08", "h20v08")


def overpass(folder, platform="terra", **arguments):
    prefix = {"terra": "MOD", "aqua": "MYD"}[platform]
    products = [prefix + kind for kind in KINDS]
    return simulate.write_overpass(
        folder,
        f"modis_{platform}",
        over=PLACE,
        scans=4,
        world=WORLD,
        products=products,
        **arguments,
    )[0]


def build(client, folder, *inputs, **options):
    out = folder / "cube.zarr"
    report = lwcube.build(
        inputs, algorithm="verma", out=out, options=options, periods=["daily"], client=client
    )
    return report, lwcube.open(out, "5km").isel(time=0).load()


@pytest.fixture(scope="module")
def terra(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terra")
    return folder, overpass(folder)


@pytest.fixture(scope="module")
def gridded(tmp_path_factory, terra):
    folder = tmp_path_factory.mktemp("gridded")
    for tile in TILES:
        write_albedo(folder, 2020177, tile, terra[1].truth.albedo.mean())
        write_tile(folder / f"MCD12Q1.A2020001.{tile}.061.hdf", {"LC_Type1": 9})
    times = np.datetime64(DAY) + np.arange(6, 13, 3) * np.timedelta64(1, "h")
    grid = {"lat": GAUSSIAN_LAT[40:50], "lon": GAUSSIAN_LON[:17]}
    truth = WORLD.at(grid["lon"], grid["lat"][:, None], times[:, None, None])
    fields = {"t2m": truth.air_temperature, "d2m": truth.dew_point, "skt": truth.skin_temperature}
    write_reanalysis(folder / "era5.nc", fields, times, title="", **grid)
    return folder


def flags(cube):
    return Flag(
        int(np.bitwise_or.reduce(cube.quality_flag.fillna(0).values.astype(int), axis=None))
    )


def test_every_input_together_recovers_the_truth(client, tmp_path, terra, gridded):
    report, cube = build(client, tmp_path, terra[0], gridded)
    assert (report.built, report.exit_status) == (1, 0)
    assert not [notice for notice in report.notices if "cells of 1.9°" not in notice]
    assert Flag.TEMPERATURE_FROM_REANALYSIS | Flag.EMISSIVITY_FROM_LAND_COVER in flags(cube)
    assert Flag.TEMPERATURE_FROM_MOD06 not in flags(cube)
    rows, columns = np.nonzero((cube.rn_coverage > 0.9).values)
    lon, lat = unproject(cube.x.values[columns], cube.y.values[rows])
    truth = WORLD.at(lon, lat, terra[1].time[20])
    assert rows.size > 2000
    for name, limit in {"swdn": 60, "lwdn": 35, "lwup": 20, "rn": 65}.items():
        error = cube[name].values[rows, columns] - getattr(truth, name)
        assert np.sqrt(np.mean(error**2)) < limit
    daily = WORLD.daily_mean(lon[::20], lat[::20], DAY)["rn"]
    # Loosely: one overpass knows nothing of the day's other clouds, and K suits real towers.
    assert cube.rn_24h.values[rows, columns].mean() == pytest.approx(daily.mean(), rel=0.25)
    xr.testing.assert_allclose(cube.rn, cube.swdn - cube.swup + cube.lwdn - cube.lwup, atol=0.2)


def test_swaths_and_a_constant_albedo_are_enough_and_night_is_ignored(client, tmp_path, terra):
    overpass(tmp_path / "more", "aqua")
    overpass(tmp_path / "more", night=True)
    report, cube = build(client, tmp_path, terra[0], tmp_path / "more", albedo=0.2)
    assert (report.built, report.skipped, report.exit_status) == (2, 1, 0)
    assert "No reanalysis" in report.notices[0]
    assert Flag.TEMPERATURE_FROM_MOD06 in flags(cube)
    assert cube.rn_24h_count.max() == 2


def test_without_albedo_the_error_offers_the_constant(client, tmp_path, terra):
    with pytest.raises(lwcube.LwcubeError, match=r"(?s)MCD43A3.*--set albedo=0\.2"):
        build(client, tmp_path, terra[0])


def test_a_missing_albedo_tile_is_named_and_fills_in_when_it_comes(
    client, tmp_path, terra, gridded
):
    others = [path for path in gridded.iterdir() if "MCD43B3.A2020177.h19" not in path.name]
    report, cube = build(client, tmp_path, terra[0], *others)
    assert report.exit_status == 3
    assert ["MCD43A3 tile h19v08" in str(problem) for problem in report.problems] == [True]
    tile = {"x": slice(1_117_000, 2_219_000)}  # Less the cells that pixels next door overlap.
    assert cube.rn.sel(tile).isnull().all()
    report, cube = build(client, tmp_path, terra[0], gridded)
    assert report.exit_status == 0
    assert cube.rn.sel(tile).count() > 1000


def test_a_region_needs_only_its_own_tiles(client, tmp_path, terra, gridded):
    out, inputs = tmp_path / "cube.zarr", [terra[0], *gridded.glob("*h19v08*")]
    report = lwcube.build(inputs, algorithm="verma", out=out, tiles="h19v08", client=client)
    assert (report.problems, report.exit_status) == ([], 0)
    assert lwcube.open(out, "5km").rn.count() > 1000


def test_deleting_a_used_tile_does_not_erase_its_values(client, tmp_path, terra, gridded):
    tiles = shutil.copytree(gridded, tmp_path / "tiles")
    settings = {"algorithm": "verma", "out": tmp_path / "cube.zarr", "periods": "daily"}
    lwcube.build([terra[0], tiles], client=client, **settings)
    before = lwcube.open(settings["out"]).rn.load()
    next(tiles.glob("MCD43*h19v08*")).unlink()
    (problem,) = lwcube.build([terra[0], tiles], client=client, **settings).problems
    assert "keeps this granule's earlier values" in problem.remedy
    assert lwcube.open(settings["out"]).rn.equals(before)


def test_reanalysis_of_another_date_is_named(client, tmp_path, terra):
    stale = write_reanalysis(tmp_path / "air.2m.gauss.2019.nc", {"air": 280}, ["2019-07-01"])
    with pytest.raises(
        lwcube.LwcubeError, match=r"(?s)(NCEP|air\.2m).*2020-07-01|2020-07-01.*NCEP"
    ):
        build(client, tmp_path, terra[0], stale, albedo=0.2)


def test_glass_uses_the_emissivity_tiles_too(client, tmp_path):
    products = ["MOD021KM", "MOD03", "MOD05_L2", "MOD06_L2", "MOD35_L2"]
    overcast = simulate.World(land_fraction=1, cloud_cover=1)
    scene, _ = simulate.write_overpass(
        tmp_path, over=PLACE, scans=2, world=overcast, products=products, bands=[29, 31, 32]
    )
    for tile in TILES:
        write_tile(tmp_path / f"GLASS03A01.V40.A2020177.{tile}.2021001.hdf", {"BBE": 6000})
    out = tmp_path / "cube.zarr"
    lwcube.build([tmp_path], algorithm="glass", out=out, grid="5km", client=client)
    black_body = emission(scene.truth.skin_temperature).mean()
    assert float(lwcube.open(out, "5km").lwup.mean()) / black_body == pytest.approx(0.6, abs=0.03)


@pytest.mark.filterwarnings("ignore:No reanalysis")
def test_the_algorithm_and_its_readers_keep_the_plugin_contract(terra, gridded):
    testing.check_algorithm(Verma(), options={"albedo": 0.2})
    (swath,) = lwcube.swaths([terra[0]], ["land"])
    tiles, reanalysis = lwcube_readers()
    testing.check_gridded_reader(tiles, sorted(gridded.glob("*.hdf")), swath)
    testing.check_gridded_reader(reanalysis, [gridded / "era5.nc"], swath)
