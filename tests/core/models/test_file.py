import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from lwcube import InputError
from lwcube.models import Model, Network, _file, load_model, save_model
from lwcube.plugin import Instrument

# Written by version 0.1.0. Never rewrite it: users' files of this format must stay readable.
FROZEN = Path(__file__).with_name("format-1.json")


def test_a_file_of_the_first_format_still_opens_and_predicts():
    model = load_model(FROZEN, kind="example", instrument=Instrument("modis", "terra"))
    assert model.inputs == ("radiance_31", "view_zenith")
    assert model.valid_ranges == {"radiance_31": (0, 10)}
    assert model.scores["all"]["rmse"] == 1.5
    estimate = Network.from_model(model).predict(np.array([[8.0], [1.0]]))
    assert estimate[0] == pytest.approx(100 + 200 * (2 * math.tanh(0.8 - 0.5) + 0.5))


@given(
    arrays.arrays(
        st.sampled_from(["f4", "f8", "i2"]),
        arrays.array_shapes(min_dims=0, min_side=0),
        elements={"allow_nan": False, "allow_infinity": False},
    ),
    st.text(st.characters(codec="utf-8")),
)
def test_what_is_saved_is_what_is_loaded(tmp_path_factory, values, text):
    path = tmp_path_factory.getbasetemp() / "é [1] MODEL.JSON"
    save_model(Model(kind="k", origin=text, arrays={text: values}), path)
    model = load_model(path)
    assert model.origin == text
    np.testing.assert_array_equal(model.array(text).astype(values.dtype), values, strict=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editors_layout_and_encoding_do_no_harm(tmp_path, encoding):
    text = json.dumps(json.loads(FROZEN.read_bytes()), indent=4, sort_keys=True)
    path = tmp_path / "model.json"
    path.write_text(text.replace(".0,", ",").replace("\n", "\r\n"), encoding, newline="")
    assert load_model(path).array("output_range").tolist() == [100, 300]


def resealed(**changes):
    document = json.loads(FROZEN.read_bytes()) | changes
    return json.dumps(document | {"sha256": _file._checksum(document)}).encode()


FAULTS = {
    "one digit": (FROZEN.read_bytes().replace(b"300.0", b"301.0"), "checksum"),
    "cut short": (FROZEN.read_bytes()[:200], "cut short"),
    "empty": (b"", "cut short"),
    "login page": (b"<html>Sign in</html>", "not an lwcube model"),
    "pickle": (pickle.dumps({"weights": [1]}), "not an lwcube model"),
    "other JSON": (b"[1, 2]", "not an lwcube model"),
    "deep JSON": (b"[" * 100_000, "not an lwcube model"),
    "newer": (resealed(lwcube_model=2), "Upgrade lwcube"),
    "wrong shape": (resealed(arrays={"a": {"shape": [9**9], "values": [1]}}), "malformed"),
    "not a number": (resealed(arrays={"a": {"shape": [1], "values": [math.nan]}}), "malformed"),
    "huge": (b" " * (_file.MAX_BYTES + 1), "limit of 16 MiB"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_file_is_named_with_its_cause(tmp_path, fault):
    content, cause = FAULTS[fault]
    (tmp_path / "model.json").write_bytes(content)
    with pytest.raises(InputError, match=rf"model\.json: .*{cause}"):
        load_model(tmp_path / "model.json")


def test_a_model_for_something_else_is_refused(tmp_path):
    with pytest.raises(InputError, match="fitted for modis_terra, not for viirs_snpp"):
        load_model(FROZEN, instrument=Instrument("viirs", "snpp"))
    with pytest.raises(InputError, match="'example' model, not a 'jiao-network' one"):
        load_model(FROZEN, kind="jiao-network")
    with pytest.raises(InputError, match="cannot be read"):
        load_model(tmp_path / "absent.json")
    with pytest.raises(InputError, match=r"shape \(2, 2\), not \(3, None\)"):
        load_model(FROZEN).array("input_range", 3, None)


def test_a_failed_save_keeps_the_old_file_and_a_new_one_is_read_afresh(tmp_path):
    path = tmp_path / "model.json"
    save_model(Model(kind="k", origin="old", arrays={}), path)
    with pytest.raises(ValueError, match="float"):
        save_model(Model(kind="k", origin="bad", arrays={"a": np.array([np.inf])}), path)
    assert load_model(path).origin == "old"
    save_model(Model(kind="k", origin="new", arrays={}), path)
    assert load_model(path).origin == "new"
    assert list(tmp_path.iterdir()) == [path]
