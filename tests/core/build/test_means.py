"""What a built cube holds. Expected values are worked by hand, or placed by pyproj."""

import numpy as np
import pytest
import xarray as xr
from toy_cubes import SINUSOIDAL, around, at, group, lattice, write

import lwcube


def dates(dataset):
    return [str(time)[:10] for time in dataset.time.values]


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_day_is_the_mean_of_its_valid_overpasses(build, inputs, cube, zarr_format):
    write(inputs, "2020-07-01T09:00", 300)
    write(inputs, "2020-07-01T10:40", 310)
    write(inputs, "2020-07-01T12:20", np.nan)
    write(inputs, "2020-07-03T10:00", 335)
    build(zarr_format=zarr_format)

    for grid in ("1km", "5km", "1deg"):
        day = at(cube, f"{grid}/daily", 15.01, 47.01)
        assert dates(day) == ["2020-07-01", "2020-07-02", "2020-07-03"]
        np.testing.assert_allclose(day.lwup, [305, np.nan, 335])
        np.testing.assert_allclose(day.lwup_uncertainty, [3.05, np.nan, 3.35], rtol=1e-6)
        assert day.lwup_count.values.tolist() == [2, 0, 1]
        assert day.quality_flag.values.tolist() == [1, 0, 1]
        # Each day counts once: not (300 + 310 + 335) / 3.
        month = at(cube, f"{grid}/monthly", 15.01, 47.01).isel(time=0)
        assert (month.lwup, month.lwup_count) == (pytest.approx(320), 2)
        elsewhere = at(cube, f"{grid}/daily", -60, -10)
        assert elsewhere.lwup.isnull().all()
        assert not elsewhere.lwup_count.any()
    tree = xr.open_datatree(cube, engine="zarr", chunks=None)
    assert len(tree.leaves) == 9
    assert tree.attrs["lwcube_format"] == 1
    assert tree.attrs["models"] == {"toy_one": {"lwup": "first fit"}}


def write_weighted(inputs, start, value, weight):
    write(inputs, start, value)
    write(inputs, start, weight, product="BONUS")


@pytest.mark.parametrize("resampler", ["footprint", "ewa"])
def test_an_algorithm_may_weight_its_overpasses(build, inputs, cube, resampler):
    write_weighted(inputs, "2020-07-01T09:00", 300, 0.75)
    write_weighted(inputs, "2020-07-01T10:40", 340, 0.25)
    write_weighted(inputs, "2020-07-01T12:20", np.nan, 1)
    write_weighted(inputs, "2020-07-02T10:00", 330, 0)
    build(algorithm="toy-weighted", resampler=resampler)

    for grid in ("1km", "5km", "1deg"):
        day = at(cube, f"{grid}/daily", 15.01, 47.01)
        np.testing.assert_allclose(day.lwup, [310, 330], rtol=1e-6)
        np.testing.assert_allclose(day.lwup_uncertainty, [3.1, 3.3], rtol=1e-6)
        assert day.lwup_count.values.tolist() == [2, 1]
        assert "lwup_weight" not in day
    passes = lwcube.extract(cube, point=(15, 47), period="overpass")
    np.testing.assert_allclose(passes["lwup_weight"], [0.75, 0.25, 0])
    assert "lwup_weight" in lwcube.open(cube, period="overpass").lwup.ancillary_variables


def test_weighted_and_plain_means_are_never_mixed(build, inputs, monkeypatch):
    write_weighted(inputs, "2020-07-01T09:00", 300, 0.75)
    with monkeypatch.context() as older:
        older.setenv("TOY_UNWEIGHTED", "1")
        build(algorithm="toy-weighted")
    with pytest.raises(lwcube.LwcubeError, match="another version of the algorithm"):
        build(algorithm="toy-weighted")


def test_periods_restart_at_the_new_year(build, inputs, cube):
    for day, value in [("2020-12-28", 300), ("2020-12-31", 310), ("2021-01-05", 340)]:
        write(inputs, f"{day}T10:00", value)
    build()
    eight = at(cube, "1km/8day")
    assert dates(eight) == ["2020-12-26", "2021-01-01"]
    assert [str(end)[:10] for end in eight.time_bnds.values[:, 1]] == ["2021-01-01", "2021-01-09"]
    np.testing.assert_allclose(eight.lwup, [305, 340])


def test_a_whole_day_needs_day_and_night_and_weighs_them_by_length(build, inputs, cube):
    write(inputs, "2020-06-21T05:00", 400)
    write(inputs, "2020-06-21T17:00", 420)
    write(inputs, "2020-06-21T21:00", 300)
    write(inputs, "2020-06-22T10:00", 400)
    build()
    cell = at(cube)
    lit = np.arccos(-np.tan(np.radians(47)) * np.tan(np.radians(23.44))) / np.pi  # 15.7 hours
    np.testing.assert_allclose(cell.lwup_24h, [lit * 410 + (1 - lit) * 300, np.nan], atol=0.05)
    assert cell.lwup_24h_count.values.tolist() == [3, 0]
    assert cell.lwup[0] == pytest.approx(1120 / 3, abs=0.03)


def test_a_noon_overpass_is_not_taken_for_the_daytime_mean(build, inputs, cube):
    write(inputs, "2020-03-20T11:07", 420)  # solar noon at 15°E, on the equinox
    write(inputs, "2020-03-20T23:07", 300)
    build(periods="daily")
    assert at(cube).lwup_24h.item() == pytest.approx(300 + 120 * 2 / 3 / 2, abs=0.1)


def test_polar_day_needs_both_halves_of_the_day(build, inputs, cube):
    arctic = lattice(15, 78)
    for start, value in [("21T10:00", 320), ("21T23:00", 300), ("22T10:00", 320)]:
        write(inputs, f"2020-06-{start}", value, where=arctic)
    build()
    np.testing.assert_allclose(at(cube, lat=78).lwup_24h, [310, np.nan])


def test_a_seam_between_granules_changes_nothing(build, inputs, cube, tmp_path):
    # Scans 20 km long and 10 km apart, as at the edge of a MODIS swath, with patchy cloud.
    scans = [lattice(15, 47 + 0.093 * n, (10, 20), 4.8, 2, heading=0) for n in range(8)]
    lon, lat = np.concatenate(scans, axis=1)
    random = np.random.default_rng(0)
    value = np.where(random.random(lon.shape) < 0.4, np.nan, random.uniform(250, 450, lon.shape))
    write(inputs, "2020-07-01T10:30", value[:40], where=(lon[:40], lat[:40]))
    write(inputs, "2020-07-01T10:35", value[40:], where=(lon[40:], lat[40:]))
    seconds = np.repeat([0, 300], 40)
    write(tmp_path / "whole", "2020-07-01T10:30", value, where=(lon, lat), seconds=seconds)
    build()
    build(tmp_path / "whole", out=tmp_path / "whole.zarr")

    split, whole = (around(path, lat=47.33, km=40) for path in (cube, tmp_path / "whole.zarr"))
    assert split.lwup_count.max() == 1
    xr.testing.assert_equal(split, whole)


def test_an_overpass_across_midnight_gives_each_cell_to_one_day(build, inputs, cube):
    lon, lat = lattice(shape=(60, 20))
    write(inputs, "2020-07-01T23:59:50", where=(lon[:30], lat[:30]), seconds=np.arange(30) // 3)
    write(inputs, "2020-07-02T00:00:00", where=(lon[30:], lat[30:]))
    write(inputs, "2020-07-03T23:59:55", where=(lon, lat), seconds=np.arange(60) // 6)
    build()
    counts = around(cube).lwup_count.values
    assert counts.any(axis=(1, 2)).tolist() == [True] * 4
    assert (counts[0] + counts[1]).max() == (counts[2] + counts[3]).max() == 1
    np.testing.assert_array_equal(counts[0], counts[2])


def test_two_platforms_at_one_time_are_two_overpasses(build, inputs, cube):
    write(inputs, value=300, platform="one")
    write(inputs, value=320, platform="two")
    build()
    assert (at(cube).lwup.item(), at(cube).lwup_count.item()) == (pytest.approx(310), 2)

    passes = lwcube.open(cube, period="overpass").lwcube.point(15, 47)
    times = passes.scan_time.dt.strftime("%F %T")
    assert list(zip(passes.instrument.values, passes.lwup.values, times.values, strict=True)) == [
        ("toy_one", 300, "2020-07-01 10:30:00"),
        ("toy_two", 320, "2020-07-01 10:30:00"),
    ]


@pytest.mark.parametrize(("lon", "lat"), [(-100.37, 45.62), (151.21, -33.87)])
def test_a_hot_pixel_lands_in_the_cell_that_holds_it(build, inputs, cube, lon, lat):
    value = np.full((21, 21), 300.0)
    value[10, 10] = 900
    write(inputs, value=value, where=lattice(lon, lat, value.shape, 1.4, 1.4))
    build(periods="daily")
    x, y = SINUSOIDAL(lon, lat)
    for name, size in [("1km/daily", 926.625), ("5km/daily", 4633.127)]:
        field = around(cube, name, lon, lat).lwup[0]
        holder = field.sel(x=x, y=y, method="nearest")
        assert holder > 310
        assert abs(holder.x - x) <= size / 2
        assert abs(holder.y - y) <= size / 2
    globe = group(cube, "1deg/daily").lwup[0]
    hottest = globe.isel(globe.fillna(0).argmax(...))
    assert (hottest.lon, hottest.lat) == (np.floor(lon) + 0.5, np.floor(lat) + 0.5)


def test_coarse_grids_are_means_of_the_valid_fine_cells(build, inputs, cube, tmp_path):
    random = np.random.default_rng(1)
    value = np.where(random.random((40, 40)) < 0.5, np.nan, random.uniform(250, 450, (40, 40)))
    write(inputs, value=value, where=lattice(shape=(40, 40)))
    build(tiles="h19v04,h18v04")
    fine, coarse = group(cube).lwup.coarsen(x=5, y=5), group(cube, "5km/daily")
    np.testing.assert_allclose(coarse.lwup, fine.mean(), rtol=1e-6)
    np.testing.assert_allclose(coarse.lwup_coverage, fine.count() / 25, rtol=1e-6)

    build(tiles="h19v04,h18v04", grid="5km", out=tmp_path / "5km.zarr")
    xr.testing.assert_equal(group(tmp_path / "5km.zarr", "5km/daily"), coarse)
    assert not (tmp_path / "5km.zarr" / "1km").exists()


def test_a_box_across_a_tile_seam_has_no_gap_and_nothing_outside(build, inputs, cube):
    write(inputs, where=lattice(-83, 40, (150, 150)))
    write(inputs, "2020-07-05T10:30", where=lattice(15, 47))
    report = build(bbox=(-83.3, 39.8, -82.7, 40.2))
    assert (report.built, report.skipped) == (1, 1)
    field = around(cube, lon=-83, lat=40, km=120).lwup.squeeze("time")
    lon, lat = SINUSOIDAL(*np.meshgrid(field.x, field.y), inverse=True)
    assert field.notnull().values[(abs(lon + 83) <= 0.3) & (abs(lat - 40) <= 0.2)].all()
    assert field.isnull().values[(abs(lon + 83) > 0.32) | (abs(lat - 40) > 0.21)].all()


def test_the_date_line_fills_both_ends_and_nothing_between(build, inputs, cube):
    write(inputs, where=lattice(180, 5, (20, 445), across=5, along=5, heading=0))
    build(periods="daily", bbox="175,0,-175,10")
    assert {int(p.name) // 2 for p in (cube / "1km/daily/lwup").glob("0/*/*")} == {0, 35}
    row = group(cube, "1deg/daily").sel(lat=5.5).isel(time=0)
    assert row.lon[row.lwup_coverage > 0.1].values.tolist() == [
        *np.arange(-179.5, -175),
        *np.arange(175.5, 180),
    ]


def test_impossible_values_and_junk_positions_are_left_out_and_counted(build, inputs, cube):
    lon, lat = lattice(shape=(40, 30))
    lon[30:], lat[30:] = 0, -90
    value = np.full(lon.shape, 300.0)
    value[5, :4] = 1900  # would wrap round if it were packed
    write(inputs, value=value, where=(lon, lat))
    assert build().notices == [
        "300 pixel(s) with missing or junk geolocation were left out.",
        "4 retrieved value(s) outside their physical range were left out.",
    ]
    values = group(cube, "1deg/daily").lwup
    assert (values.min(), values.max()) == (300, 300)
    assert group(cube, "1deg/daily").lwup_uncertainty.max() == 3
    assert values.sel(lat=slice(40, -90)).isnull().all()


@pytest.mark.parametrize("resampler", ["nearest", "ewa"])
@pytest.mark.parametrize("lon", [15, 180])
def test_pyresample_gives_nearly_the_same_cube(build, inputs, cube, tmp_path, resampler, lon):
    where = lattice(lon, 7, (40, 40))
    write(inputs, value=300 + 100 * (where[1] - 7), where=where)
    build(periods="daily")
    build(periods="daily", resampler=resampler, out=tmp_path / "other.zarr")
    for side in {lon, lon if lon < 180 else -180}:
        ours, theirs = (around(c, lon=side, lat=7).lwup for c in (cube, tmp_path / "other.zarr"))
        assert theirs.count() >= ours.count() > 500
        difference = abs(ours - theirs).max()
        assert difference == 0 if resampler == "nearest" else 0 < difference < 1


@pytest.mark.parametrize("columns", [1, 2, 3, 7])
def test_a_narrow_swath_is_gridded(build, inputs, cube, columns):
    write(inputs, where=lattice(shape=(20, columns)))
    assert build(periods="daily").notices == []
    # Pixels are 1 km square and cells 0.86 km²; the rim reaches a tenth of a pixel farther.
    assert around(cube).lwup.count() == pytest.approx(20.2 * (columns + 0.2) / 0.859, rel=0.25)


def test_passes_and_a_periods_pooled_whole_day(build, inputs, cube):
    """No day has both halves. At the equinox's solar noon, w is 1/2 × 2/3."""
    for start, value in [("20T11:07", 410), ("21T11:07", 430), ("22T23:07", 300)]:
        write(inputs, f"2020-03-{start}", value)
    build(periods="monthly")
    for grid in ("1km", "5km", "1deg"):
        day, month = (at(cube, f"{grid}/{period}", 15.01, 47.01) for period in ("daily", "monthly"))
        np.testing.assert_allclose(day.lwup_day_pass, [410, 430, np.nan])
        np.testing.assert_allclose(day.lwup_night_pass, [np.nan, np.nan, 300])
        assert day.lwup_day_pass_count.values.tolist() == [1, 1, 0]
        assert day.lwup_24h.isnull().all()
        assert (month.lwup_day_pass_count, month.lwup_night_pass_count) == (2, 1)
        assert month.lwup_24h.item() == pytest.approx(300 + 120 / 3, abs=0.6)
        assert month.lwup_24h_count == 1
        # The retrieval, three samples, the day's shape, and 30 days of 31 that have no night.
        variance = 3.8**2 + 7**2 / 3 + (0.04 * 120) ** 2 + 15**2 * (1 - 1 / 31)
        assert month.lwup_24h_uncertainty.item() == pytest.approx(variance**0.5, abs=0.05)


def test_passes_follow_the_sun_across_the_polar_circle(build, inputs, cube):
    circle = lattice(15, 66.56, (60, 20))
    write(inputs, "2020-06-21T11:00", 320, where=circle)
    write(inputs, "2020-06-21T23:02", 300, where=circle)  # solar midnight
    build(periods="8day")
    south, north = (at(cube, lat=lat).squeeze() for lat in (66.35, 66.75))
    assert (south.lwup_day_pass, south.lwup_night_pass) == (320, 300)
    assert (north.lwup_day_pass, north.lwup_day_pass_count) == (310, 2)
    assert north.lwup_night_pass.isnull()
    assert at(cube, "1km/8day", lat=66.75).lwup_24h == north.lwup_24h == 310
    variance = 3.1**2 + 7**2 / 2 + (0.04 * 20) ** 2
    assert north.lwup_24h_uncertainty == pytest.approx(variance**0.5, abs=0.25)
