"""MODIS and VIIRS on one simulated scene. Agreement here tests the plumbing, not the science."""

import numpy as np
import pytest
import xarray as xr

import lwcube
from lwcube import simulate
from lwcube.plugin import find_algorithm

WORLD = simulate.World(land_fraction=1, cloud_cover=0.4)
VIEW = {"over": (10, 45), "start": "2020-07-01T12:30", "world": WORLD}
BOX = (9, 44, 11, 46)
MODIS = ["MYD021KM", "MYD03", *(f"MYD{n}_L2" for n in ("35", "04", "05", "06", "07", "11"))]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sensors")
    simulate.write_overpass(
        folder / "aqua", "modis_aqua", scans=4, products=MODIS, bands=[29, 31, 32], **VIEW
    )
    simulate.write_overpass(folder / "noaa20", "viirs_noaa20", scans=3, **VIEW)
    simulate.write_reanalysis(folder / "merra2", (8, 43, 12, 47), product="M2T1NXSLV", world=WORLD)
    simulate.write_albedo(folder / "albedo", BOX, product="VJ143MA3", world=WORLD)
    return folder


def build(paths, out, algorithm, client, **options):
    where = {"bbox": BOX, "grid": "1km", "periods": "daily", "client": client}
    report = lwcube.build(paths, algorithm=algorithm, out=out, options=options, **where)
    assert (report.built, report.problems) == (2, [])
    passes = lwcube.open(out, period="overpass").load()
    return [passes.isel(time=index) for index in np.argsort(passes.instrument.values)]


def raised(view, algorithm, flag):
    bits = view.quality_flag.fillna(0).astype(int)
    return bool((bits & 1 << find_algorithm(algorithm).flags.index(flag)).any())


@pytest.mark.parametrize(
    ("algorithm", "options", "limits", "flag"),
    [
        ("cheng", {}, {"lwup": 5, "lwdn": 5}, "substitute_bands"),
        ("glass", {}, {"lwup": 5, "lwdn": 5}, "reanalysis_temperature"),
        ("lst-emissivity", {"reflected": True}, {"lwup": 5}, "substitute_bands"),
        ("verma", {}, {"lwup": 5, "lwdn": 5, "rn": 15}, "vapour_estimated"),
    ],
)
def test_aqua_and_noaa20_agree(inputs, client, tmp_path, algorithm, options, limits, flag):
    modis, viirs = build(inputs, tmp_path / "cube.zarr", algorithm, client, **options)
    differences = {flux: modis[flux] - viirs[flux] for flux in limits}
    print(
        f"\n{algorithm}:",
        *(f"{k} {d.mean():+.1f} (n {d.count():d})" for k, d in differences.items()),
    )
    for flux, difference in differences.items():
        assert difference.count() > 1000
        assert abs(difference.mean()) < limits[flux]
    assert (raised(modis, algorithm, flag), raised(viirs, algorithm, flag)) == (False, True)
    assert "lwcube's substitution" in str(xr.open_zarr(tmp_path / "cube.zarr").attrs)


def test_aqua_and_noaa21_build_into_one_cube(inputs, client, tmp_path):
    products = ["VJ202MOD", "VJ203MOD", "CLDMSK_L2_VIIRS_NOAA21"]
    simulate.write_overpass(tmp_path / "in", "viirs_noaa21", scans=2, products=products, **VIEW)
    paths = [inputs / "aqua", tmp_path / "in", inputs / "merra2"]
    modis, viirs = build(paths, tmp_path / "cube.zarr", "cheng", client)
    assert abs((modis.lwdn - viirs.lwdn).mean()) < 5
    assert raised(viirs, "cheng", "reanalysis_vapour")
    assert lwcube.open(tmp_path / "cube.zarr").lwdn_count.max() == 2
    assert "for viirs_noaa21 on LOWTRAN" in str(xr.open_zarr(tmp_path / "cube.zarr").attrs)


def test_viirs_without_reanalysis_is_told_what_to_add(inputs, tmp_path):
    with pytest.raises(lwcube.LwcubeError, match=r"(?s)ERA5 or M2T1NXSLV.*lwdn=false"):
        lwcube.build(inputs / "noaa20", algorithm="cheng", out=tmp_path / "cube.zarr")


def test_plugins_shows_what_runs_on_what(cli):
    def line(algorithm, instrument):
        listing = out.partition(f"\n  {algorithm}\n")[2].splitlines()
        return next(text for text in listing if instrument in text).split(maxsplit=1)[1]

    out = cli("plugins").out
    assert line("jiao", "modis_aqua") == "MYD021KM, MYD35_L2"
    assert line("lst-emissivity", "viirs_noaa21") == "VJ221"
    assert "ERA5 or M2T1NXSLV" in line("cheng", "viirs_noaa20")
    assert "CLDPROP_L2_VIIRS_NOAA20" in line("glass", "viirs_noaa20")
    assert line("glass", "viirs_noaa21").startswith("no: none of its products gives cloud_top")
    assert line("chen", "viirs_snpp").startswith("no: chen needs MODIS's bands")
    assert "also uses MYD03" in cli("plugins", "jiao").out
