"""The A-Train strips: real ones against pyhdf, and cuts of a simulated granule against it whole."""

import numpy as np
import pytest
from pyhdf.SD import SD
from swath_files import metres_between, read, write_hdf4

from lwcube import simulate
from lwcube_modis import ModisReader

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

READER = ModisReader()
STARTS = "Subset Starting Frame Indices {}km"


@pytest.mark.parametrize("clock", ["0105", "0130", "0200", "0220"])
def test_real_strips(reference_data, clock):
    paths = sorted((reference_data / "satellite").glob(f"MAC*/MAC*.A2007001.{clock}.*"))
    swath = read(READER, paths, "radiance_31", "clear_confidence", "view_zenith", "elevation")
    level_1, mask = (SD(str(path)) for path in paths)

    emissive = level_1.select("EV_1KM_Emissive")
    band = emissive.band_names.split(",").index("31")
    counts = emissive[:][band] - emissive.radiance_offsets[band]
    np.testing.assert_allclose(swath["radiance_31"], counts * emissive.radiance_scales[band], 1e-6)
    np.testing.assert_array_equal(swath["clear_confidence"], mask.select("Cloud_Mask")[0] >> 1 & 3)

    # Each tie point lies on the pixel that has its column of the whole swath.
    pixel, tie = (level_1.select(STARTS.format(km))[:] for km in (1, 5))
    columns = 2 + 5 * (tie[:, None] + np.arange(3)) - pixel[2::5, None]
    row, cell = np.nonzero((columns >= 0) & (columns < 11))
    on_pixel = 2 + 5 * row, columns[row, cell]
    lon, lat, height = (
        level_1.select(n)[:][row, cell] for n in ("Longitude", "Latitude", "Height")
    )
    assert row.size > 800
    assert metres_between(swath.lon[on_pixel], swath.lat[on_pixel], lon, lat).max() < 5
    np.testing.assert_array_equal(swath["elevation"][on_pixel], height)


def cut(source, path, first):
    """Keep 11 pixels and 3 tie points of each row, from the columns in `first`, by resolution."""
    whole = SD(str(source))
    arrays = {STARTS.format(km): (starts.astype("i2"), {}) for km, starts in first.items()}
    for name in ("EV_1KM_Emissive", "Longitude", "Latitude", "SensorZenith"):
        values = whole.select(name)[:]
        starts, width = (first[1], 11) if values.ndim == 3 else (first[5], 3)
        rows, columns = np.arange(len(starts))[:, None], starts[:, None] + np.arange(width)
        arrays[name] = values[..., rows, columns], whole.select(name).attributes()
    return write_hdf4(path, arrays)


def test_each_row_is_placed_at_its_own_column(tmp_path):
    products = ["MYD021KM", "MYD35_L2"]
    files = simulate.write_overpass(tmp_path, "modis_aqua", scans=2, products=products).files
    first = {1: 837 + np.arange(20) % 7, 5: np.array([168, 167, 167, 168])}
    name = files["MYD021KM"].name.replace("MYD021KM", "MAC021S0")
    path = cut(files["MYD021KM"], tmp_path / name, first)

    fields = "radiance_31", "view_zenith", "clear_confidence"
    whole = read(READER, files.values(), *fields)
    strip = read(READER, [path, files["MYD35_L2"]], *fields)
    kept = np.arange(20)[:, None], first[1][:, None] + np.arange(11)
    assert metres_between(strip.lon, strip.lat, whole.lon[kept], whole.lat[kept]).max() < 20
    for field in fields:
        np.testing.assert_allclose(strip[field], whole[field][kept], atol=0.03)
