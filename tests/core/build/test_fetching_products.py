"""`build --fetch` with NASA's own products, simulated, from a stand-in for the archive."""

from collections import Counter

import netCDF4
import pytest
from nasa_stand_in import serving
from toy_cubes import contents, group

import lwcube
from lwcube import simulate

pytest.importorskip("requests")

AREA = (9.5, 44.7, 10.5, 45.3)
AROUND = (8, 43, 12, 47)


@pytest.fixture
def nasa(monkeypatch, tmp_path):
    with serving(monkeypatch, tmp_path) as stand_in:
        yield stand_in


@pytest.fixture
def both_ways(nasa, client, inputs, tmp_path):
    """Publishes the inputs, and gives what was downloaded, once the two cubes agree."""

    def run(algorithm, instrument, end="2020-07-01", **fetching):
        nasa.publish(*inputs.iterdir())
        settings = {"algorithm": algorithm, "bbox": AREA, "start": "2020-07-01", "end": end}
        settings |= {"grid": "5km", "periods": "daily", "client": client}
        fetching |= {"fetch": True, "instruments": instrument, "scratch": tmp_path / "scratch"}
        report = lwcube.build(out=tmp_path / "fetched", **settings, **fetching)
        assert report.built
        assert not report.problems
        lwcube.build(inputs, out=tmp_path / "from-disk", **settings)
        if fetching.get("prune"):
            lwcube.prune(tmp_path / "from-disk")
        assert contents(tmp_path / "fetched") == contents(tmp_path / "from-disk")
        assert not list((tmp_path / "scratch").iterdir())
        assert set(nasa.downloads.values()) == {1}
        return Counter(name.split(".")[0] for name in nasa.downloads)

    return run


def test_the_daily_step_finds_merra2_at_hand_while_pieces_are_pruned(
    both_ways, inputs, client, tmp_path
):
    for day in ("2020-07-01", "2020-07-02"):
        products = ["MOD03", "MOD021KM", "MOD35_L2"]
        simulate.write_overpass(inputs, day=day, scans=2, products=products, bands=[29, 31, 32])
        reanalysis = simulate.write_reanalysis(inputs, AROUND, day=day, product="M2T1NXSLV")
    got = both_ways("allsky", "modis_terra", "2020-07-02", prune=True)
    assert got == {"MOD03": 2, "MOD021KM": 2, "MOD35_L2": 2, "MERRA2_400": 2}

    # Warmer reanalysis, given with no granule, still redoes the day.
    with netCDF4.Dataset(reanalysis, "a") as file:
        file["TS"][2:8] += 10
    cube = tmp_path / "from-disk"
    before = group(cube, "5km/daily").lwup_24h[-1].mean().item()
    lwcube.build(
        reanalysis,
        algorithm="allsky",
        bbox=AREA,
        grid="5km",
        periods="daily",
        out=cube,
        client=client,
    )
    assert group(cube, "5km/daily").lwup_24h[-1].mean().item() > before + 5


def test_viirs_shares_the_days_albedo_tile_and_reanalysis(both_ways, inputs):
    simulate.write_overpass(inputs, "viirs_snpp", scans=1, bands=["M15"])
    simulate.write_reanalysis(inputs, AROUND, product="M2T1NXSLV")
    for day in ("2020-07-01", "2020-07-02"):
        simulate.write_albedo(inputs, AREA, day=day, product="VNP43MA3")
    got = both_ways("verma", "viirs_snpp")
    assert (got["VNP43MA3"], got["MERRA2_400"], got["VNP02MOD"]) == (1, 1, 0)


def test_local_reanalysis_stands_in_for_merra2_but_not_for_mod05(nasa, inputs, cube):
    def planned(*given, **settings):
        nasa.searches.clear()
        with pytest.raises(lwcube.LwcubeError, match="Nothing could be built"):
            lwcube.build(
                given,
                fetch=True,
                out=cube,
                bbox=AREA,
                start="2020-07-01",
                end="2020-07-01",
                dry_run=True,
                **settings,
            )
        return {query["short_name"][0] for query in nasa.searches}

    inputs.mkdir()
    era5 = simulate.write_reanalysis(inputs, AROUND)
    assert "M2T1NXSLV" in planned(algorithm="cheng", instruments="viirs_noaa21")
    assert "M2T1NXSLV" not in planned(era5, algorithm="cheng", instruments="viirs_noaa21")
    assert "M2T1NXSLV" not in planned(algorithm="cheng")
    assert "MOD05_L2" in planned(era5, algorithm="cheng")
