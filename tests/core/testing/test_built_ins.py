"""Every reader and algorithm that comes with lwcube keeps the contract."""

import pytest
from gridded_files import points, write_albedo, write_reanalysis

import lwcube
from lwcube import simulate
from lwcube.plugin._registry import installed
from lwcube.testing import check_algorithm, check_gridded_reader, check_reader

SWATH_READERS = {"modis": "modis_aqua", "viirs-l1b": "viirs_snpp", "viirs-sdr": "viirs_snpp"}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", installed().algorithms)
def test_algorithm(name, tmp_path):
    algorithm, swath = installed().algorithm(name), None
    if name == "chen":
        scene, files = simulate.write_overpass(
            tmp_path, over=(-40, 75), scans=2, products=["MOD03", "MOD021KM"]
        )
        (swath,) = lwcube.swaths(
            files.values(), algorithm.needs(scene.instrument, algorithm.options())
        )
    check_algorithm(algorithm, swath, options={"albedo": 0.2} if name == "verma" else {})


@pytest.mark.parametrize("name", installed().algorithms)
def test_every_flag_is_explained(name, cli):
    algorithm, shown = installed().algorithm(name), cli("plugins", name).out
    for bit, flag in enumerate(algorithm.flags):
        assert f" {2**bit} {flag}: {algorithm.flag_notes[flag]}\n" in shown


@pytest.mark.parametrize("name", installed().swath_readers)
def test_swath_reader(name, tmp_path):
    _, files = simulate.write_overpass(tmp_path, SWATH_READERS[name], scans=2, writer=name)
    check_reader(installed().readers[name], set(files.values()))


@pytest.mark.parametrize("name", installed().gridded_readers)
def test_gridded_reader(name, tmp_path):
    files = {
        "tiles": lambda: write_albedo(tmp_path, "2020177", "h18v04", 0.2),
        "reanalysis": lambda: write_reanalysis(
            tmp_path / "air.2m.gauss.2020.nc", {"air": 290}, ["2020-07-01T00", "2020-07-01T06"]
        ),
    }
    swath = points([10, 10.5], 45, "2020-07-01T10:30")
    check_gridded_reader(installed().readers[name], [files[name]()], swath)
