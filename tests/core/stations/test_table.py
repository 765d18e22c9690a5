from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwcube import InputError
from lwcube.stations import StationFile, Table


def table(text):
    return Table(StationFile("f.csv", "f.csv", text.encode()), lambda keys: "rn" in keys)


def column(*cells):
    return table("x;rn\n" + "".join(f"1;{cell}\n" for cell in cells))


@pytest.mark.parametrize(
    "text",
    [
        "id,rn\n1,-1.5\n2,20\n",
        "ID;RN\n1;-1,5\n2;20",
        "id\tRn (W/m2)\n1\t−1.5\n2\t 20 \n",
        'id,rn\n1,"-1,5"\n2,"20"\n',
        " id   rn\n 1  -1.5\n 2  2e1\n",
        "sep=;\nTower 7, 2020\n\nid;rn;;\n;W m-2\n1;-1.5;;\n;;;\n# 1;2\nid;rn\n2;20\nChecked\n",
        "# id,rn\n1,-1.5\n2,20\n",
    ],
)
def test_ways_of_saving_give_the_same_numbers(text):
    found = table(text)
    assert found.numbers(found.find("rn")).tolist() == [-1.5, 20]


def test_missing_values():
    assert np.isnan(
        column("", "NA", "#N/A", "NaN", "-9999", "-9999,9", "-999.0").numbers("rn")
    ).all()


@pytest.mark.parametrize(
    ("cells", "first"),
    [(["1,013", "2,5"], 1.013), (["1,013", "2.5"], 1013), (["1.013,5"], 1013.5), (["1 013"], 1013)],
)
def test_other_cells_show_what_a_comma_means(cells, first):
    assert column(*cells).numbers("rn")[0] == first


def test_other_columns_show_what_a_point_means():
    assert table("x;rn\n2,5;1.013\n").numbers("rn").tolist() == [1013]
    assert table("x;rn\n2.5;1.013\n").numbers("rn").tolist() == [1.013]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id;rn\n1;1,013\n", "line 2, column 'rn': the comma in '1,013' could mark"),
        ("id,rn\n1,2\n2,high\n", "line 3, column 'rn': 'high' is not a number"),
        ("id,rn\n1,2,5\n", "line 2 has 3 cells but the header has 2"),
        ("id rn x\n1 2\n1 2 3\n", "line 2 has 2 cells"),
        ("rn,id\n#DIV/0!,1\n2,2\n", "line 2, column 'rn': '#DIV/0!' is not a number"),
        ("id,rn\n", "no data"),
        ("id,x\n1,2\n", "names the columns"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        table(text).numbers("rn")


def test_a_last_line_that_is_cut_short_is_left_out():
    with pytest.warns(UserWarning, match="line 3, which is cut short"):
        assert table("id,rn,x\n1,250,0\n2,25").numbers("rn").tolist() == [250]


@pytest.mark.parametrize(
    ("cell", "utc"),
    [
        ("2019-07-31 14:30", False),
        ("201907311430", False),
        ("2019/7/31 14:30:00", False),
        ("31.07.2019 14:30", False),
        ("7/31/2019 2:30 PM", False),
        ("31-Jul-2019 14:30", False),
        ("July 31, 2019 14:30", False),
        ("2019-07-31T14:30:00.000Z", True),
        ("2019-07-31T11:00-03:30", True),
    ],
)
def test_ways_of_writing_a_time(cell, utc):
    times, zoned = column(cell).times("rn")
    assert (times.tolist(), zoned) == ([datetime(2019, 7, 31, 14, 30)], utc)


def test_midnight_may_be_24_00():
    assert column("2019-12-31 24:00").times("rn")[0] == np.datetime64("2020-01-01")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/02/2019 10:00"], "day first or month first"),
        (["13/02/2019", "02/13/2019"], "not a date"),
        (["2.01907E+11"], "a spreadsheet has rounded"),
        (["43677.6"], "not a date"),
        (["31/07/19 14:30"], "four-digit year"),
        (["2019-02-30"], "not a date"),
        (["2019-07-31 14:30Z", "2019-07-31 15:00"], "only some"),
    ],
)
def test_doubtful_times_are_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        column(*cells).times("rn")


@given(st.lists(st.floats(-900, 9000), min_size=1), st.sampled_from(".,"))
def test_numbers_round_trip(values, mark):
    cells = [f"{value:.2f}".replace(".", mark) for value in values]
    np.testing.assert_allclose(column(*cells).numbers("rn"), values, atol=0.0051)


@given(st.text('0123456789,;.-/: \n"\teT'))
def test_any_text_is_read_or_refused_by_name(text):
    for read in (Table.numbers, Table.times):
        try:
            found = table(f"x;rn\n{text}\n")
            values = read(found, "rn")
        except InputError as error:
            found, values = error.path, "f.csv"
        assert len(values[0] if isinstance(values, tuple) else values) == len(found)


@pytest.mark.parametrize(
    ("heading", "cell", "degrees"),
    [
        ("Longitude (°W)", 105.2, -105.2),
        ("lon [degrees_west]", -105.2, -105.2),
        ("lat (S)", 70.6, -70.6),
        ("lat (degrees)", 70.6, 70.6),
        ("lon (°E)", 105.2, 105.2),
    ],
)
def test_a_heading_may_give_the_hemisphere(heading, cell, degrees):
    assert table(f"{heading},rn\n{cell},1\n").numbers(heading) == [degrees]
