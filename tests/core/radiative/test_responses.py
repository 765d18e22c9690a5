import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwcube import InputError
from lwcube.radiative._responses import field_name, read_response
from lwcube.radiative.thermal import VIEW_WAVENUMBERS, Response, read_responses

ROWS = [(10.5, 0.0), (10.75, 0.5), (11.0, 1.0), (11.25, 0.5), (11.5, 0.0)]


def text(line="{} {}", rows=ROWS):
    return "\n".join(line.format(*row) for row in rows) + "\n"


def band(centre):
    return text(rows=[(centre + x - 11, y) for x, y in ROWS])


SPELLINGS = {
    "csv": "wavelength (µm),response\n" + text("{},{}"),
    "quoted": text('"{}","{}"'),
    "decimal commas": text("{};{}").replace(".", ","),
    "quoted decimal commas": text('"{}","{}"').replace(".", ","),
    "comments": "# Band 31\n5\n\n" + text(" {:e}\t{:e} # ok") + "End of file\n",
    "blanks and decimal commas": text().replace(".", ","),
    "column of text": "name,wavelength,response\n" + text("long wave, {}, {},"),
    "falling": text(rows=ROWS[::-1]),
    "swapped": text("{1} {0}"),
    "per cent": text(rows=[(x, 100 * y) for x, y in ROWS]),
    "nm": text(rows=[(1000 * x, y) for x, y in ROWS]),
    "wavenumbers": "cm-1 response\n" + text(rows=[(1e4 / x, y) for x, y in ROWS]),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_response(tmp_path, spelling, encoding):
    (tmp_path / "b31.txt").write_text(SPELLINGS[spelling], encoding)
    response = read_response(tmp_path / "b31.txt")
    np.testing.assert_allclose(np.column_stack([response.wavelength, response.response]), ROWS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text(rows=[(1e4 / x, y) for x, y in ROWS]), "nm or in cm-1"),
        (text(rows=ROWS[:3]), "cut short"),
        (text("31 1 {} {}"), "4 columns of numbers"),
        (text().replace("1.0\n", "n/a\n"), "line 3 is not two numbers"),
        (text() + "11.0 0.9\n", "two responses at one wavelength"),
        (text() + "11.6 -999\n", "not positive"),
        ("<html>Sign in</html>", "fewer than three rows"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, content, cause):
    (tmp_path / "b31.txt").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_response(tmp_path / "b31.txt")


def test_file_names_give_field_names():
    stems = ["modis_aqua_b29", "VIIRS_SNPP_M14", "Band 07", "slstr-S8", "radiance_b10", "31"]
    labels = ["29", "m14", "7", "s8", "b10", "31"]
    assert [field_name(stem) for stem in stems] == [f"radiance_{label}" for label in labels]


def test_a_folder_gives_the_sensors_thermal_bands_and_averages_twins(tmp_path):
    centres = {"x_y_M16A": 11.9, "X_Y_M16B": 12.1, "x_y_M2": 8.6, "x_y_M1": 3.7, "z_y_M2": 9}
    for name, centre in centres.items():
        (tmp_path / f"{name}.TXT").write_text(band(centre))
    (tmp_path / "README.txt").write_text("Responses")
    found = {name: round(b.centre, 2) for name, b in read_responses(tmp_path, "x_y").items()}
    assert list(found.items()) == [("radiance_m2", 8.6), ("radiance_m16", 12.0)]
    with pytest.raises(InputError, match="reaches outside"):
        read_responses(tmp_path, "x_y", ["M1"])
    with pytest.raises(InputError, match="no response file describes radiance_m3"):
        read_responses(tmp_path, "x_y", ["M3"])
    with pytest.raises(InputError, match="both describe radiance_m2"):
        read_responses(tmp_path, "other_sensor")


@given(st.floats(7, 15), st.floats(0.01, 0.8))
def test_weights_give_the_band_mean_however_narrow_the_band(centre, width):
    triangle = Response(centre + width * np.array([-1, 0, 1]), np.array([0, 1, 0]))
    mean_wavelength = triangle.weights(VIEW_WAVENUMBERS) @ (1e4 / VIEW_WAVENUMBERS)
    assert mean_wavelength == pytest.approx(centre, abs=1e-3)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "nan"])
def test_a_failed_cell_in_the_first_row_is_not_taken_for_a_header(tmp_path, cell):
    (tmp_path / "band.csv").write_text(f"wavelength,response\n10.4,{cell}\n" + text("{},{}"))
    with pytest.raises(InputError, match="line 2 is not two numbers"):
        read_response(tmp_path / "band.csv")
