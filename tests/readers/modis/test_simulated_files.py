"""The products of which no real file is at hand, against the scene behind them and satpy."""

import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from pyhdf.SD import SD, SDC
from swath_files import granules, metres_between, read

from lwcube import simulate
from lwcube.plugin import InputError
from lwcube_modis import ModisReader, _tie_points

READER = ModisReader()


@pytest.fixture(scope="module")
def overpass(tmp_path_factory):
    world = simulate.World(land_fraction=0.5, cloud_cover=0.5)
    return simulate.write_overpass(tmp_path_factory.mktemp("modis"), scans=3, world=world)


def some(overpass, *products):
    return [overpass.files[product] for product in products]


@contextmanager
def altered(overpass, product, name, folder):
    """Rewrites a product into `folder` with only its positions and one array, once changed."""
    source = SD(str(overpass.files[product]))
    arrays = {key: source.select(key).get() for key in ("Longitude", "Latitude", name)}
    attributes = source.select(name).attributes()
    yield arrays, attributes
    target = SD(str(folder / overpass.files[product].name), SDC.WRITE | SDC.CREATE)
    for key, values in arrays.items():
        array = target.create(key, source.select(key).info()[3], values.shape)
        array[:] = values
        for attribute, value in attributes.items() if key == name else ():
            setattr(array, attribute, value)
    target.end()


def test_every_field_of_every_product_reads_alone_and_holds_data(overpass):
    for product, fields in READER.products(overpass.scene.instrument).items():
        swath = read(READER, some(overpass, product), *fields)
        assert swath.simulated
        for name in fields:
            assert swath.fields[name].dtype == np.float32
            assert swath[name].shape[-2:] == swath.shape
            assert np.isfinite(swath[name]).any(), (product, name)


def test_the_scene_comes_back(overpass):
    scene, fields = overpass.scene, ("clear_confidence", "land", "elevation", "view_zenith")
    swath = read(READER, overpass.files.values(), *fields, "cloud_top_temperature")
    assert np.array_equal(swath.lon, scene.lon)
    assert np.abs(swath.time - scene.time).max() < np.timedelta64(1, "ms")
    assert np.array_equal(swath["clear_confidence"], scene.clear_confidence)
    assert np.array_equal(swath["land"], scene.truth.land)
    np.testing.assert_allclose(swath["elevation"], scene.truth.elevation, atol=0.51)
    np.testing.assert_allclose(swath["view_zenith"], scene.view_zenith, atol=0.0051)
    assert swath.fields["cloud_top_temperature"].shape == (6, 270)


@pytest.mark.parametrize("product", ["MOD021KM", "MOD35_L2"])
def test_without_mod03(overpass, product):
    scene, field = overpass.scene, {"MOD021KM": "radiance_31", "MOD35_L2": "land"}[product]
    swath = read(READER, some(overpass, product), field, "view_zenith", "solar_azimuth")
    assert metres_between(swath.lon, swath.lat, scene.lon, scene.lat).max() < 100
    assert np.abs(swath.time - scene.time).max() < np.timedelta64(1, "ms")
    np.testing.assert_allclose(swath["view_zenith"], scene.view_zenith, atol=0.35)
    assert np.abs((swath["solar_azimuth"] - scene.solar_azimuth + 180) % 360 - 180).max() < 0.1


def test_coarse_fields_alone_give_a_coarse_swath(overpass):
    swath = read(READER, overpass.files.values(), "aerosol_optical_depth", "profile_temperature")
    assert (swath.shape, swath.rows_per_scan) == ((6, 270), 2)
    assert np.array_equal(swath.lat, overpass.scene.lat[2::5, 2:1350:5])
    assert swath.fields["aerosol_optical_depth"].shape == (3, 135)


@pytest.mark.parametrize("product", ["MOD03", "MOD021KM", "MOD05_L2", "MOD11_L2"])
def test_the_outline_reaches_the_corners(overpass, product):
    outline = READER.outline(*granules(READER, some(overpass, product)))
    corners = np.ix_([0, -1], [0, -1])
    ours, true = ([s.lon[corners], s.lat[corners]] for s in (outline, overpass.scene))
    assert metres_between(*ours, *true).max() < 100
    lon, lat = outline.lon, outline.lat
    assert metres_between(lon[:, 1:], lat[:, 1:], lon[:, :-1], lat[:, :-1]).max() < 100_000


@pytest.mark.parametrize("over", [(180, 5), (-179.9, -70), (40, 90), (0, -90)])
@pytest.mark.parametrize("width", [270, 271])
def test_tie_points_across_the_date_line_and_the_poles(over, width):
    scene = simulate.observe(over=over, scans=6)
    assert np.ptp(scene.lon) > 180
    ties = (axis[2::5, 2::5][:, :width] for axis in (scene.lon, scene.lat))
    assert metres_between(*_tie_points.positions(*ties), scene.lon, scene.lat).max() < 200


def test_a_missing_scan_leaves_its_neighbours_alone(overpass, tmp_path):
    with altered(overpass, "MOD35_L2", "Cloud_Mask", tmp_path) as (arrays, _):
        arrays["Latitude"][2:4] = -999.9
    swath = read(READER, tmp_path.iterdir(), "clear_confidence")
    assert np.isnan(swath.lon[10:20]).all()
    assert np.isfinite(np.delete(swath.lon, np.s_[10:20], axis=0)).all()


def test_level_1b_sentinels_are_missing(overpass, tmp_path):
    with altered(overpass, "MOD021KM", "EV_1KM_Emissive", tmp_path) as (arrays, _):
        arrays["EV_1KM_Emissive"][10, 0, :6] = 65535, 65533, 65528, 32768, 32767, 0
    radiance = read(READER, tmp_path.iterdir(), "radiance_31")["radiance_31"]
    assert np.isfinite(radiance[0, :7]).tolist() == [False] * 4 + [True, False, True]


def test_an_undetermined_mask_is_missing_and_not_cloudy(overpass, tmp_path):
    with altered(overpass, "MOD35_L2", "Cloud_Mask", tmp_path) as (arrays, _):
        arrays["Cloud_Mask"][0, 0, :5] = 0, 0b110, 0b1, -7, 0b01000111
    swath = read(READER, tmp_path.iterdir(), "clear_confidence", "land")
    np.testing.assert_array_equal(swath["clear_confidence"][0, :5], [np.nan, np.nan, 0, 0, 3])
    np.testing.assert_array_equal(swath["land"][0, :5], [np.nan, np.nan, 0, 1, 1])


def test_mod06_subtracts_its_offset_first(overpass, tmp_path):
    with altered(overpass, "MOD06_L2", "Cloud_Top_Temperature", tmp_path) as (arrays, attributes):
        attributes.update(scale_factor=0.01, add_offset=-15000.0, valid_range=[0, 30000])
        arrays["Cloud_Top_Temperature"][0, :3] = 15000, -32768, 25000
    swath = read(READER, tmp_path.iterdir(), "cloud_top_temperature")
    np.testing.assert_array_equal(swath["cloud_top_temperature"][0, :3], [300, np.nan, np.nan])


def test_a_subset_of_bands_is_read_by_name(overpass, tmp_path):
    with altered(overpass, "MOD021KM", "EV_1KM_Emissive", tmp_path) as (arrays, attributes):
        arrays["EV_1KM_Emissive"] = arrays["EV_1KM_Emissive"][10:12]
        attributes["band_names"] = "31, 32"
        for name in ("radiance_scales", "radiance_offsets"):
            attributes[name] = attributes[name][10:12]
    whole, subset = (
        read(READER, paths, "radiance_32")
        for paths in (overpass.files.values(), tmp_path.iterdir())
    )
    np.testing.assert_allclose(subset["radiance_32"], whole["radiance_32"], rtol=1e-6)
    with pytest.raises(InputError, match="has no radiance_29"):
        read(READER, tmp_path.iterdir(), "radiance_29")


def test_integers_without_their_scale_are_refused(overpass, tmp_path):
    with altered(overpass, "MOD05_L2", "Water_Vapor_Infrared", tmp_path) as (_, attributes):
        del attributes["scale_factor"]
    with pytest.raises(InputError, match="lacks the attribute 'scale_factor'"):
        read(READER, tmp_path.iterdir(), "water_vapour_ir")


@pytest.mark.parametrize(
    ("cut", "cause"),
    [(np.s_[:, :20], "20 x 1354"), (np.s_[..., :700], "30 x 700"), (np.s_[:2], "2 x 30 x 1354")],
)
def test_products_of_different_sizes_are_named(overpass, tmp_path, cut, cause):
    with altered(overpass, "MOD35_L2", "Cloud_Mask", tmp_path) as (arrays, _):
        arrays["Cloud_Mask"] = arrays["Cloud_Mask"][cut]
    with pytest.raises(InputError, match=cause) as raised:
        read(READER, [overpass.files["MOD03"], *tmp_path.iterdir()], "clear_confidence")
    assert "MOD35_L2" in raised.value.path


def test_renamed_files_read_the_same(overpass, tmp_path):
    for product, name in [("MOD03", "géo (1).dat"), ("MOD021KM", "辐射.HDF")]:
        shutil.copy(overpass.files[product], tmp_path / name)
    renamed, named = (
        read(READER, paths, "radiance_31")
        for paths in (tmp_path.iterdir(), overpass.files.values())
    )
    assert np.array_equal(renamed["radiance_31"], named["radiance_31"])
    assert np.array_equal(renamed.lon, named.lon)


def test_only_a_file_that_claims_to_be_hdf_is_complained_of(tmp_path):
    for name in ("index.html", "granule.hdf"):
        (tmp_path / name).write_text("<html><title>Earthdata Login</title></html>")
    assert not READER.inspect(str(tmp_path / "index.html"))
    with pytest.raises(InputError, match="login page"):
        READER.inspect(str(tmp_path / "granule.hdf"))


def test_satpy_agrees_on_level_1b_and_geolocation(overpass):
    import satpy

    paths = some(overpass, "MOD021KM", "MOD03")
    thermal, solar = (*range(20, 26), *range(27, 37)), (*range(1, 20), 26)
    queries = {
        **{f"radiance_{n}": satpy.DataQuery(name=str(n), calibration="radiance") for n in thermal},
        **{f"reflectance_{n}": f"{n}lo" if n in (13, 14) else str(n) for n in solar},
        "view_zenith": "satellite_zenith_angle",
        "view_azimuth": "satellite_azimuth_angle",
        "solar_zenith": "solar_zenith_angle",
        "solar_azimuth": "solar_azimuth_angle",
        "elevation": "height",
    }
    swath = read(READER, paths, *queries)
    with satpy.config.set(download_aux=False):
        theirs = satpy.Scene(filenames=list(map(str, paths)), reader="modis_l1b")
        theirs.load(list(queries.values()), resolution=1000)
    for name, query in queries.items():
        expected = theirs[query].values / (100 if name.startswith("reflectance") else 1)
        np.testing.assert_allclose(swath[name], expected, rtol=1e-5, atol=1e-6, err_msg=name)
    lon, lat = map(np.asarray, theirs["1"].attrs["area"].get_lonlats())
    assert np.array_equal(swath.lon, lon)
    assert np.array_equal(swath.lat, lat)


def test_satpy_agrees_on_the_cloud_mask_and_its_tie_points(overpass):
    import satpy

    swath = read(READER, some(overpass, "MOD35_L2"), "clear_confidence")
    with satpy.config.set(download_aux=False):
        theirs = satpy.Scene(filenames=[str(overpass.files["MOD35_L2"])], reader="modis_l2")
        theirs.load(["cloud_mask"], resolution=1000)
    assert len(np.unique(swath["clear_confidence"])) == 4
    assert np.array_equal(swath["clear_confidence"], theirs["cloud_mask"].values)
    lon, lat = map(np.asarray, theirs["cloud_mask"].attrs["area"].get_lonlats())
    assert metres_between(swath.lon, swath.lat, lon, lat).max() < 150


@pytest.mark.parametrize("scans", [[0], [0, 2], [1, 2]])
def test_some_scans_read_as_they_do_among_all(overpass, scans):
    supplied = READER.products(overpass.scene.instrument)
    for products in (["MOD03", "MOD021KM", "MOD07_L2"], *([product] for product in supplied)):
        (granule,) = granules(READER, some(overpass, *products))
        fields = [name for product in products for name in list(supplied[product])[::7]]
        expected = READER.read(granule, fields).take_scans(np.array(scans))
        found = READER.read_scans(granule, fields, np.array(scans))
        np.testing.assert_equal(vars(found), vars(expected))
