import io

import numpy as np
import pandas as pd
import pytest
import shapely
from query_cubes import slope

import lwcube


def test_the_command_prints_a_series(cli, cubes):
    result = cli("extract", cubes.seam, "--point", "12.8,40.1", "--variables", "lwup,lwup_count")
    table = pd.read_csv(io.StringIO(result.out))
    assert list(table) == [
        "site",
        "lon",
        "lat",
        "cell_lon",
        "cell_lat",
        "time",
        "lwup",
        "lwup_count",
    ]
    assert list(table["time"]) == [f"2020-07-0{day}T00:00:00Z" for day in (1, 2, 3)]
    np.testing.assert_allclose(
        table["lwup"], slope(12.8, 40.1) + np.array([5, np.nan, 0]), atol=0.3
    )
    assert list(table["lwup_count"]) == [2, 0, 1]
    assert table["cell_lon"][0] == pytest.approx(12.8, abs=0.008)


def test_other_spellings_give_the_same_series(cli, cubes):
    usual = "--point 12.8,40.1 --variables lwup,lwup_count --period 8day --grid 5km"
    other = "--lat 40.1 --lon 12.8 --variable LWUP --variable lwup_count --period 8Day --grid 5KM"
    first, second = (cli("extract", cubes.seam, *flags.split()).out for flags in (usual, other))
    assert "lwup,lwup_count" in first
    assert second == first


def test_a_spreadsheet_of_points_comes_back_with_its_names_as_text(cubes, tmp_path):
    rows = ["Towers", "Name;Latitude;Longitude", "=A1+1;40,1;12,8", "Forêt;39,8;13,3", ";;"]
    (tmp_path / "sites.csv").write_text("\r\n".join(rows), "utf-16")
    out = tmp_path / "new folder" / "series.csv"
    lwcube.extract(cubes.seam, points=tmp_path / "sites.csv", end="2020-07-01", out=out)
    table = pd.read_csv(out, encoding="utf-8-sig")
    assert list(table["site"]) == ["'=A1+1", "Forêt"]
    np.testing.assert_allclose(table["lwup"], slope(table["lon"], table["lat"]) + 5, atol=0.3)


def test_overpasses_have_their_scan_times_and_no_empty_rows(cubes):
    table = lwcube.extract(cubes.date_line, points={"west": (179.9, 5.2)}, period="overpass")
    assert table[["site", "instrument", "lwup"]].values.tolist() == [["west", "toy_one", 300]]
    assert (
        pd.Timestamp("2021-01-01 00:00:15") < table["time"][0] < pd.Timestamp("2021-01-01 00:00:25")
    )


@pytest.mark.parametrize(
    ("grid", "period"), [("1km", "daily"), ("5km", "8day"), ("1km", "overpass")]
)
def test_an_area_summed_by_tile_equals_the_accessor(cubes, grid, period):
    shape = shapely.Point(13, 40).buffer(0.4)
    table = lwcube.extract(cubes.seam, polygon=shape, grid=grid, period=period, variables="lwup")
    mean = lwcube.open(cubes.seam, grid, period).lwcube.polygon(shape).lwcube.mean()
    for name in ("lwup", "lwup_area"):
        np.testing.assert_allclose(table[name], mean[name], atol=1e-3)


def test_an_area_that_the_cube_holds_in_part_says_so(cubes):
    # On a sphere, the cap above 80° is a quarter of that above 70°.
    with pytest.warns(UserWarning, match="75% of the box -180,70,180,90 lies outside"):
        lwcube.extract(cubes.pole, bbox="-180,70,180,90")


@pytest.mark.parametrize("grid", ["1km", "1deg"])
def test_a_box_across_the_date_line(cubes, grid):
    table = lwcube.extract(cubes.date_line, bbox="179,4,-179,6", grid=grid)
    assert table["lwup_area"].sum() == pytest.approx(60 * 80, rel=0.05)
    assert np.average(table["lwup"], weights=table["lwup_area"]) == pytest.approx(325, abs=0.5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Give one of"),
        ("--point 13,40 --bbox 1,2,3,4", "Give one of"),
        ("--lon 13", "both --lon and --lat"),
        ("--point 13,40 --out series.nc", "end the name in .csv"),
        ("--points a.csv --out ./a.csv", "would replace the table of points"),
        ("--point 13", "Give LON,LAT"),
        ("--point nan,40", "is not a place"),
        ("--point 40,13", "longitude comes first"),
        ("--point 13,40 --variables lwpu", "Did you mean 'lwup'"),
        ("--bbox 12,39,14,41 --variables lwup_count", "no mean over an area"),
    ],
)
def test_wrong_usage_is_explained(cli, cubes, flags, message):
    result = cli("extract", cubes.seam, *flags.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("13,40\n", "columns site, lon and lat"),
        ("lon,lat\n13,40\n13,\n", "line 3, column 'lat'"),
        ("lon,lat\n40,-105\n", "line 2, column 'lat'"),
    ],
)
def test_a_bad_table_of_points_is_named(cubes, tmp_path, text, message):
    (tmp_path / "sites.csv").write_text(text)
    with pytest.raises(lwcube.InputError, match=message):
        lwcube.extract(cubes.seam, points=tmp_path / "sites.csv")
