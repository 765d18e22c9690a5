"""Tables as people keep them. Those in ordinary/ are made up; expected values are read off them."""

import gzip
import io
import shutil
import tarfile
from datetime import date, datetime, time
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from lwcube import InputError
from lwcube._inputs.places import read_places
from lwcube.stations import read_stations

ORDINARY = Path(__file__).parent / "ordinary"
HERE = {"lat": 45, "lon": 10}
UTC, LOCAL = {**HERE, "utc_offset": 0}, {**HERE, "utc_offset": 1}
TWO_ROWS = "2020-07-03 10:00,{0}\n2020-07-03 10:30,{0}\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        [station] = read_stations(tmp_path / "a.csv", **options or UTC)
        return station

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "options", "site", "start", "first"),
    [
        ("units_row_kw_toa5.dat", LOCAL, "Mast", "07-03T10:00", {"rn": 512}),
        ("promice_current_hour.csv", {}, "promice_current", "07-03T13:00", {"rn": 75}),
        ("minute_named_min.csv", {**LOCAL, "timestamps": "middle"}, "", "07-03T09:00", {"rn": 500}),
        ("suffixed_columns.csv", LOCAL, "", "07-03T10:00", {"lwdn": 330.5, "lwup": 450.5}),
        ("logger_suffix.csv", {**LOCAL, "timestamps": "end"}, "", "07-03T10:00", {"lwup": 450.5}),
        ("site_nbsp.csv", {}, "North Mast", "07-03T10:00", {"lwdn": 330.5}),
        ("site_gbk.csv", {"encoding": "gbk"}, "北塔站", "07-03T10:00", {"lwdn": 330.5}),
        ("fullwidth_brackets.csv", HERE, "", "07-03T10:00", {"rn": 500}),
        ("fahrenheit.csv", HERE, "", "07-03T10:00", {"air_temperature": 285.9}),
        ("fahrenheit.csv", HERE, "", "07-03T10:00", {"surface_pressure": 993.25}),
        ("tower.nc", {"timestamps": "start"}, "", "07-03T11:30", {"lwdn": 330.5}),
        ("tower.xlsx", LOCAL, "", "07-03T10:30", {"lwdn": 330.5}),
        ("nead.csv", {}, "Mast", "07-03T12:00", {"rn": 30.5, "swup": 500.5}),
        ("pangaea.tab", {}, "XYZ", "07-03T10:00", {"lwdn": 330, "air_temperature": 294.65}),
        ("ICOSETC_IT-Xyz_ARCHIVE_L2.zip", {}, "IT-Xyz", "07-03T10:00", {"lwup": 450.5}),
    ],
)
def test_what_a_file_states_is_read(name, options, site, start, first):
    [station] = read_stations(ORDINARY / name, **options)
    assert (station.id, station.span[0]) == (
        site or Path(name).stem,
        np.datetime64(f"2020-{start}"),
    )
    assert {key: station[key].values[0] for key in first} == pytest.approx(first, abs=0.05)


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("nead.csv", (72.5, -38.5, 3200)),
        ("pangaea.tab", (45, 10, 100)),
        ("promice_current_hour.csv", (67.1, -48.8, 1270)),
    ],
)
def test_positions_that_files_state(name, place):
    [station] = read_stations(ORDINARY / name)
    assert (station.lat, station.lon, station.elevation) == place


@pytest.mark.parametrize(("name", "first"), [("two_months.csv", 7), ("months_at_end.csv", 6)])
def test_months_are_dated_by_their_first_or_last_day(name, first):
    [station] = read_stations(ORDINARY / name, **UTC)
    assert station.span == (np.datetime64(f"2020-0{first}"), np.datetime64("2020-09"))


def test_a_column_that_no_file_has_is_refused_with_those_found(tmp_path):
    columns = ["rn=Q", "lwup=L_upp"]
    with pytest.raises(InputError, match=r"no column 'L_upp'.* start_utc, Q, L_up"):
        read_stations(ORDINARY / "column_typo.csv", **HERE, columns=columns)
    (tmp_path / "b.csv").write_text("start_utc,L_upp\n" + TWO_ROWS.format(450))
    files = ORDINARY / "column_typo.csv", tmp_path / "b.csv"
    [station] = read_stations(files, site="S", **HERE, columns=columns)
    assert set(station.series) == {"rn", "lwup"}
    with pytest.raises(InputError, match="Its columns are start_utc, Q, L_up"):
        read_stations(files[0], **HERE)


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("start,rn (kW m-2)", 0.25),
        ("start,rn [MJ/m²/day]", 21.6),
        ("start,rn (Wh m-2 d-1)", 6000),
        ("start,rn (mW/cm2)", 25),
        ("start,rn (ly/min)", 250 * 60 / 41840),
        ("start,Rn_kW_m2", 0.25),
        ("start,rn\n,kW/m^2", 0.25),
        ("start,rn\n#,[kW m-2]", 0.25),
        ("start,rn\nTime,Net radiation\nUTC,kW m⁻²", 0.25),
        ("-,kW/m2\nstart,rn", 0.25),
        ("start,rn\n,Watts/meter^2", 250),
        ("# All fluxes in kW m-2\nstart,rn", 0.25),
    ],
)
@pytest.mark.filterwarnings("ignore:.*file's title")
def test_units_wherever_they_are_stated(read, heading, value):
    assert read(f"{heading}\n{TWO_ROWS.format(value)}")["rn"].values == pytest.approx([250, 250])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,rn\n,mV\n{}", "in mV"),
        ("start,rn\n,MJ/m2\n{}", "in MJ/m2"),
        ("start,rn\n,W/m2\n{}start,rn\n,kW/m2\n2020-07-03 11:00,1\n", "other units after line 4"),
        ("# W m-2, or kW m-2\nstart,rn\n{}", "could be in W m-2 or kW m-2"),
    ],
)
def test_units_that_cannot_be_converted(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text.format(TWO_ROWS.format(5)))


def test_kilowatts_that_nothing_states_get_a_warning(read):
    with pytest.warns(UserWarning, match="may not be in W m-2"):
        read("start,rn\n" + TWO_ROWS.format(0.5))


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        ("yyyy,mo,dd,hh,mm", "2020,7,3,10,30", "2020,7,3,11,0"),
        ("YYYY,MM,DD,HH,mm", "2020,7,3,10,30", "2020,7,3,11,0"),
        ("Year,DOY,Hour", "2020,185,10.5", "2020,185,11"),
        ("year,doy,time", "2020,185,1030", "2020,185,1100"),
        ("year,month,day,time", "2020,7,3,10:30", "2020,7,3,11:00"),
        ("date,hour,minute", "2020-07-03,10,30", "2020-07-03,11,0"),
        ("date,hhmm", "20200703,1030", "20200703,1100"),
        ("Time (UTC+5:30)", "2020-07-03 16:00", "2020-07-03 16:30"),
        ("time", "2020年7月3日 10:30", "Fri 3rd July 2020 11 a.m."),
        ("time", "03Jul2020:10:30:00", "20200703_1100"),
        ("time", "2020-07-03 06:30 UTC-4", "2020-07-03 16:30+0530"),
    ],
)
def test_ways_of_giving_the_time(read, names, first, second):
    station = read(f"{names},rn\n{first},400\n{second},410\n", **UTC, timestamps="start")
    assert station["rn"].start.tolist() == [datetime(2020, 7, 3, 10, 30), datetime(2020, 7, 3, 11)]


@pytest.mark.filterwarnings("ignore:.*left out 1 of 2 rows")
@pytest.mark.parametrize(
    ("names", "flags", "columns"),
    [
        ("inLWMean,inLWFinalQF", "01", []),
        ("LWD,QF LWD", "02", []),
        ("lwdn,flag", "01", []),
        ("lwdn,lwdn_quality", ["Good", "suspect"], []),
        ("lwdn,status", "01", ["lwdn_flag=status"]),
    ],
)
def test_flags_are_honoured(read, names, flags, columns):
    text = "start,{}\n2020-07-03 10:00,320,{}\n2020-07-03 10:30,520,{}\n".format(names, *flags)
    assert read(text, **UTC, columns=columns)["lwdn"].values.tolist() == [320]


def test_corrected_columns_and_first_sensors_are_chosen_aloud(read):
    names = "LWin_Avg,LWin_corr_Avg,SW_IN_1_10_1,SW_IN_1_2_1,SW_IN_POT,Nr"
    with pytest.warns(UserWarning, match="is read from") as warned:
        station = read(f"start,{names}\n" + TWO_ROWS.format("-80,320,500,600,900,7"))
    assert {name: s.values[0] for name, s in station.series.items()} == {"lwdn": 320, "swdn": 600}
    assert len(warned) == 2


def test_no_row_is_dropped_for_its_words_or_its_first_character(tmp_path):
    sites = ORDINARY / "sites_row_without_numbers.csv"
    [station] = read_stations(ORDINARY / "mast.csv", sites=sites)
    assert (station.land_cover, station.climate) == ("CRO", "Dfb")
    with pytest.raises(InputError, match="line 3"):
        read_places(ORDINARY / "points_row_without_numbers.csv")
    (tmp_path / "p.csv").write_text(
        "site,lat,lon\n,°S,°E\n#1,45,10\n# 2,46,11\nC,４７,12\nTotal,92,22\n", "utf-8"
    )
    with pytest.warns(UserWarning, match="comments: 4, 6"):
        places = read_places(tmp_path / "p.csv")
    assert (places.names, places.lat.tolist()) == (["#1", "C"], [-45, -47])
    assert read_places(ORDINARY / "sites_prose.csv").names == ["A", "B"]


def test_nead_is_scaled_and_in_its_own_zone(read):
    """The header's layout is that of sample.csv in pyNEAD."""
    header = (
        "NEAD 1.0 UTF-8|[METADATA]|station_id = S|latitude   = 46.5|longitude  = 9.8|nodata = -1"
        "|tz     = +01|field_delimiter   = ,|[FIELDS]|fields   = timestamp, RH, ILWR"
        "|add_value = 0, 0, 100|scale_factor = 1, 0.01, 0.1|[DATA]"
    )
    text = "".join(f"# {line}\n" for line in header.split("|"))
    station = read(
        f"{text}2010-06-22T12:00, 52, 2000\n2010-06-22T13:00, 60, -1\n", timestamps="end"
    )
    assert (station["lwdn"].values.tolist(), station["relative_humidity"].values[0]) == ([300], 52)
    assert (station.lon, station.span[0]) == (9.8, np.datetime64("2010-06-22T10:00"))


def test_each_sheet_of_a_workbook_is_a_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for title, lat in (("North", 46), ("South", 44)):
        sheet = book.create_sheet(title)
        sheet.append(["Date", "Time (UTC)", "lat", "lon", "Rn"])
        for minute in (0, 30):
            sheet.append([date(2020, 7, 3), time(0, minute), lat, 10, -50.25])
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(UserWarning, match="Passed over 1 "):
        north, south = read_stations(tmp_path / "a.xlsx", timestamps="start")
    assert (north.id, south.lat, south["rn"].values.tolist()) == ("a North", 44, [-50.25] * 2)
    assert north.span == (np.datetime64("2020-07-03T00:00"), np.datetime64("2020-07-03T01:00"))


def test_files_that_are_passed_over_are_counted_and_named(tmp_path):
    with tarfile.open(tmp_path / "all.tgz", "w:gz") as archive:
        archive.add(ORDINARY / "mast.csv", "2020/mast.csv")
        archive.addfile(tarfile.TarInfo("README"), io.BytesIO())
    shutil.copy(ORDINARY / "column_typo.csv", tmp_path)
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0\0\0\0\0\1")
    with pytest.warns(UserWarning, match=r"over 3 file.*data: \S*column_typo.csv, \S*old.xls\."):
        assert [station.id for station in read_stations(tmp_path)] == ["Mast"]
    with pytest.raises(InputError, match=r"workbook.*Save it as \.xlsx"):
        read_stations(tmp_path / "old.xls")


def test_tables_past_the_limits_are_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"2020-07-03 10:00,400\n" * 500_000) * 40)
    with pytest.raises(InputError, match="100 times its size"):
        read_stations(tmp_path / "a.gz")
    (tmp_path / "p.csv").write_bytes(b"lat,lon\n" + b"1,2\n" * 7_000_000)
    with pytest.raises(InputError, match="limit of 100,000 rows"):
        read_places(tmp_path / "p.csv")


@pytest.mark.parametrize(
    ("header", "day"),
    [
        ("Date,Start,rn\ndd/mm/yyyy,hh:mm,W/m2", "2020-07-02"),
        ("Date,Start,rn\nMM/DD/YYYY,,", "2020-02-07"),
        ("Date (d.m.yyyy),Start,rn", "2020-07-02"),
        ("Date (mm/dd/yyyy),Start,rn", "2020-02-07"),
    ],
)
def test_a_heading_may_state_the_order_of_day_and_month(read, header, day):
    station = read(f"{header}\n02/07/2020,10:00,500\n02/07/2020,10:30,510\n")
    assert station.span[0] == np.datetime64(f"{day}T10:00")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "names",
    [
        "LW_incoming,LW_outgoing",
        "Downwelling longwave radiation (W m-2),Upwelling longwave radiation (W m-2)",
        "longwave_down_Avg,longwave_up_Avg",
    ],
)
def test_fluxes_named_in_words(read, names):
    station = read(f"start,{names}\n" + TWO_ROWS.format("330,450"))
    assert (station["lwdn"].values[0], station["lwup"].values[0]) == (330, 450)


def test_a_flux_of_unknown_meaning_is_named(read):
    with pytest.warns(UserWarning, match="left out 'LW_emitted', whose .* --column lwup=NAME"):
        read("start,LWin,LWin_SD,LW_emitted,SWC\n" + TWO_ROWS.format("330,2,450,0.3"))


def test_longwave_named_by_the_way_that_the_sensor_faces(read):
    rows = "".join(f"2020-07-03 {hour:02}:00,330,410\n" for hour in range(24))
    with pytest.warns(UserWarning, match="usually exceeds upward, by 80 W m-2"):
        read(f"start,LW_up,LW_down\n{rows}")
