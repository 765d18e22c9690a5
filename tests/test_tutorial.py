"""Follows docs/add-a-sensor.md as it is written."""

import importlib
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from fenced import blocks
from installing import install

import lwcube
from lwcube.physics import planck
from lwcube.plugin import Instrument, band_roles
from lwcube.plugin._registry import installed
from lwcube.radiative.thermal import read_responses

ROOT = Path(__file__).parents[1]
EXAMPLE = Path("examples/lwcube-slstr")
STEPS = list(blocks(ROOT / "docs/add-a-sensor.md"))
TRAINING = next(index for index, block in enumerate(STEPS) if "lwcube train" in block.text)

pytest.importorskip("satpy")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A working folder, with the plugin installed and its granule written."""
    folder = tmp_path_factory.mktemp("tutorial")
    shutil.copytree(ROOT / EXAMPLE, folder / EXAMPLE)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for block in STEPS[:TRAINING]:
            for program, *words in block.commands() if block.language == "sh" else ():
                if program == "pip":
                    install(folder / "site", *words[1:])
                    patch.syspath_prepend(folder / "site")
                elif program == "python":
                    patch.setattr(sys, "argv", words)
                    runpy.run_path(words[0], run_name="__main__")
        installed.cache_clear()
        yield folder
    installed.cache_clear()


@pytest.fixture(scope="module")
def scene(folder):
    return runpy.run_path(str(EXAMPLE / "simulate_granule.py"))["make_scene"]()[0]


def test_the_plugin_is_short_and_keeps_the_contract(folder, cli):
    assert len((EXAMPLE / "lwcube_slstr.py").read_text("utf-8").splitlines()) < 100
    assert "Sentinel-3" in cli("plugins").out
    assert band_roles(Instrument("slstr", "s3b"))["window_12um"] == "radiance_s9"
    (check,) = [block for block in STEPS if block.language == "python"]
    exec(check.text, {})


def test_the_reader_gives_back_what_was_simulated(scene):
    (swath,) = lwcube.swaths("slstr", ["radiance_s8", "view_zenith", "clear_confidence"])
    np.testing.assert_allclose(swath["radiance_s8"], scene.thermal_radiance(10.857), rtol=0.003)
    np.testing.assert_allclose(swath["view_zenith"], scene.view_zenith, atol=0.01)
    np.testing.assert_array_equal(swath["clear_confidence"], 3 * (scene.clear_confidence >= 2))
    np.testing.assert_array_equal(swath.lat, scene.lat)
    assert swath.simulated


def test_unfilled_pixels_are_neither_clear_nor_cloudy(folder):
    """The bits are those of the product's flag_meanings: land 8, unfilled 32, cloud 16384."""
    decode = importlib.import_module("lwcube_slstr").clear_confidence
    flags = np.array([8, 8 + 16384, 32, np.nan])
    np.testing.assert_array_equal(decode(flags), [3, 0, np.nan, np.nan])


@pytest.mark.parametrize("platform", ["S3A", "S3B"])
def test_the_responses_and_band_constants_are_the_measured_ones(folder, reference_data, platform):
    example, instrument = importlib.import_module("lwcube_slstr"), f"slstr_{platform.lower()}"
    measured = read_responses(reference_data / "physics/srf", instrument)
    averaged = read_responses(EXAMPLE / "responses", instrument)
    for name, constants in zip(measured, example.BANDS[platform].values(), strict=True):
        exact, coarse = (
            np.trapezoid(planck.radiance(b.wavelength, 290) * b.response, b.wavelength)
            / np.trapezoid(b.response, b.wavelength)
            for b in (measured[name], averaged[name])
        )
        assert [coarse, example.band_radiance(*constants, 290)] == pytest.approx([exact] * 2, 1e-4)


def test_from_band_responses_to_a_cube(scene, cli, monkeypatch):
    """With no reference data, no compiler and no LOWTRAN, as in the base install."""
    monkeypatch.delenv("LWCUBE_REFERENCE_DATA", raising=False)
    monkeypatch.setenv("FC", "no-such-compiler")
    for package in ("lowtran", "pvlib", "sklearn"):
        monkeypatch.setitem(sys.modules, package, None)
    for block in STEPS[TRAINING:]:
        for _, *words in block.commands():
            result = cli(*words)
            assert result.status == 0, result.err
    found = lwcube.open("slstr.zarr")["lwup"][0].lwcube.points(scene.lon, scene.lat).values
    seen = np.isfinite(found)
    truth = scene.truth.lwup.ravel()[seen]
    assert seen.mean() == pytest.approx((scene.clear_confidence >= 2).mean(), abs=0.03)
    # Within twice the two-band network's error on held-out simulations, which is about 8 W m-2.
    assert np.sqrt(np.mean((found[seen] - truth) ** 2)) < 16
    assert np.corrcoef(found[seen], truth)[0, 1] > 0.95
    assert lwcube.info("slstr.zarr")["simulated_input"]
