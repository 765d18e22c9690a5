import numpy as np
import pytest
from pyhdf.SD import SD, SDC

import lwcube
from lwcube import LwcubeError, UsageError, simulate
from lwcube.plugin import find_algorithm

AQUA = {"instrument": "modis_aqua", "scans": 3, "world": simulate.World(cloud_cover=0.6)}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return simulate.write_overpass(tmp_path_factory.mktemp("aqua"), **AQUA)


def read(files, *fields):
    (swath,) = lwcube.swaths(list(files.values()), fields)
    return swath


def test_files_are_compressed_and_say_that_they_are_simulated(written):
    assert len(written.files) == 8
    for product, path in written.files.items():
        assert path.name.startswith(f"{product}.A2020183.")
        file = SD(str(path))
        assert "seed=0" in file.attributes()["lwcube_simulated"]
        assert file.select("Latitude").getcompress()[0] == SDC.COMP_DEFLATE
        file.end()


@pytest.mark.parametrize(
    ("product", "real"),
    [
        ("MYD05_L2", "MOD05_L2/MOD05_L2.A2019336.0000.061.2019336211522.hdf"),
        ("MYD11_L2", "MOD11_L2/MYD11_L2.A2002185.0325.006.2015142192613.hdf"),
        ("MYD04_L2", "MOD04_L2/gap_granule/modis_aod.hdf"),
    ],
)
def test_datasets_are_laid_out_as_in_real_files(written, reference_data, product, real):
    ours, theirs = SD(str(written.files[product])), SD(str(reference_data / "satellite" / real))
    for name, (dims, shape, number_type, _) in ours.datasets().items():
        real_dims, real_shape, real_type, _ = theirs.datasets()[name]
        assert (dims, shape[1:], number_type) == (real_dims, real_shape[1:], real_type), name
        mine, expected = ours.select(name).attributes(), theirs.select(name).attributes()
        for key, default in (("scale_factor", 1), ("add_offset", 0), ("_FillValue", None)):
            assert mine.get(key, default) == pytest.approx(expected.get(key, default)), (name, key)


@pytest.mark.filterwarnings("ignore")
def test_satpy_reads_back_the_scene(written):
    satpy = pytest.importorskip("satpy")
    scene, files = written

    def load(reader, products, names, **query):
        loaded = satpy.Scene([str(files[product]) for product in products], reader=reader)
        loaded.load(names, resolution=1000, **query)
        return loaded

    level1 = load("modis_l1b", ["MYD021KM", "MYD03"], ["31"], calibration="radiance")
    assert (level1["31"].platform_name, level1["31"].start_time) == ("Aqua", scene.start)
    np.testing.assert_allclose(level1["31"], scene.thermal_radiance(11.026, noise=0), atol=0.03)
    np.testing.assert_array_equal(level1["31"].area.lons, scene.lon)
    solar = load("modis_l1b", ["MYD021KM", "MYD03"], ["1"])
    np.testing.assert_allclose(solar["1"] / 100, scene.reflectance(0.646), atol=5e-5)
    mask = load("modis_l2", ["MYD35_L2", "MYD03"], ["cloud_mask"])
    np.testing.assert_array_equal(mask["cloud_mask"], scene.clear_confidence)


def test_level_2_products_hold_the_truth_where_real_ones_would_have_values(written):
    truth, clear = written.scene.truth, written.scene.clear_confidence >= 2
    assert 0.2 < clear.mean() < 0.9
    assert 0.2 < truth.land.mean() < 0.95
    swath = read(written.files, "lst", "water_vapour_nir", "cloud_optical_thickness")
    np.testing.assert_array_equal(np.isfinite(swath["lst"]), clear & truth.land)
    np.testing.assert_array_equal(np.isfinite(swath["cloud_optical_thickness"]), ~clear)
    assert np.nanstd(swath["lst"] - truth.skin_temperature) == pytest.approx(0.6, abs=0.15)
    seen = swath["water_vapour_nir"] / truth.water_vapour
    assert seen[clear].mean() == pytest.approx(1, abs=0.01)
    assert seen[~clear].mean() < 0.7


def test_night_granules_lack_what_needs_sunlight(tmp_path):
    _, files = simulate.write_overpass(tmp_path, night=True, scans=1)
    sunlit = "reflectance_1", "water_vapour_nir", "cloud_optical_thickness", "aerosol_optical_depth"
    swath = read(files, *sunlit, "radiance_31")
    assert all(np.isnan(swath[name]).all() for name in sunlit)
    assert np.isfinite(swath["radiance_31"]).all()


def test_a_band_is_the_same_with_or_without_the_others(written, tmp_path):
    _, files = simulate.write_overpass(
        tmp_path / "größe [1]", **AQUA, products=["MYD021KM"], bands=[31]
    )
    alone = read(files, "radiance_29", "radiance_31")
    assert np.isnan(alone["radiance_29"]).all()
    expected = read(written.files, "radiance_31")["radiance_31"]
    np.testing.assert_array_equal(alone["radiance_31"], expected)


@pytest.mark.parametrize("algorithm", ["cheng", "jiao"])
@pytest.mark.parametrize(
    "where",
    [
        {"over": (10, 45)},
        {"over": (20, 22)},
        {"over": (0, 3), "night": True},
        {"over": (-40, 75), "day": "2020-01-10", "night": True},
    ],
)
def test_fitted_models_recover_the_truth(tmp_path, algorithm, where):
    products, bands = ["MOD021KM", "MOD03", "MOD05_L2", "MOD35_L2"], [29, 31, 32, 33]
    scene, files = simulate.write_overpass(
        tmp_path,
        scans=1,
        world=simulate.World(cloud_cover=0),
        products=products,
        bands=bands,
        **where,
    )
    fields = [f"radiance_{band}" for band in bands]
    swath = read(files, *fields, "view_zenith", "clear_confidence", "water_vapour_ir", "elevation")
    method = find_algorithm(algorithm)
    errors = method.retrieve(swath, method.options())["lwup"] - scene.truth.lwup
    assert np.sqrt(np.mean(errors**2)) < 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"products": ["MYD03"]}, "Cannot simulate MYD03 for modis_terra. Choices: MOD021KM"),
        ({"bands": [37]}, "MODIS has no band 37"),
        ({"writer": "modsi"}, "Did you mean 'modis'"),
    ],
)
def test_wrong_choices_are_explained_before_anything_is_written(tmp_path, arguments, message):
    with pytest.raises(UsageError, match=message):
        simulate.write_overpass(tmp_path, scans=1, **arguments)
    assert not any(tmp_path.iterdir())


def test_a_folder_whose_name_hdf4_cannot_take_is_explained(tmp_path):
    with pytest.raises(LwcubeError, match="named in UTF-8"):
        simulate.write_overpass(tmp_path / "caf\udce9", scans=1, products=["MOD03"])


def test_a_failed_write_leaves_no_file(tmp_path, monkeypatch):
    from pyhdf.error import HDF4Error

    def fail(*_):
        raise HDF4Error("no space")

    monkeypatch.setattr("pyhdf.SD.SDS.set", fail)
    with pytest.raises(LwcubeError, match=r"MOD03.*cannot be written"):
        simulate.write_overpass(tmp_path, scans=1, products=["MOD03"])
    assert not any(tmp_path.iterdir())
