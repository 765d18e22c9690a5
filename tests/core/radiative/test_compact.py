"""The shipped table of spectra, and the ranking of bands. Neither needs LOWTRAN."""

import numpy as np
import pytest

import lwcube
from lwcube.radiative import _compact, fitting
from lwcube.radiative._forest import importance
from lwcube.radiative.thermal import read_responses
from lwcube_jiao.science import LwupNetwork


@pytest.fixture(scope="module")
def table():
    return _compact.read_table()


def test_the_table_is_small_and_credits_its_sources(table):
    assert _compact.SHIPPED.stat().st_size < 5e6
    assert all(
        name in " ".join(table.sources) for name in ("TIGR", "RFMIP", "ECOSTRESS", "LOWTRAN")
    )


@pytest.mark.parametrize("instrument", ["modis_aqua", "viirs_noaa21"])
@pytest.mark.parametrize(("sand", "score"), [(False, "all"), (True, "sand seas, apart")])
def test_a_network_scores_on_the_table_as_on_the_full_simulation(
    table, reference_data, instrument, sand, score
):
    network = LwupNetwork.shipped(*instrument.split("_"))
    bands = [*read_responses(reference_data / "physics/srf", instrument, network.bands).values()]
    cases = table.cases(bands, 12_000, np.random.default_rng(0), held_out=True, sand=sand)
    error = network.estimate(cases.radiances, cases.view_zenith)[0] - cases.lwup
    expected = network.model.scores[score]["rmse"]
    assert np.sqrt(np.mean(error**2)) == pytest.approx(expected, rel=0.05)


def test_the_forest_finds_the_rise_that_theory_gives():
    """Shuffling x in y = a x, with x of unit variance, makes an error of a √2."""
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(3, 4000))
    rises = importance(inputs, 1000 + 3 * inputs[0] + 10 * inputs[2], rng)
    intact = 2.0  # about a single tree's own error here
    expected = np.hypot(intact, np.sqrt(2) * np.array([3, 0, 10])) - intact
    np.testing.assert_allclose(rises, expected, atol=0.7)


def test_training_ranks_bands_that_were_not_chosen(tmp_path, capsys, monkeypatch):
    """The window sees the ground, and the water-vapour band at 6.7 µm does not."""
    monkeypatch.setattr(fitting, "_TEST_CASES", 2000)
    monkeypatch.setattr(fitting, "_RANKING_CASES", 2000)
    for name, centre in {"vapour": 6.7, "window": 11.0, "split": 12.0}.items():
        table = np.column_stack([centre + np.array([-0.2, 0, 0.2]), [0, 1, 0]])
        np.savetxt(tmp_path / f"{name}.txt", table)
    flags = {"responses": tmp_path, "out": tmp_path / "m.json", "cases": 1000, "neurons": 2}
    model = lwcube.train("jiao", instrument="a_b", bands="split", atmospheres=200, **flags)
    rises = model.settings["band_importance"]
    assert list(rises)[:2] == ["radiance_window", "radiance_split"]
    assert rises["radiance_vapour"] < rises["radiance_window"] / 5
    assert model.settings["training_atmospheres"] == 150
    assert f"{rises['radiance_split']:.1f}  used" in capsys.readouterr().out

    (tmp_path / "vapour.txt").write_text("not a response")
    model = lwcube.train("jiao", instrument="a_b", bands="split", **flags)
    assert set(model.settings["band_importance"]) == {"radiance_split", "view_zenith"}
    assert "vapour.txt" in capsys.readouterr().out
