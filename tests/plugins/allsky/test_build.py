"""Cubes from simulated files, which prove the plumbing and nothing of real accuracy."""

import shutil
from collections import defaultdict

import netCDF4
import numpy as np
import pytest
import xarray as xr

import lwcube
from lwcube import simulate
from lwcube.grids import unproject
from lwcube.plugin import find_algorithm

WORLD = simulate.World(cloud_cover=0.6)
PLACE, BOX, AREA = (14.6, 45.1), (14.3, 45.05, 15, 45.25), (13.5, 44.5, 15.5, 46)
MODIS = {"products": ["MYD021KM", "MYD03", "MYD35_L2", "MYD06_L2"], "bands": (29, 31, 32, 33)}

pytestmark = pytest.mark.filterwarnings("ignore:A build of")


@pytest.fixture(scope="module")
def granule(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aqua")
    simulate.write_overpass(folder, "modis_aqua", over=PLACE, scans=4, world=WORLD, **MODIS)
    return folder


@pytest.fixture(scope="module")
def era5(tmp_path_factory):
    return simulate.write_reanalysis(tmp_path_factory.mktemp("era5"), AREA, world=WORLD)


@pytest.fixture
def build(tmp_path, client):
    def run(*inputs):
        settings = {"algorithm": "allsky", "bbox": BOX, "periods": "daily", "client": client}
        report = lwcube.build(inputs, out=tmp_path / "cube.zarr", **settings)
        return report, lwcube.open(tmp_path / "cube.zarr", chunks=None).isel(time=0).load()

    return run


def raised(day):
    bits = int(np.bitwise_or.reduce(day.quality_flag.values, axis=None))
    return {name for bit, name in enumerate(find_algorithm("allsky").flags) if bits >> bit & 1}


def check_whole_day(day):
    seen = day.lwdn.notnull().values
    lon, lat = np.broadcast_arrays(*unproject(day.x.values, day.y.values[:, None]))
    truth = WORLD.daily_mean(lon[seen][::9], lat[seen][::9], "2020-07-01", samples=12)
    assert seen.sum() > 1000
    for flux in ("lwup", "lwdn", "lwnet"):
        mean, error = (day[f"{flux}_24h{end}"].values for end in ("", "_uncertainty"))
        np.testing.assert_array_equal(np.isfinite(mean + error), seen)
        np.testing.assert_array_equal(day[f"{flux}_24h_count"], seen)
        assert np.median(np.abs(mean[seen][::9] - truth[flux]) / error[seen][::9]) < 2
    np.testing.assert_allclose(day.lwnet_24h, day.lwdn_24h - day.lwup_24h, atol=0.11)


def test_one_overpass_gives_every_cell_its_day(build, granule, era5):
    report, day = build(granule, era5)
    assert (report.problems, report.notices) == ([], [])
    check_whole_day(day)
    assert not raised(day) & {"cloud_assumed", "lwup_from_air", "height_unknown"}
    assert day.lwdn_24h.averaging == "24h"
    assert "lwup_anomaly" not in day


def test_viirs_at_night_with_merra2_and_no_cloud_product(build, tmp_path):
    products = ["VNP02MOD", "VNP03MOD", "CLDMSK_L2_VIIRS_SNPP"]
    where = {"over": PLACE, "night": True, "scans": 4, "world": WORLD}
    simulate.write_overpass(tmp_path / "in", "viirs_snpp", products=products, **where)
    simulate.write_reanalysis(tmp_path / "in", AREA, product="M2T1NXSLV", world=WORLD)
    report, day = build(tmp_path / "in")
    assert report.problems == []
    assert any("cloud_assumed" in notice for notice in report.notices)
    check_whole_day(day)
    xr.testing.assert_equal(day.lwdn_night_pass.drop_attrs(), day.lwdn.drop_attrs())


def test_missing_hours_are_named_until_they_come(build, granule, era5, tmp_path):
    with xr.open_dataset(era5, decode_times=False) as whole:
        whole.isel(valid_time=slice(0, 20)).to_netcdf(early := tmp_path / "early.nc")
        whole.isel(valid_time=slice(20, 24)).to_netcdf(late := tmp_path / "late.nc")
    for _ in range(2):
        report, day = build(granule, early)
        [problem] = report.problems
        assert problem.path == str(early)
        assert "2020-07-01T20:30 UTC, so 2020-07-01 has no lwup_24h" in str(problem)
        assert day.lwdn.count() > day.lwdn_24h.count() == 0
    report, day = build(granule, early, late)
    assert (report.problems, report.built) == ([], 0)
    check_whole_day(day)
    assert lwcube.verify(tmp_path / "cube.zarr") == []


def test_new_reanalysis_redoes_the_day(build, granule, era5, tmp_path):
    """The ground is made 10 K warmer for a quarter of the day, far from the overpass."""
    copy = shutil.copy(era5, tmp_path)
    _, before = build(granule, copy)
    with netCDF4.Dataset(copy, "a") as file:
        skin = file["skt"][2:8].mean()
        file["skt"][2:8] += 10
    _, after = build(granule, copy)
    xr.testing.assert_equal(after.lwup, before.lwup)
    gain = 0.97 * 5.67e-8 * ((skin + 10) ** 4 - skin**4) / 4
    assert float((after.lwup_24h - before.lwup_24h).mean()) == pytest.approx(gain, rel=0.05)


def test_what_the_reanalysis_lacks_is_flagged_and_named(build, granule, era5, tmp_path):
    with xr.open_dataset(era5, decode_times=False) as whole:
        whole[["t2m", "d2m"]].to_netcdf(bare := tmp_path / "bare.nc")
    report, day = build(granule, bare)
    assert {"no_skin_temperature", "no_column_vapour", "height_unknown"} <= raised(day)
    assert all(any(f in n for n in report.notices) for f in ("lwup_from_air", "height_unknown"))
    assert day.lwnet_24h.count() == day.lwdn.count() > 0


def test_cells_that_the_reanalysis_leaves_out_are_named():
    allsky = find_algorithm("allsky")
    step, none = allsky.daily_step(allsky.options()), np.float32([np.nan])
    seen = {field.name: none for field in step.carried} | {"lwup_uncertainty": none}
    with pytest.warns(UserWarning, match="does not reach every cell"), np.errstate(all="ignore"):
        means = step.means(defaultdict(lambda: none), [seen | {"quality_flag": np.uint16([0])}])
    assert np.isnan(means["lwup_24h"])


def test_no_reanalysis_is_refused_with_the_remedy(build, granule):
    with pytest.raises(lwcube.LwcubeError, match=r"ERA5.*air_temperature"):
        build(granule)
