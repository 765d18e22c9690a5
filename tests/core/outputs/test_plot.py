import numpy as np
import pytest
from query_cubes import slope

import lwcube


def drawn(figure):
    return figure.axes[0].images[-1].get_array()


def test_a_map_shows_the_day_asked_for(cubes):
    figure = lwcube.plot(cubes.seam, time="2020-07-03", bbox="12.6,39.9,12.8,40.1")
    assert "2020-07-03" in figure.axes[0].get_title("left")
    assert drawn(figure).mean() == pytest.approx(slope(12.7, 40), abs=0.2)


def test_a_map_of_the_nearest_overpass_that_saw_the_box(cubes):
    figure = lwcube.plot(cubes.pole, period="overpass", time="2020-07-01T10:55", bbox="0,89,90,90")
    assert np.unique(drawn(figure).compressed()) == [206]


def test_the_accessor_marks_simulated_input(cubes):
    field = lwcube.open(cubes.seam, "5km")["lwup"][0].assign_attrs(source="from SIMULATED swaths")
    assert "Simulated input" in [text.get_text() for text in field.lwcube.map().texts]


def test_metres_of_another_projection_are_never_mapped_as_sinusoidal(cubes):
    utm = lwcube.open(cubes.seam, "5km")["lwup"][0].lwcube.reproject("EPSG:32633")
    with pytest.raises(lwcube.UsageError, match="no longer on the cube's grid"):
        utm.lwcube.map()


def test_a_month_made_from_two_days_says_so(cubes):
    figure = lwcube.plot(cubes.seam, period="monthly", grid="1deg")
    assert figure.axes[0].get_title("left").endswith("July 2020 (2 of 31 days)")
    with pytest.warns(UserWarning, match="from 2020-07-01 has granules on only 2 of 31 days"):
        lwcube.extract(cubes.seam, point=(13, 40), period="monthly")


def test_a_series_has_a_line_for_each_point(cubes):
    ax = lwcube.plot(cubes.seam, points={"_$a$": (12.8, 40), "b": (12.6, 40)}).axes[0]
    firsts = [line.get_ydata()[0] for line in ax.lines]
    assert firsts == pytest.approx([slope(12.8, 40) + 5, slope(12.6, 40) + 5], abs=0.3)
    assert ax.get_legend().get_texts()[0].get_text() == "_$a$ (12.8, 40)"


def test_the_command_writes_the_format_of_the_name(cli, cubes, tmp_path):
    assert cli("plot", cubes.seam, "--series", "--out", tmp_path / "mean.PDF").status == 0
    assert (tmp_path / "mean.PDF").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out map.docx", "end the name in"),
        ("--cmap virids", "Did you mean 'viridis'"),
        ("--time 1/7/2020", "Write it as 2020-07-31"),
        ("--time 2020-07-02", "no values"),
        ("--limits 5,1", "least value"),
        ("--variable lwup --variable lwup_count", "one variable"),
        ("--point 13,40 --time 2020-07-01", "--time is for a map"),
    ],
)
def test_wrong_usage_is_explained(cli, cubes, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    result = cli("plot", cubes.seam, "--out", "map.png", *flags.split())
    assert result.status == 2
    assert message in result.err
    assert not list(tmp_path.iterdir())


def test_a_period_with_values_on_few_days_says_so(cubes, tmp_path):
    """East of 13°E, the second of the two days was mostly cloudy."""
    month = {"bbox": "13.1,39.8,13.4,40.2", "period": "monthly"}
    title = lwcube.plot(cubes.seam, **month).axes[0].get_title("left")
    assert title.endswith("(the average cell has values on 1 of 31 days)")
    with pytest.warns(UserWarning, match="only") as warned:
        lwcube.extract(cubes.seam, **month)
    assert "lwup has values on only 1 of 31 days in the average cell" in str(warned[-1].message)
    with pytest.warns(UserWarning, match="only") as warned:
        lwcube.export(cubes.seam, tmp_path / "east.nc", variables="lwup", **month)
    assert "lwup has values on only 1 of 31 days" in str(warned[-1].message)

    places = [(13.1 + 0.011 * step, 40) for step in range(5)]
    with pytest.warns(UserWarning, match="only") as warned:
        table = lwcube.extract(cubes.seam, points=places, variables="lwup", period="monthly")
    assert "1 of 31 days at one place" in str(warned[-1].message)
    assert "lwup_count" not in table
