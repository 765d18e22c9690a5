"""Files with no more than a field needs, a few columns wide, and cut off NOAA's clock."""

from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest
from swath_files import granules, read

from lwcube.plugin import InputError
from lwcube_viirs import L1bReader, SdrReader

NASA, NOAA = L1bReader(), SdrReader()
WIDTH = 8


def write(path, arrays):
    with h5py.File(path, "w") as file:
        for name, content in arrays.items():
            values, attributes = content if isinstance(content, tuple) else (content, {})
            file.create_dataset(name, data=values).attrs.update(attributes)
    return path


def place(rows, width=WIDTH):
    return np.float32(np.meshgrid(10 + np.arange(width) / 100, 45 + np.arange(rows) / 150))


def nasa(folder, counts):
    lon, lat = place(*counts.shape)
    name = "VNP0{}MOD.A2020183.1200.002.2020183200000.nc".format
    positions = {"geolocation_data/longitude": lon, "geolocation_data/latitude": lat}
    radiance = {"observation_data/M15": (counts, {"scale_factor": 1e-3})}
    return [write(folder / name(3), positions), write(folder / name(2), radiance)]


@pytest.mark.parametrize("width", [WIDTH, 3200])
def test_bow_tie_pixels_count_as_deleted_only_where_they_hold_nothing(tmp_path, width):
    counts = np.full((32, width), 9000, "u2")
    counts[[15, 16, 20], 0] = 65533, 65533, 65535
    paths = nasa(tmp_path, counts)
    with pytest.warns(UserWarning, match="so their land is missing"):
        swath = read(NASA, paths, "radiance_m15", "land")
    assert np.argwhere(swath.deleted).tolist() == [[15, 0], [16, 0]]
    assert np.nanmax(swath["radiance_m15"]) == 9
    assert np.isnan(swath["land"]).all()
    assert NASA.outline(*granules(NASA, paths)).lon.max() == swath.lon.max()


def test_products_of_different_widths_are_named(tmp_path):
    geolocation, radiance = nasa(tmp_path, np.zeros((16, WIDTH), "u2"))
    write(radiance, {"observation_data/M15": np.zeros((16, 9), "f4")})
    with pytest.raises(InputError, match="16 x 9, but the geolocation has 8 columns"):
        read(NASA, [geolocation, radiance], "radiance_m15")


@pytest.mark.parametrize("second", range(0, 86, 17))
@pytest.mark.parametrize(
    ("count", "seconds", "table"), [(1, 85.4, False), (1, 3, True), (3, 256, True), (2, 7, True)]
)
def test_noaas_files_may_begin_at_any_time(tmp_path, second, count, seconds, table):
    begin = datetime(2020, 7, 1, 12) + timedelta(seconds=second)
    end = begin + timedelta(seconds=seconds)
    times = [f"{time:%H%M%S%f}"[:7] for time in (begin, end)]
    lon, lat = place(32 * count)
    factors = np.float32([(1e-3 * (1 + index), 0) for index in range(count)]).ravel()
    for product, collection, arrays in [
        ("GMTCO", "VIIRS-MOD-GEO-TC", {"Longitude": lon, "Latitude": lat}),
        (
            "SVM15",
            "VIIRS-M15-SDR",
            {"Radiance": np.full(lon.shape, 3000, "u2"), "RadianceFactors": factors},
        ),
    ]:
        content = {f"All_Data/{collection}_All/{name}": values for name, values in arrays.items()}
        for index in range(count if table else 0):
            record = f"Data_Products/{collection}/{collection}_Gran_{index}"
            content[record] = np.zeros(1), {"N_Number_Of_Scans": [[2]]}
        name = f"{product}_npp_d20200701_t{times[0]}_e{times[1]}_b00001_c1_noac_ops.h5"
        write(tmp_path / name, content)
    swaths = [NOAA.read(g, ["radiance_m15"]) for g in granules(NOAA, tmp_path.iterdir())]
    assert np.array_equal(np.concatenate([swath.lat for swath in swaths]), lat)
    radiance = np.concatenate([swath["radiance_m15"] for swath in swaths])
    np.testing.assert_allclose(radiance[::32, 0], [3, 6, 9][:count], rtol=1e-6)
    assert swaths[0].time[0] == np.datetime64(begin)


def test_an_enterprise_mask_without_positions_is_taken_row_for_row(tmp_path):
    lon, lat = place(32)
    group = "All_Data/VIIRS-MOD-GEO-TC_All"
    name = "GMTCO_j01_d20200701_t1200000_e1201250_b00001_c1_noac_ops.h5"
    write(tmp_path / name, {f"{group}/Longitude": lon, f"{group}/Latitude": lat})
    mask = tmp_path / "JRR-CloudMask_v3r2_j01_s202007011200000_e202007011201250_c202007011300000.nc"
    write(mask, {"CloudMask": np.repeat(np.int8([[0], [3]]), 16, axis=0).repeat(WIDTH, axis=1)})
    confidence = read(NOAA, tmp_path.iterdir(), "clear_confidence")["clear_confidence"]
    assert confidence[[15, 16], 0].tolist() == [3, 0]
    write(mask, {"CloudMask": np.zeros((48, WIDTH), "i1")})
    with pytest.raises(InputError, match="has 3 scans"):
        read(NOAA, tmp_path.iterdir(), "clear_confidence")
