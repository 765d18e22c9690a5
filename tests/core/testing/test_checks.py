"""Each kind of fault is planted in a sound plugin, and must be found."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from gridded_files import points

from lwcube import simulate
from lwcube.plugin import Algorithm, InputError, LwcubeError, Needs, Output
from lwcube.plugin._registry import installed
from lwcube.testing import check_algorithm, check_reader
from lwcube_modis._reader import ModisReader

SWATH = points([1, 2, 3], 45, "2020-07-01", lst=[280, np.nan, 300], elevation=[0, 0, 0])


class Sound(Algorithm):
    name, sky = "sound", "clear-sky"

    def needs(self, instrument, options):
        return Needs(["lst"], ["elevation"])

    def outputs(self, options):
        return [Output("lwup")]

    def retrieve(self, swath, options):
        return {"lwup": self.flux(swath)}

    def flux(self, swath):
        return 5.67e-8 * swath["lst"] ** 4


def test_a_sound_algorithm_passes():
    check_algorithm(Sound(), SWATH)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flux": lambda s: 5.67e-8 * (s["lst"] - 273) ** 4}, "outside 30 to 1200 W m-2"),
        ({"flux": lambda s: np.nan_to_num(s["lst"], nan=300)}, "every input is missing"),
        ({"flux": lambda s: s["lst"].astype(float)}, "lwup is float64"),
        ({"flux": lambda s: s["lst"].T}, "swath's shape"),
        ({"flux": lambda s: s["lst"] * np.nan}, "no value of lwup"),
        ({"flux": lambda s: s["lst"].__iadd__(1)}, "changes the swath"),
        ({"flux": lambda s: s["lst"] + s["elevation"]}, "without the optional fields"),
        ({"flux": lambda s, calls=[]: s["lst"] + len(calls.append(0) or calls)}, "second run"),
        ({"lock": threading.Lock()}, "pickling Sound"),
        ({"flags": ("cloudy",)}, "does not return quality_flag"),
        ({"sky": "clear"}, "`sky` must be"),
        ({"outputs": lambda _: [Output("heat")]}, "heat is not in the vocabulary"),
    ],
    ids=range(12),
)
def test_a_faulty_algorithm_fails(changes, message):
    algorithm = Sound()
    vars(algorithm).update(changes)
    with pytest.raises(AssertionError, match=message):
        check_algorithm(algorithm, SWATH)


class Weighted(Sound):
    def __init__(self, weight):
        self.weight = np.float32(weight)

    def outputs(self, options):
        return [Output("lwup", weighted=True)]

    def retrieve(self, swath, options):
        return {"lwup": self.flux(swath), "lwup_weight": np.full(swath.shape, self.weight)}


def test_every_weighted_value_needs_a_weight_from_0_to_1():
    check_algorithm(Weighted(0.5), SWATH)
    for weight in (-1, 2, np.nan):
        with pytest.raises(AssertionError, match="without a weight from 0 to 1"):
            check_algorithm(Weighted(weight), SWATH)
    with pytest.raises(LwcubeError, match="Choose one"):
        Output("lwup", weighted=True, day_night_mean=True)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("granule")
    return list(simulate.write_overpass(folder, scans=2, products=["MOD03"]).files.values())


def with_field(swath, change):
    return replace(swath, fields={name: change(values) for name, values in swath.fields.items()})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: with_field(s, lambda v: v * 100), "view_zenith has .* outside 0 to 90"),
        (lambda s: with_field(s, np.ma.masked_invalid), "is MaskedArray"),
        (lambda s: with_field(s, lambda v: v[:7]), "does not nest"),
        (lambda s: replace(s, lon=s.lon + 180), "lon has .* outside -180 to 180"),
        (lambda s: replace(s, time=s.time - np.timedelta64(1, "D")), "far from the start"),
        (lambda s: replace(s, fields={}), "those asked for"),
    ],
    ids=range(6),
)
def test_a_faulty_reader_fails(files, monkeypatch, change, message):
    read = ModisReader.read
    monkeypatch.setattr(ModisReader, "read", lambda *arguments: change(read(*arguments)))
    with pytest.raises(AssertionError, match=message):
        check_reader(installed().readers["modis"], files)


def test_a_reader_must_name_a_damaged_file(files, monkeypatch):
    read = ModisReader.read

    def careless(*arguments):
        try:
            return read(*arguments)
        except InputError:
            raise ValueError("cannot reshape") from None

    monkeypatch.setattr(ModisReader, "read", careless)
    with pytest.raises(AssertionError, match="cut short, which needs InputError"):
        check_reader(installed().readers["modis"], files)
