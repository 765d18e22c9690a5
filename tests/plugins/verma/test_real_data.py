"""Accuracy on real measurements. With -s it prints the figures in docs/accuracy/verma.md."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lwcube.physics import sun
from lwcube.plugin import Granule
from lwcube.stations import read_stations
from lwcube_modis._reader import ModisReader
from lwcube_verma.daily import daytime_factor, daytime_ratio, mean_24h
from lwcube_verma.radiation import near_surface, net_radiation, vapour_pressure
from lwcube_verma.shortwave import ShortwaveTable

HOUR = np.timedelta64(3600, "s")


def rmse(label, estimate, reference):
    error = np.ravel(estimate - reference)
    error = error[~np.isnan(error)]
    value = np.sqrt(np.mean(error**2))
    print(f"\n{label}: n {error.size}, bias {error.mean():+.1f}, RMSE {value:.1f}")
    return value


@pytest.fixture(scope="module")
def matchups(reference_data):
    (path,) = (reference_data / "stations/matchups").glob("ECOv002*.csv")
    columns = ["SW_IN", "AirTempC", "RH_percentage", "ST_K", "emissivity", "albedo", "NETRAD_filt"]
    return pd.read_csv(path, usecols=columns).dropna()


def tower_rmse(rows, reflected):
    air = rows.AirTempC.to_numpy() + 273.15
    fluxes = net_radiation(
        swdn=rows.SW_IN,
        albedo=rows.albedo,
        air_temperature=air,
        vapour_pressure=rows.RH_percentage * vapour_pressure(air),
        surface_temperature=rows.ST_K,
        emissivity=rows.emissivity,
        reflected_longwave=reflected,
    )
    assert np.isfinite(fluxes.rn).sum() == 1027
    return rmse(f"ECOSTRESS towers, {reflected=}", fluxes.rn, rows.NETRAD_filt.to_numpy())


def test_net_radiation_on_the_ecostress_towers_equals_the_peers(matchups):
    # 65.9 is the RMSE of JPL's verma-net-radiation 1.11.0 on the same rows.
    assert tower_rmse(matchups, False) == pytest.approx(65.9, abs=2)


def test_reflected_longwave_helps_on_the_ecostress_towers(matchups):
    assert tower_rmse(matchups, True) <= 62


def test_net_radiation_on_the_ecostress_towers_with_no_help_from_them(reference_data):
    """The shipped table under a clear sky, and the modelled air that came with the overpasses."""
    (path,) = (reference_data / "stations/matchups").glob("ECOv002*.csv")
    rows = pd.read_csv(path).dropna(subset=["NETRAD_filt"])
    time = pd.to_datetime(rows.time_UTC).to_numpy()
    air = rows.Ta_C.to_numpy() + 273.15
    vapour = rows.RH.to_numpy() * vapour_pressure(air)
    swdn, _ = ShortwaveTable.load()(
        solar_zenith=np.degrees(np.arccos(sun.cos_zenith(time, rows.Long.values, rows.Lat.values))),
        aerosol_optical_depth=0.1,
        albedo=rows.albedo.to_numpy(),
        water_vapour=46.5 * vapour / air,
        surface_pressure=1013.25 * np.exp(-rows.Elev.to_numpy() / 8400),
        distance_factor=sun.distance_factor(time),
    )
    fluxes = net_radiation(
        swdn=swdn,
        albedo=rows.albedo,
        air_temperature=air,
        vapour_pressure=vapour,
        surface_temperature=rows.ST_K,
        emissivity=rows.emissivity,
    )
    # 88.0 is the RMSE of JPL's verma-net-radiation 1.11.0 with the table's modelled inputs.
    assert rmse("ECOSTRESS towers, own shortwave", fluxes.rn, rows.NETRAD_filt.to_numpy()) < 88


def measured_only(series):
    """Without gaps that were filled by a straight line, which put +500 W m-2 into some nights."""
    straight = np.abs(np.diff(series.values, 2)) < 1e-3
    runs = np.convolve(straight, np.ones(3), "valid") == 3
    kept = np.convolve(runs, np.ones(5)) == 0
    return replace(series, **{n: getattr(series, n)[kept] for n in ("start", "end", "values")})


def tower_days(station, series, hour=10.5, k=1.6):
    """Estimates and measurements for each local day."""
    days = np.unique(series.start.astype("datetime64[D]")).astype("datetime64[s]")
    noon = days + (12 - station.lon / 15 - sun.equation_of_time(days)) * HOUR
    overpass, lit = noon + (hour - 12) * HOUR, sun.lit_fraction(noon, station.lat)
    daytime = series.means(noon - 12 * lit * HOUR, noon + 12 * lit * HOUR)
    from_overpass = series.at(overpass) * daytime_ratio(overpass, station.lon, station.lat, k)
    return {
        "site": station.id,
        "daytime": daytime,
        "daytime from overpass": from_overpass,
        "24h": series.means(noon - 12 * HOUR, noon + 12 * HOUR),
        "24h from daytime": mean_24h(daytime, lit),
        "24h from overpass": mean_24h(from_overpass, lit),
    }


@pytest.fixture(scope="module")
def stations(reference_data):
    folder = reference_data / "stations"
    files = [*folder.glob("tower_derived/*"), folder / "promice/NUK_U_hour.txt"]
    return read_stations(files, sites=folder / "MANIFEST.tsv", timestamps="end")


@pytest.mark.parametrize("hour", [9, 13.5])
def test_k_by_local_time_beats_a_constant_at_towers(stations, hour):
    scores = []
    for k in (1.6, daytime_factor(hour)):
        days = pd.concat(
            pd.DataFrame(tower_days(s, measured_only(s["rn"]), hour, k)) for s in stations
        )
        estimate = days["daytime from overpass"].values
        scores.append(rmse(f"daytime from {hour} h, K {k:.2f}", estimate, days["daytime"].values))
    assert scores[1] < scores[0] - 2


def test_upscaling_on_tower_years(stations):
    days = pd.concat(pd.DataFrame(tower_days(s, measured_only(s["rn"]))) for s in stations)
    with_filling = pd.concat(pd.DataFrame(tower_days(s, s["rn"])) for s in stations)
    scores = {}
    for site, rows in [*days.groupby("site"), ("all", days), ("with filled days", with_filling)]:
        for name in ("daytime from overpass", "24h from daytime", "24h from overpass"):
            scores[site, name] = rmse(
                f"{site}, {name}", rows[name].values, rows[name.split()[0]].values
            )
    assert days.site.nunique() == 4
    assert days["daytime from overpass"].count() > 2000
    assert scores["all", "daytime from overpass"] <= 42
    assert scores["all", "24h from daytime"] <= 16


@pytest.mark.parametrize("name", ["surfrad-slv16001.dat", "psu17001.dat"])
def test_clear_sky_shortwave_at_surfrad(reference_data, name):
    """The hour on each side of noon, on the two days that are cloudless then.

    The files hold no aerosol depth, so it is the one that gives the pyrheliometer's beam.
    """
    path = reference_data / "stations/surfrad" / name
    (station,) = read_stations(path)
    times = station["swdn"].start + np.timedelta64(30, "s")
    times = times[np.abs(sun.solar_time(times, station.lon) - 12) <= 1]
    rows = np.loadtxt(path, skiprows=2)
    beam = np.interp((times - times.astype("datetime64[D]")) / HOUR, rows[:, 6], rows[:, 12])
    measured, air = station["swdn"].at(times), station["air_temperature"].at(times)
    vapour = station["relative_humidity"].at(times) / 100 * vapour_pressure(air)
    cosine, depths = sun.cos_zenith(times, station.lon, station.lat), np.arange(21) / 200
    swdn, diffuse = ShortwaveTable.load()(
        solar_zenith=np.degrees(np.arccos(cosine)),
        aerosol_optical_depth=depths[:, None],
        albedo=station["swup"].at(times) / measured,
        water_vapour=46.5 * vapour / air,
        surface_pressure=station["surface_pressure"].at(times),
        distance_factor=sun.distance_factor(times),
    )
    best = np.abs((swdn * (1 - diffuse) / cosine).mean(axis=1) - beam.mean()).argmin()
    errors = swdn.mean(axis=1) / measured.mean() - 1
    print(f"\n{name}: {errors[best]:+.1%} at aerosol {depths[best]}, {errors[-1]:+.1%} at 0.1")
    assert abs(errors[best]) <= 0.03


def test_clear_sky_shortwave_against_line_by_line(reference_data):
    lines = xr.load_dataset(reference_data / "physics/profiles/ckdmip_eval1_sw_fluxes.nc")
    moles = np.diff(lines.pressure_hl) / 9.80665 / 0.028964
    found = ShortwaveTable.load()(
        solar_zenith=np.degrees(np.arccos(lines.mu0.values)),
        aerosol_optical_depth=0,
        albedo=0.15,
        water_vapour=(lines.mole_fraction_fl.values[:, 0] * moles).sum(1, keepdims=True)
        * 0.0018015,
        surface_pressure=lines.pressure_hl.values[:, -1:] / 100,
    )
    reference = lines.flux_dn_sw.values[..., -1]
    error = found.swdn / reference - 1
    rmse("CKDMIP", found.swdn, reference)
    print("by Sun", lines.mu0.values, "mean", error.mean(0), "worst", np.abs(error).max(0))
    assert np.abs(error[:, 1:]).max() <= 0.03
    # With the Sun at 84° the reference's flat atmosphere is 6% longer than our curved one.
    assert np.abs(found.swdn - reference)[:, 0].max() < 6
    direct = lines.flux_dn_direct_sw.values[..., -1]
    assert found.diffuse_fraction[:, 1:] == pytest.approx(1 - (direct / reference)[:, 1:], abs=0.01)


def test_the_table_resembles_the_flies_table(reference_data):
    flies = xr.load_dataset(reference_data / "physics/shortwave/FLiESLUT.nc").SWin
    flies = flies.isel(ctype=1).mean(["rtype", "atype"])
    nodes = dict(zip(flies.dims, np.ix_(*(flies[name].values for name in flies.dims)), strict=True))
    ours = ShortwaveTable.load()(
        solar_zenith=nodes["The0"],
        aerosol_optical_depth=nodes["tauref"],
        albedo=nodes["albedo"],
        cloud_optical_thickness=nodes["ctauref"],
        cloud_top_height=nodes["ctop"],
    ).swdn
    rmse("FLiES", ours, flies.values)
    print((ours - flies).mean([d for d in flies.dims if d != "ctauref"]).to_series().round())
    assert np.corrcoef(ours.ravel(), flies.values.ravel())[0, 1] > 0.97


def read(path, fields):
    reader = ModisReader()
    (file,) = reader.identify(str(path)) or reader.inspect(str(path))
    return reader.read(Granule(file.instrument, file.start, {file.product: file.path}), fields)


def test_real_profiles_reach_the_ground(reference_data):
    """Eq. 3 from the levels above must find the lowest level that MOD07 itself retrieved."""
    names = "profile_pressure", "profile_temperature", "profile_dew_point"
    swath = read(next((reference_data / "satellite/MOD07_L2").glob("*.hdf")), names)
    pressure, temperature, dew_point = (swath.fields[name] for name in names)
    air, _ = near_surface(pressure[:-1], temperature[:-1], dew_point[:-1], 1000)
    assert np.isfinite(air + temperature[-1]).sum() == 442
    assert rmse("MOD07 at 1000 hPa", air, temperature[-1]) < 2.5


def test_real_aerosol_reads_as_stored(reference_data):
    from pyhdf.SD import SD

    path = reference_data / "satellite/MOD04_L2/gap_granule/modis_aod.hdf"
    stored = SD(str(path)).select("AOD_550_Dark_Target_Deep_Blue_Combined").get()
    depth = read(path, ["aerosol_optical_depth"]).fields["aerosol_optical_depth"]
    assert (stored != -9999).any()
    np.testing.assert_allclose(depth, np.where(stored == -9999, np.nan, stored / 1000), atol=1e-6)
