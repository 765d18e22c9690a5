import gzip
import zipfile

import numpy as np
import pytest

from lwcube import InputError
from lwcube.stations import read_stations

SITE = {"lat": 64.0, "lon": 20.0, "utc_offset": 0}


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.csv", **options):
        (tmp_path / name).write_text(text)
        [station] = read_stations(tmp_path / name, **options)
        return station

    return read


def bsrn(upward=True):
    """Three minutes at Ny-Ålesund's position, in the archive's fixed columns."""

    def flux(mean):
        return f"   {mean:4d} {-99.9:5.1f} {-999:4d} {-999:4d}"

    lines = [
        "*U0001",
        " 11  6 2016  1",
        "*U0004",
        " -1 -1 -1",
        " 12  2",
        "Svalbard",
        *[f"{'XXX':20} XXX"] * 2,
    ]
    lines += [" 168.925 191.930   11 01007", " -1 -1 -1", "   0  1  90  2", "*C0100"]
    for minute, lwdn in zip((719, 720, 721), (281, -999, 283), strict=True):
        lines.append(f"  2 {minute:4d}{flux(minute - 200)}{flux(700)}")
        lines.append(f"{'':8}{flux(90)}{flux(lwdn)}    {4.5:5.1f} {71.0:5.1f} 1008")
    if upward:
        lines += ["*C0300", *(f"  2 {m:4d}{flux(80)}{flux(360)}{flux(-999)}" for m in (719, 720))]
    return "\n".join(lines) + "\n"


def test_bsrn_agrees_with_pvlib(tmp_path):
    iotools = pytest.importorskip("pvlib.iotools")
    path = tmp_path / "nya0616.dat.gz"
    path.write_bytes(gzip.compress(bsrn().encode()))
    theirs, site = iotools.read_bsrn(str(path), logical_records=("0100", "0300"))
    [ours] = read_stations(path)
    assert ours.id == "NYA"
    assert (ours.lat, ours.lon) == pytest.approx((site["latitude"], site["longitude"]))
    names = {
        "swdn": "ghi",
        "lwdn": "lwd",
        "swup": "gri",
        "lwup": "lwu",
        "surface_pressure": "pressure",
    }
    for name, column in names.items():
        expected = theirs[column].dropna()
        assert ours[name].values.tolist() == expected.tolist()
        assert (ours[name].start == expected.index.tz_localize(None).to_numpy()).all()


def test_bsrn_sums_an_empty_net_column_and_may_lack_upward_fluxes(read):
    assert read(bsrn())["rn"].values.tolist() == [519 - 80 + 281 - 360]
    station = read(bsrn(upward=False))
    assert (station.id, "rn" in station) == ("BSRN-11", False)
    assert station["air_temperature"].values[0] == pytest.approx(277.65)


@pytest.mark.filterwarnings("ignore:.*cut short")
def test_bsrn_with_a_lost_line_is_refused(read):
    lines = bsrn().split("\n")
    with pytest.raises(InputError, match="line 15 is not a row of 21 numbers"):
        read("\n".join(lines[:15] + lines[16:]))


def surfrad(lon, flag=0, zenith=60.7):
    """Three-minute rows about local noon at Alamosa, where the Sun is 60.7° from the zenith."""
    pairs = ["250.0 0"] * 15 + ["-5.0 0", "50.0 0", "2.0 0", "90.0 0", "770.0 0"]
    rows = []
    for minute, own in ((3, 0), (6, flag), (9, 0)):
        pairs[4] = f"{180 + minute}.0 {own}"
        rows.append(f" 2005   1  1  1 19 {minute:2d} 19.000 {zenith} {' '.join(pairs)}\n")
    return f" Alamosa\n 37.70 {lon} 2317 m version 1\n" + "".join(rows)


@pytest.mark.parametrize("lon", [105.92, -105.92])
def test_surfrad_longitude_is_settled_by_the_sun(read, lon):
    station = read(surfrad(lon, flag=2))
    assert (station.id, station.lon) == ("Alamosa", -105.92)
    assert station["lwdn"].values.tolist() == [183, 189]
    assert station.span == (np.datetime64("2005-01-01T19:00"), np.datetime64("2005-01-01T19:09"))


def test_surfrad_whose_sun_fits_no_longitude_is_refused(read):
    with pytest.raises(InputError, match="fit neither"):
        read(surfrad(105.92, zenith=20))


@pytest.mark.parametrize(("separator", "mark"), [("\t", ","), (",", "."), (";", ",")])
def test_surfrad_after_a_spreadsheet(read, separator, mark):
    lines = surfrad(105.92).replace(".", mark).split("\n")
    station = read("\n\n".join(separator.join(line.split()) for line in lines))
    assert (station.id, station["lwdn"].values.tolist()) == ("Alamosa", [183, 186, 189])


def test_ameriflux_averages_the_top_replicates_and_ignores_filled_columns(read):
    text = (
        "# Site: US-Xyz,,\n# Version: 1-5\n"
        "TIMESTAMP_START,TIMESTAMP_END,NETRAD_PI_F,NETRAD_1_2_1,NETRAD_1_1_1,NETRAD_1_1_2,"
        "LW_IN,LW_IN_1_1_1\n"
        "202007011200,202007011230,1,2,400,410,-9999,300\n"
        "202007011230,202007011300,1,2,-9999,420,-9999,301\n"
    )
    station = read(text, **SITE)
    assert (station.id, station["rn"].values.tolist()) == ("US-Xyz", [405, 420])
    assert station["lwdn"].values.tolist() == [300, 301]
    assert read(text, **SITE, columns={"rn": "NETRAD_1_2_1"})["rn"].values.tolist() == [2, 2]


@pytest.mark.parametrize(
    "text",
    [
        "TIMESTAMP_START,TIMESTAMP_END,LW_IN_F,LW_IN_F_QC\n"
        "202007011200,202007011230,300,0\n202007011230,202007011300,310,1\n",
        "TIMESTAMP,LW_IN_F,LW_IN_F_QC\n20200701,300,1\n20200702,310,0\n20200703,320,0.5\n",
    ],
)
def test_fluxnet_quality_is_a_class_by_the_half_hour_and_a_fraction_by_the_day(read, text):
    station = read(text, "FLX_FI-Abc_FLUXNET2015_SUBSET.csv", **SITE)
    assert (station.id, station["lwdn"].values.tolist()) == ("FI-Abc", [300])


def test_a_fluxnet_archive_gives_only_its_measured_hours_days_and_months(tmp_path):
    columns = "NETRAD,NETRAD_QC,TA_F_QC"
    members = {
        "SUBSET_MM": f"TIMESTAMP,{columns}\n202007,100,1,1\n",
        "SUBSET_YY": f"TIMESTAMP,{columns}\n2020,40,1,1\n",
        "SUBSET_WW": f"TIMESTAMP_START,TIMESTAMP_END,{columns}\n20200101,20200107,-9,0,0\n",
        "ERAI_DD": "TIMESTAMP,TA_ERA,LW_IN_ERA\n20200701,15,300\n",
    }
    with zipfile.ZipFile(tmp_path / "site.zip", "w") as archive:
        for product, text in members.items():
            archive.writestr(f"FLX_FI-Abc_FLUXNET2015_{product}_2020-2020_1-4.csv", text)
    [station] = read_stations(tmp_path / "site.zip", **SITE)
    assert {name: s.values.tolist() for name, s in station.series.items()} == {"rn": [100]}


def test_promice_months_and_positions_in_degrees_and_minutes(read):
    text = (
        "Year MonthOfYear LongwaveRadiationDown(W/m2) LatitudeGPS(ddmm) LongitudeGPS(ddmm)\n"
        "2016 12 150.0 7537.5 3558.5\n"
    )
    station = read(text, "EGP_month_v03.txt")
    assert (station.lat, station.lon) == pytest.approx((75.625, -35.975))
    assert station.span == (np.datetime64("2016-12-01"), np.datetime64("2017-01-01"))


@pytest.mark.parametrize(
    ("marks", "start"), [("start", "12:00"), ("middle", "11:45"), ("end", "11:30")]
)
def test_plain_times_must_be_said_to_mark_a_start_or_an_end(read, marks, start):
    text = "Date;Time;Rnet\n2020-07-01;12:00;400\n2020-07-01;12:30;410\n"
    assert read(text, **SITE, timestamps=marks).span[0] == np.datetime64(f"2020-07-01T{start}")
    with pytest.raises(InputError, match="Give --timestamps"):
        read(text, **SITE)


def test_plain_flags_units_and_named_columns(read):
    text = (
        "start_utc,Q,Q_flag,Tair,RH,PA\n"
        "2020-07-01 12:00,400,0,15,0.5,99\n2020-07-01 13:00,410,1,15,0.5,99\n"
    )
    station = read(text, lat=64, lon=20, columns=["rn=q"])
    assert {name: series.values.tolist() for name, series in station.series.items()} == {
        "rn": [400]
    }
    station = read(text.replace("Q", "rn"), lat=64, lon=20)
    weather = ("air_temperature", "relative_humidity", "surface_pressure")
    assert [station[name].values[0] for name in weather] == [288.15, 50, 990]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,Rn (MJ/m2)\n2020-07-01,12\n", "not in W m-2"),
        ("start,rn\n2020-07-01 10:30,400\n2020-07-02 10:30,410\n", "Give --interval"),
        ("start,end,rn\n2020-07-01 11:00,2020-07-01 10:00,4\n", "does not end after"),
        (
            "start,lat,lon,rn\n2020-07-01 10:00,60,5,4\n2020-07-01 11:00,60,9,4\n",
            "more than one place",
        ),
        ("date,rn,rn_qc\n2020-07-01,90,0\n2020-07-02,95,0.9\n", "not a flag with 0 for good"),
        ("year,day,hour,rn\n2020,183,10,400\n", "incomplete"),
        ("date,hour,rn\n2020-07-01,10.00,400\n2020-07-01,10.30,410\n", "hours or a clock time"),
        ("date,clock,rn\n2020-07-01,1000,400\n2020-07-01,1100,410\n", "more than one row"),
    ],
)
def test_doubtful_plain_tables_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **SITE)


def test_a_misspelt_sensor_is_not_silently_replaced(read):
    text = "# Site: US-Abc\nTIMESTAMP_START,TIMESTAMP_END,LW_IN_1_1_1,LW_IN_1_2_1\n"
    text += "202007011200,202007011230,300,310\n"
    refusal = pytest.raises(InputError, match=r"no column 'LW_IN_1_3_1'.* LW_IN_1_1_1, LW_IN_1_2_1")
    with pytest.warns(UserWarning, match="network's usual one"), refusal:
        read(text, **SITE, columns=["lwdn=LW_IN_1_3_1"])
