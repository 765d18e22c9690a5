import netCDF4
import numpy as np
import pytest
import xarray as xr

from lwcube import InputError
from lwcube._evaluate.climate import TYPES, UNKNOWN, climate_type
from lwcube._evaluate.climate_files import read_climate_map
from lwcube._evaluate.compare.bounds import choose_bounds

# Half-degree cells, north first. In Beck's legend 27 is Dfc, 8 Csa, 4 BWh and 0 the sea.
LAT, LON = [40.75, 40.25], [-100.75, -100.25, -99.75, -99.25]
NUMBERS = np.array([[27, 27, 4, 0], [27, 8, 4, 0]], "u1")
CODES = {27: "Dfc", 8: "Csa", 4: "BWh"}
EXPECTED = [["boreal", "boreal", "arid", None], ["boreal", "mediterranean", "arid", None]]


def names(climates):
    found = climates.at(np.array(LON), np.array(LAT)[:, None])
    assert (climates.types != UNKNOWN).sum() == 6 * 25
    return np.array([*TYPES, None])[found].tolist()


def netcdf(path, lon=LON, **attrs):
    classes = xr.DataArray(NUMBERS, {"latitude": LAT, "longitude": lon}, attrs=attrs)
    xr.Dataset({"kg_class": classes, "kg_confidence": classes * 0}).to_netcdf(path)
    return path


def table(path, separator="  "):
    rows = [(LAT[i], LON[j], CODES[n]) for (i, j), n in np.ndenumerate(NUMBERS) if n]
    lines = [separator.join(map(str, row)) for row in [("Lat", "Lon", "Cls"), *rows]]
    path.write_text("\n".join(lines) + "\n")
    return path


def test_codes_give_vermas_types():
    codes = ["Aw", "BSk", "BWh", "csb", "Cfb", "Dfa", "Dwc", "ET", "Boreal", "Alpine"]
    assert [climate_type(code) for code in codes] == [
        *("tropical", "semi-arid", "arid", "mediterranean", "temperate", "temperate-continental"),
        *("boreal", "polar", "boreal", "Alpine"),
    ]


@pytest.mark.parametrize("separator", ["  ", ",", ";", "\t"])
def test_text_table(tmp_path, separator):
    assert names(read_climate_map(table(tmp_path / "map.txt", separator))) == EXPECTED


def test_netcdf_with_each_kind_of_legend(tmp_path):
    stated = netcdf(tmp_path / "a.nc", flag_values=[4, 8, 27], flag_meanings="BWh Csa Dfc")
    turned = netcdf(tmp_path / "b.nc", np.array(LON) + 360)
    legend = tmp_path / "legend.txt"
    legend.write_text("Legend\n  4:  BWh  Arid [255 0 0]\n  8:  Csa  Dry\n 27: Dfc  Cold\n")
    assert names(read_climate_map(stated)) == EXPECTED
    assert names(read_climate_map(turned, "Beck")) == EXPECTED
    assert names(read_climate_map(turned, str(legend))) == EXPECTED
    assert names(read_climate_map(netcdf(tmp_path / "koppen_geiger_0p5.nc"))) == EXPECTED
    assert names(read_climate_map(turned, "vienna"))[0][2] == "tropical"  # 4 is Aw there
    with pytest.raises(InputError, match="--climate-legend"):
        read_climate_map(turned)


def test_fine_geotiff(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    fine = NUMBERS.repeat(60, axis=0).repeat(60, axis=1)
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1 / 120, 0, -101, 0, -1 / 120, 41)}
    with rasterio.open(
        tmp_path / "m.tif", "w", "GTiff", 240, 120, 1, dtype="uint8", **place
    ) as tif:
        tif.write(fine, 1)
    assert names(read_climate_map(tmp_path / "m.tif", "beck")) == EXPECTED


def test_a_cells_error_is_the_mean_over_its_parts(tmp_path):
    climates = read_climate_map(table(tmp_path / "map.txt"))
    bounds = choose_bounds("rn", climates, None)
    # Eq. 13 on the paper's figures: boreal (57 - 4) / 2, Mediterranean 63 / 2; none for deserts.
    assert bounds.error[130, 79] == pytest.approx(0.75 * 26.5 + 0.25 * 31.5)
    assert np.isfinite(bounds.error).sum() == 1
    assert bounds.bias[130, 79] == 0
    assert "not this cube's" in bounds.source
    assert TYPES[climates.by_degree().at(-100.25, 40.25)] == "boreal"
    assert choose_bounds("lwup", climates, None) is None


def test_an_unknown_code_is_named(tmp_path):
    (tmp_path / "map.txt").write_text("Lat Lon Cls\n1 1 Af\n2 2 Dfx\n")
    with pytest.warns(UserWarning, match="'Dfx' have no climate"):
        read_climate_map(tmp_path / "map.txt")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no header"),
        (b"Lat Lon Cls\n1 1 xx\n2 2 yy\n", "no grid of"),
        (b"Lat Lon Cls\n1 1 Af\n2 2 Af\n2.7 3 Af\n", "even grid"),
        (b"Lat Lon Cls\n1 1 Af\n2 2000 Af\n", "line 3"),
        (b"\x89HDF\r\n\x1a\n\0\0", "damaged netCDF"),
        (b"\x89PNG\0\0\0\0abcdefghijklmnopq", "not a climate map"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*have no climate")
def test_what_is_not_a_map_is_refused(tmp_path, content, cause):
    (tmp_path / "map").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_climate_map(tmp_path / "map")


def test_an_enormous_grid_is_refused_unread(tmp_path):
    with netCDF4.Dataset(tmp_path / "big.nc", "w") as dataset:
        for axis in ("lat", "lon"):
            dataset.createDimension(axis, 100_000)
            dataset.createVariable(axis, "f8", axis)[:] = np.linspace(0, 80, 100_000)
        dataset.createVariable("classes", "u1", ("lat", "lon"), chunksizes=(100, 100))
    with pytest.raises(InputError, match="100,000 x 100,000"):
        read_climate_map(tmp_path / "big.nc", "beck")
