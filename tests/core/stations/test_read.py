import gzip
import zipfile

import numpy as np
import pytest

from lwcube import InputError, LwcubeError, UsageError
from lwcube.stations import read_stations

LOCAL = "start,rn\n2020-07-01 12:00,400\n2020-07-01 12:30,420\n"
HERE = {"lat": 64.0, "lon": 20.0}


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_local_time_becomes_utc(write):
    [station] = read_stations(write("Tower [1] é.CSV", LOCAL), **HERE, utc_offset=5.5)
    assert station.id == "Tower [1] é"
    assert station.span == (np.datetime64("2020-07-01T06:30"), np.datetime64("2020-07-01T07:30"))
    assert "lwup" not in station
    assert len(station["lwup"]) == 0


@pytest.mark.parametrize(("given", "asked"), [(HERE, "--utc-offset"), ({"utc_offset": 1}, "--lat")])
def test_what_nothing_states_is_asked_for(write, given, asked):
    with pytest.raises(InputError, match=f"a.csv: nothing states .* Give {asked}"):
        read_stations(write("a.csv", LOCAL), **given)


@pytest.mark.parametrize(
    "given",
    [
        {"lat": 64},
        {"lat": 120, "lon": 64},
        {"utc_offset": 60},
        {"timestamps": "begin"},
        {"interval": 0},
        {"columns": ["net=Q"]},
        {"columns": ["rn"]},
    ],
)
def test_wrong_options(write, given):
    with pytest.raises(UsageError):
        read_stations(write("a.csv", LOCAL), **given)


def test_one_position_cannot_serve_two_sites(write):
    files = write("a.csv", LOCAL), write("b.csv", LOCAL.replace("rn", "lwdn"))
    with pytest.raises(UsageError, match="describe one site, but there are 2"):
        read_stations(files, **HERE, utc_offset=0)
    [station] = read_stations(files, site="S", **HERE, utc_offset=0)
    assert (station.id, set(station.series), len(station.files)) == ("S", {"rn", "lwdn"}, 2)


def test_a_sites_table_matches_by_name_in_the_file_name_or_by_file(write, tmp_path):
    write("tower_KAN_U_2020.csv", LOCAL)
    write("other.csv", LOCAL)
    sites = write(
        "sites.csv",
        "Site;Latitude;Longitude;UTC offset;IGBP;file\n"
        "KAN;0;0;0;;\nKAN_U;67,0;313;-3;SNO;\nB;61,5;24;2;ENF;data/other.csv\n",
    )
    b, kan = read_stations(tmp_path, sites=sites)
    assert (b.id, b.lat, b.land_cover, b.span[0].item().hour) == ("B", 61.5, "ENF", 10)
    assert (kan.id, kan.lon, kan.span[0].item().hour) == ("KAN_U", -47, 15)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("a,64,20\na,65,20\n", "line 3.*listed again"), ("a,120,64\n", "lat 120 is outside")],
)
def test_faults_in_a_sites_table(write, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_stations(write("a.csv", LOCAL), sites=write("sites.csv", f"site,lat,lon\n{rows}"))


def test_one_id_in_two_places_is_refused(write):
    row = "site,lat,lon,start,end,rn\nA,{},20,2020-07-01 12:00Z,2020-07-01 13:00Z,5\n"
    with pytest.raises(InputError, match="111 km from"):
        read_stations([write("a.csv", row.format(64)), write("b.csv", row.format(65))])


def test_archives_globs_and_repeats_give_each_value_once(write, tmp_path):
    write("a.csv", LOCAL)
    write("notes.txt", "Mast 2 was moved.")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(LOCAL.encode()))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("2020/a.csv", LOCAL)
    [station] = read_stations([tmp_path, tmp_path / "*.gz"], **HERE, utc_offset=0)
    assert station["rn"].values.tolist() == [400, 420]
    assert len(station.files) == 3


def test_conflicting_files_warn_and_finer_intervals_win(write):
    files = [
        write("daily.csv", "date,rn\n2020-07-01,100\n2020-07-02,110\n"),
        write("a.csv", LOCAL),
        write("b.csv", LOCAL.replace("400", "300")),
    ]
    with pytest.warns(UserWarning, match="rn at S is given twice with different values for 1 "):
        [station] = read_stations(files, site="S", **HERE, utc_offset=0)
    assert station["rn"].values.tolist() == [400, 420, 110]


def test_net_radiation_is_summed_only_where_it_is_not_given(write):
    text = (
        "start,swdn,swup,lwdn,lwup,rn\n2020-07-01 12:00,600,100,300,400,\n"
        "2020-07-01 13:00,600,100,300,400,390\n2020-07-01 14:00,600,,300,400,\n"
    )
    [station] = read_stations(write("a.csv", text), **HERE, utc_offset=0)
    assert station["rn"].values.tolist() == [400, 390]
    assert station["lwnet"].values.tolist() == [-100] * 3


def test_impossible_values_are_dropped_with_a_warning(write):
    with pytest.warns(UserWarning, match="dropped 1 values of rn"):
        [station] = read_stations(
            write("a.csv", LOCAL.replace("420", "4200")), **HERE, utc_offset=0
        )
    assert station["rn"].values.tolist() == [400]


def test_bad_files_can_be_collected(write):
    errors = []
    files = write("a.csv", LOCAL), write("b.csv", "Not a table")
    assert len(read_stations(files, **HERE, utc_offset=0, on_error=errors.append)) == 1
    assert "none of the station formats" in errors[0].cause


def test_nothing_to_read(write, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_stations(tmp_path / "absent.csv")
    write("notes.txt", "Nothing")
    with pytest.raises(LwcubeError, match="no valid station measurements"):
        read_stations(tmp_path)


def test_a_notebooks_hidden_copy_is_not_a_second_site(write, tmp_path):
    (tmp_path / ".ipynb_checkpoints").mkdir()
    text = "lat,lon,start_utc,rn\n64,20,2020-07-01 12:00,400\n64,20,2020-07-01 12:30,420\n"
    write("a.csv", text), write(".ipynb_checkpoints/a-checkpoint.csv", text)
    assert [station.id for station in read_stations(tmp_path)] == ["a"]


def test_an_offset_of_the_wrong_sign_shows_as_sunshine_at_night(write, recwarn):
    rows = (f"2020-03-20 {hour:02}:00,{300 * (6 <= hour < 18)}\n" for hour in range(24))
    equinox = write("a.csv", "start,swdn\n" + "".join(rows))
    read_stations(equinox, lat=40, lon=-105, utc_offset=-7)
    assert not recwarn
    with pytest.warns(UserWarning, match="when the Sun is down"):
        read_stations(equinox, lat=40, lon=-105, utc_offset=7)
