"""Positions and offsets are checked against the manifest, and clocks against the Sun."""

import csv

import numpy as np
import pytest

from lwcube import InputError, LwcubeError
from lwcube.physics import sun
from lwcube.stations import read_stations


@pytest.fixture(scope="module")
def folder(reference_data):
    return reference_data / "stations"


@pytest.fixture(scope="module")
def manifest(folder):
    with (folder / "MANIFEST.tsv").open() as file:
        return {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def peak_solar_time(station, variable):
    """The hour on which the positive values centre: noon, if the clock is right."""
    series = station[variable]
    middle = series.start + (series.end - series.start) / 2
    phase = np.exp(2j * np.pi * sun.solar_time(middle, station.lon) / 24)
    return np.angle(np.maximum(series.values, 0) @ phase) % (2 * np.pi) * 12 / np.pi


@pytest.mark.parametrize(
    ("name", "start", "lwdn"),
    [
        # The first valid row of each file, as it is written there.
        ("surfrad/surfrad-slv16001.dat", "2015-12-31T23:59", 186.3),
        ("surfrad/slv15365.dat", "2015-12-30T23:59", 188.2),
        ("surfrad/psu17001.dat", "2016-12-31T23:59", 318.7),
        ("surfrad/brw21001.dat", "2020-12-31T23:59", 139.8),
        ("ameriflux_base/AMF_US-CRT_BASE-BADM_2-5.zip", "2011-01-01T05:00", 368.5068),
        ("promice/EGP_day_v03.txt", "2016-05-02", 151.8),
        ("promice/KAN_U_day_v03.txt", "2009-04-05", 158.2),
        ("promice/KPC_L_day_v03.txt", "2016-07-30", 261.0),
        ("promice/QAS_L_day_v03.txt", "2007-08-25", 301.6),
    ],
)
def test_files_that_state_their_own_position(folder, manifest, name, start, lwdn):
    [station] = read_stations(folder / name)
    assert station.lat == pytest.approx(float(manifest[name]["lat"]), abs=0.005)
    assert station.lon == pytest.approx(float(manifest[name]["lon"]), abs=0.005)
    assert station.elevation == pytest.approx(float(manifest[name]["elevation_m"]), abs=12)
    assert (station["lwdn"].start[0], station["lwdn"].values[0]) == (np.datetime64(start), lwdn)


@pytest.mark.parametrize(
    ("name", "variable", "tolerance"),
    [
        # Each tolerance is under half an interval where the weather allows it.
        ("surfrad/surfrad-slv16001.dat", "swdn", 0.1),
        ("ameriflux_base/AMF_US-CRT_BASE_HH_2-5.csv", "swdn", 0.7),
        ("promice/NUK_U_hour.txt", "swdn", 0.4),
        ("promice/PROMICE_EGP_20160503.txt", "swdn", 0.4),
        ("tower_derived/Svartberget_meteo_2019.csv", "swdn", 0.24),
        ("tower_derived/Svartberget_EC_2019.csv", "rn", 0.24),
        ("tower_derived/US-Bi1-fluxes.csv", "rn", 0.24),
        ("tower_derived/US-Whs-fluxes.csv", "rn", 0.24),
    ],
)
def test_sunlight_centres_on_solar_noon(folder, manifest, name, variable, tolerance):
    [station] = read_stations(folder / name, sites=folder / "MANIFEST.tsv", timestamps="end")
    assert station.id == manifest[name]["site"]
    assert peak_solar_time(station, variable) == pytest.approx(12, abs=tolerance)


def test_every_monthly_file_has_local_months(folder, manifest):
    files = {row["site"]: (name, row) for name, row in manifest.items() if "_MM_" in name}
    stations = read_stations([folder / f for f, _ in files.values()], sites=folder / "MANIFEST.tsv")
    assert len(stations) == len(files) == 14
    for station in stations:
        row = files[station.id][1]
        offset = np.timedelta64(int(row["utc_offset_h"]), "h")
        months = (station["rn"].start + offset).astype("datetime64[M]")
        assert (station["rn"].start + offset == months).all()
        assert (station["rn"].end + offset == months + np.timedelta64(1, "M")).all()
        assert station.lat == float(row["lat"])
        assert np.isfinite(station["rn"].means(months, months + np.timedelta64(1, "M"))).all()


def test_fluxnet_reanalysis_is_not_a_measurement(folder):
    sites = folder / "MANIFEST.tsv"
    # Hyytiälä's LW_IN_F starts in 1996, but its quality column is 0 until 2010.
    [station] = read_stations(folder / "fluxnet_monthly/*FI-Hyy*", sites=sites)
    assert station["lwdn"].start[0] > np.datetime64("2009-01-01")
    with pytest.warns(UserWarning, match="missing or flagged"), pytest.raises(LwcubeError):
        read_stations(folder / "fluxnet/*CH-Cha*", sites=sites)


def test_ameriflux_takes_its_site_from_the_workbook_and_asks_without_it(folder):
    [station] = read_stations(folder / "ameriflux_base")
    assert (station.id, station.land_cover, station.climate) == ("US-CRT", "CRO", "Dfa")
    assert station["surface_pressure"].values.mean() == pytest.approx(998, abs=1)
    with pytest.raises(InputError, match="position or the clock's offset from UTC"):
        read_stations(folder / "ameriflux_base/AMF_US-CRT_BASE_HH_2-5.csv")


def test_promice_without_a_fix_takes_the_networks_own_table(folder):
    path = folder / "promice/PROMICE_EGP_20160503.txt"
    with pytest.raises(InputError, match="nothing states the position"):
        read_stations(path)
    [station] = read_stations(path, sites=folder / "promice/PROMICE_GC-Net_info.csv")
    assert (station.id, station.lat, station.lon) == ("EGP", 75.6248, -35.9729)


def test_promice_hours_average_to_its_own_daily_value(folder):
    [hourly] = read_stations(folder / "promice/PROMICE_EGP_20160503.txt", lat=75.6, lon=-36)
    # 145.5 is the value for this day in EGP_day_v03.txt.
    assert hourly["lwdn"].means("2016-05-03", "2016-05-04") == pytest.approx(145.5, abs=0.5)


def test_a_table_of_many_towers_needs_its_columns_named(folder):
    with pytest.raises(InputError, match="could be the column 'Rg' or 'SW_IN'"):
        read_stations(folder / "matchups")
    columns = {"rn": "NETRAD_filt", "time": "time_utc"}
    stations = read_stations(folder / "matchups", columns=columns, interval=30, timestamps="start")
    tower = next(station for station in stations if station.id == "US-NC3")
    assert (len(stations), tower.lat, tower.lon) == (63, 35.799, -76.656)
    assert tower["rn"].at("2019-10-02T19:09:40") == 449.65123


@pytest.mark.filterwarnings("ignore:.*is read from")
@pytest.mark.parametrize(
    ("name", "options", "site", "start", "lwdn"),
    [
        ("sgpsirsE13*", {}, "sgpE13", "2018-12-31T23:59", 311.037),
        ("TEST2_hour.csv", {}, "TEST2", "2022-08-05T11:00", 375.659),
        ("TEST1_month.csv", {}, "TEST1", "2016-08-01", 261.675),
        (
            "exampledata_TOA5*",
            {"lat": 47.29, "lon": 7.73, "utc_offset": 1},
            "CH-OE2_iDL_BOX1_0_1",
            "2022-06-29T16:13",
            370.129,
        ),
    ],
)
def test_arm_current_promice_and_campbell(folder, name, options, site, start, lwdn):
    """The first value of each, as netCDF4 or a text editor shows it."""
    [station] = read_stations(folder / "other" / name, **options)
    assert (station.id, station["lwdn"].start[0]) == (site, np.datetime64(start))
    assert station["lwdn"].values[0] == pytest.approx(lwdn, abs=1e-3)
