import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

from lwcube import InputError
from lwcube_gridded._ceres import CeresReader

READER = CeresReader()
SYN = "satellite/CERES/CERES_SYN1deg-Day_200508-201406.nc"
EBAF = "satellite/CERES/CERES_EBAF-Surface_Ed2.8_Subset_2001-2014_timmean_zonmean.nc"
LWDN = ("lwdn", "all-sky")


def ceres(names, days):
    values = np.arange(len(days) * 6, dtype="f4").reshape(-1, 2, 3)
    return xr.Dataset(
        {name: (("time", "lat", "lon"), values, {"units": "W m-2"}) for name in names},
        {
            "time": ("time", np.array(days, "f4"), {"units": "days since 2000-03-01 00:00:00"}),
            "lat": [40.5, 41.5],
            "lon": [259.5, 260.5, 261.5],
        },
    )


@pytest.fixture
def inspect(tmp_path):
    def save_and_inspect(dataset, name="données [1].NC", **options):
        dataset.to_netcdf(tmp_path / name, engine="netcdf4", **options)
        return READER.inspect(str(tmp_path / name))

    return save_and_inspect


def spans(file):
    return [f"{start}/{end}" for start, end in zip(file.start, file.end, strict=True)]


def test_the_real_syn1deg_subset(reference_data):
    file = READER.inspect(str(reference_data / SYN))
    assert (file.product, file.edition, file.cell_size) == ("CERES SYN1deg", "3A", (1, 1))
    assert (file.lat.tolist(), file.lon.tolist(), file.simulated) == ([42.5], [288.5, 289.5], False)
    assert spans(file)[0] == "2005-08-01T00:00/2005-08-02T00:00"
    assert spans(file)[-1] == "2014-06-30T00:00/2014-07-01T00:00"
    # As netCDF4 prints them. The file's CF_name attributes would swap up and down.
    first = {
        flux: READER.read(file, name, slice(1))[0, 0, 0] for (flux, _), name in file.fluxes.items()
    }
    assert first == pytest.approx(
        {"lwdn": 387.94254, "lwup": 420.9469, "swdn": 245.33551, "swup": 34.06086}
    )


def test_the_real_ebaf_sample_is_known_for_a_zonal_and_time_mean(reference_data, tmp_path):
    file = READER.inspect(shutil.copy(reference_data / EBAF, str(tmp_path / "renamed.nc")))
    assert (file.product, file.edition, file.cell_size) == ("CERES EBAF", "2.8", (1, 360))
    assert spans(file) == ["2001-01-01T00:00/2015-01-01T00:00"]
    flux = {key: READER.read(file, name, slice(None)) for key, name in file.fluxes.items()}
    assert flux[LWDN][0, :2, 0] == pytest.approx([124.941185, 124.405945])
    for sky in ("all-sky", "clear-sky"):
        net = flux["swdn", sky] - flux["swup", sky] + flux["lwdn", sky] - flux["lwup", sky]
        assert net == pytest.approx(flux["rn", sky], abs=0.01)


@pytest.mark.parametrize(
    ("name", "day", "key", "span"),
    [
        ("sfc_net_tot_all_mon", 14, ("rn", "all-sky"), "2000-03-01T00:00/2000-04-01T00:00"),
        ("sfc_lw_up_clr_t_mon", 45, ("lwup", "clear-sky"), "2000-04-01T00:00/2000-05-01T00:00"),
        ("ini_sfc_lw_down_all_daily", 1.5, LWDN, "2000-03-02T00:00/2000-03-03T00:00"),
        ("sfc_comp_lw-down_all_3h", 0.1875, LWDN, "2000-03-01T03:00/2000-03-01T06:00"),
        # float32 puts this stamp 14 s before 02:00.
        ("ini_sfc_lw_down_all_1h", 9000 + 2 / 24, LWDN, "2024-10-21T02:00/2024-10-21T03:00"),
        ("adj_atmos_lw_down_all_surface_1h", 0.98, LWDN, "2000-03-01T23:00/2000-03-02T00:00"),
    ],
)
def test_names_and_steps_of_each_edition(inspect, name, day, key, span):
    file = inspect(ceres([name], [day]))
    assert (dict(file.fluxes), spans(file)) == ({key: name}, [span])


def test_sampled_clear_sky_and_adjusted_fluxes_are_preferred(inspect):
    names = ["sfc_lw_up_clr_t_mon", "sfc_lw_up_clr_c_mon", "sfc_lw_up_clr_c_clim"]
    assert list(inspect(ceres(names, [14])).fluxes.values()) == [names[1]]
    names = ["ini_sfc_lw_up_all_mon", "adj_atmos_lw_up_all_surface_mon", "ini_sfc_lw_up_pri_mon"]
    assert list(inspect(ceres(names, [14])).fluxes.values()) == [names[1]]


def test_axis_order_and_undeclared_fill(inspect):
    dataset = ceres(["sfc_lw_down_all_mon"], [14, 45])
    dataset = dataset.where(dataset != 7, -999).rename(lat="latitude", lon="longitude")
    file = inspect(dataset.transpose("longitude", "time", "latitude"))
    values = READER.read(file, file.fluxes[LWDN], slice(1, 2))
    np.testing.assert_array_equal(values, [[[6, np.nan, 8], [9, 10, 11]]])


@pytest.mark.parametrize(("last", "attrs"), [(30, {"CDO": "1.9"}), (31, {})])
def test_a_monthly_mean_of_days_is_a_month(inspect, last, attrs):
    dataset = ceres(["ini_sfc_lw_down_all_daily"], [15]).assign_attrs(attrs)
    dataset["time_bnds"] = ("time", "bnds"), [[0, last]]
    dataset["time"].attrs["bounds"] = "time_bnds"
    assert spans(inspect(dataset)) == ["2000-03-01T00:00/2000-04-01T00:00"]


def test_one_month_of_each_year_is_not_taken_for_yearly_means(inspect):
    file = inspect(ceres(["sfc_lw_down_all_mon"], [14, 379]))
    assert spans(file)[1] == "2001-03-01T00:00/2001-04-01T00:00"


MONTHS = ceres(["sfc_lw_down_all_mon"], [14, 45])


@pytest.mark.parametrize(
    ("dataset", "cause"),
    [
        (MONTHS.mean("time"), "not a series of maps"),
        (MONTHS.mean("lon"), "not a series of maps"),
        (MONTHS.assign_attrs(history="ncra in.nc out.nc"), "ncra averaged"),
        (MONTHS.assign_attrs(history="cdo -ymonmean in.nc out.nc"), "ymonmean averaged"),
        (MONTHS.assign_coords(time=[1, 2]), "time units"),
        (ceres(["sfc_lw_down_all_mon"], [306, 671]), "unknown period"),
        (ceres(["ini_sfc_lw_down_all_daily"], [0, 31]), "unknown period"),
        (ceres(["sfc_lw_down_all_clim"], [14]), "climatology"),
        (ceres(["toa_lw_all_mon"], [14]).assign_attrs(title="CERES EBAF"), "no gridded surface"),
        (MONTHS["sfc_lw_down_all_mon"].assign_attrs(units="MJ m-2").to_dataset(), "not W m-2"),
    ],
)
def test_what_is_not_a_series_of_surface_fluxes_is_refused(inspect, dataset, cause):
    with pytest.raises(InputError, match=cause):
        inspect(dataset)


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_file_cut_short_is_refused(inspect, format):
    path = inspect(ceres(["ini_sfc_lw_down_all_daily"], range(400)), format=format).path
    with open(path, "r+b") as file:
        file.truncate(6000)
    with pytest.raises(InputError, match="Download it again"):
        READER.inspect(path)


def test_a_failed_download_is_named(tmp_path):
    (tmp_path / "CERES_EBAF_Ed4.2_Subset.nc").write_text("<html>Please log in")
    with pytest.raises(InputError, match="failed download"):
        READER.inspect(str(tmp_path / "CERES_EBAF_Ed4.2_Subset.nc"))


def test_other_files_are_passed_over(inspect, tmp_path):
    (tmp_path / "notes.txt").write_text("CERES")
    assert READER.inspect(str(tmp_path / "notes.txt")) is None
    assert inspect(ceres(["air"], [0])) is None


def test_a_file_may_say_that_it_is_simulated(inspect):
    path = inspect(MONTHS).path
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.simulated = "true"
    assert READER.inspect(path).simulated
