"""`lwcube.open` decodes chunks itself, so zarr-python through plain xarray is the reference."""

import dataclasses
import pickle
import shutil
from datetime import date

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from query_cubes import slope
from toy_cubes import group

import lwcube
from lwcube._cube.ledger.ledger import Ledger
from lwcube._cube.publish import Publisher
from lwcube._cube.storage.chunks import compress
from lwcube._cube.storage.store import ObjectStore
from lwcube._query.means import StoredMeans, decode_range


@pytest.mark.parametrize("period", ["daily", "8day", "monthly"])
@pytest.mark.parametrize("grid", ["1km", "5km", "1deg"])
@pytest.mark.parametrize("name", ["seam", "date_line"])
def test_it_equals_plain_xarray(cubes, name, grid, period):
    path = getattr(cubes, name)
    ours = lwcube.open(path, grid, period, chunks=None)
    if ours.sizes.get("x", 0) > 1000:
        ours = ours.isel(x=np.r_[:120, -120:0])
    plain = group(path, f"{grid}/{period}").sel({dim: ours[dim] for dim in ours["lwup"].dims[1:]})
    assert ours["lwup"].notnull().any()
    xr.testing.assert_allclose(ours, plain, rtol=1e-6)
    assert ours["lwup"].attrs["units"] == plain["lwup"].attrs["units"]


def test_the_crop_is_tight_and_loses_nothing(cubes):
    seen = lwcube.open(cubes.seam)["lwup"].notnull().any("time").values
    assert all(edge.any() for edge in (seen[0], seen[-1], seen[:, 0], seen[:, -1]))
    for path in (cubes.seam, cubes.date_line, cubes.pole):
        ours, plain = lwcube.open(path, "1deg"), group(path, "1deg/daily")
        assert ours["lwup"].count() == plain["lwup"].count()
    assert lwcube.open(cubes.seam, "1deg").sizes["lon"] <= 4


_INDEX = st.one_of(
    st.integers(-120, 119), st.slices(120), st.lists(st.integers(0, 119), max_size=6)
)


@pytest.fixture(scope="module")
def lazy_and_loaded(cubes):
    lazy = lwcube.open(cubes.seam, chunks=None)["lwup"]
    return lazy, lazy.compute()


@given(y=_INDEX, x=_INDEX)
def test_any_index_gives_what_it_would_in_memory(lazy_and_loaded, y, x):
    lazy, loaded = lazy_and_loaded
    y, x = (np.array(i, int) if isinstance(i, list) else i for i in (y, x))
    np.testing.assert_array_equal(lazy.isel(y=y, x=x), loaded.isel(y=y, x=x))


@given(
    dtype=st.sampled_from(["|u1", "<i2", "<f4"]),
    count=st.sampled_from([50, 57_600, 65_536, 360_000]),
    levels=st.sampled_from([1, 9, 256]),
    ends=st.tuples(st.floats(0, 1), st.floats(0, 1)),
)
def test_part_of_a_chunk_decodes_as_in_the_whole(dtype, count, levels, ends):
    values = np.random.default_rng(0).integers(0, levels, count).astype(dtype)
    first, last = sorted(round(end * (count - 1)) for end in ends)
    part = decode_range(compress(values), dtype, count, first, last + 1)
    np.testing.assert_array_equal(part, values[first : last + 1])


def test_it_reads_only_what_is_used(cubes, monkeypatch):
    parts, read = [], StoredMeans.read
    monkeypatch.setattr(StoredMeans, "read", lambda s, n, p: parts.extend(p) or read(s, n, p))
    data = lwcube.open(cubes.seam)
    assert data["lwup"].chunks
    data.lwcube.box(12.5, 39.5, 13.5, 40.5).lwcube.mean()
    assert not parts
    data.lwcube.point(13.1, 40.1)["lwup"].compute(scheduler="synchronous")
    assert [(p.rows.stop - p.rows.start, p.columns.stop - p.columns.start) for p in parts] == [
        (1, 1)
    ] * 3


def test_a_long_global_cube_builds_no_task_graph(cubes, tmp_path):
    path = shutil.copytree(cubes.seam, tmp_path / "long.zarr")
    ledger = Ledger.open(ObjectStore(path))
    summary = ledger.state.days[date(2020, 7, 1)]
    ledger.state.last_day = last = date(2045, 6, 30)
    ledger.state.days[last] = dataclasses.replace(summary, window=ledger.state.spec.region.window)
    ledger.save_state()
    data = lwcube.open(path)
    assert data["lwup"].shape == (9131, 21600, 43200)
    assert data["lwup"].chunks is None
    assert data.lwcube.point(12.8, 40)["lwup"][:5].count() == 2
    assert data.sel(time="2020").lwcube.box(12, 39, 14, 41)["lwup"].chunks
    with pytest.raises(lwcube.UsageError, match="Select the times first"):
        data.lwcube.mean()


def test_overpasses_keep_their_own_values_and_times(cubes):
    data = lwcube.open(cubes.seam, period="overpass")
    cell = pickle.loads(pickle.dumps(data)).lwcube.point(12.8, 40.0).compute(scheduler="threads")
    assert list(cell["instrument"]) == ["toy_one", "toy_two", "toy_one"]
    np.testing.assert_allclose(cell["lwup"], slope(12.8, 40) + np.array([0, 10, 0]), atol=0.3)
    assert 55 < (cell["scan_time"][0] - cell["time"][0]) / np.timedelta64(1, "s") < 65
    assert data["lwup"].attrs["cell_methods"] == "time: point"
    daily = lwcube.open(cubes.seam)["lwup"][0]
    np.testing.assert_allclose(data["lwup"][:2].mean("time"), daily, atol=0.051)


def test_two_passes_of_one_unbroken_record_are_both_kept(cubes):
    cell = lwcube.open(cubes.pole, period="overpass").lwcube.point(0, 89.95)
    assert cell["lwup"].dropna("time").values.tolist() == [200, 206]


def test_an_overpass_is_cut_at_midnight(cubes):
    data = lwcube.open(cubes.date_line, period="overpass").lwcube.box(179, 4, -179, 6).compute()
    assert data["time"].dt.strftime("%F %T").values.tolist() == [
        "2020-12-31 23:59:30",
        "2021-01-01 00:00:00",
    ]
    assert data["lwup"].count("time").max() == 1
    before, after = data["scan_time"].values
    assert np.nanmax(before) < np.datetime64("2021-01-01") <= np.nanmin(after)


def test_dates_keep_the_periods_that_they_touch(cubes):
    assert lwcube.open(cubes.seam, start="2020-07-02").sizes["time"] == 2
    assert lwcube.open(cubes.seam, period="overpass", end="2020-07-02").sizes["time"] == 2
    assert lwcube.open(cubes.seam, end=np.datetime64("2020-07-02", "ns")).sizes["time"] == 2
    assert lwcube.open(cubes.seam, period="monthly", start="2020-07-15").sizes["time"] == 1


def test_a_url_opens_with_its_storage_options(cubes):
    import fsspec

    memory = fsspec.filesystem("memory")
    files = (path for path in cubes.pole.rglob("*") if path.is_file())
    memory.pipe({f"/query/{path.relative_to(cubes.pole)}": path.read_bytes() for path in files})
    try:
        remote = lwcube.open(
            "memory://query", chunks=None, storage_options={"use_listings_cache": False}
        )
        xr.testing.assert_identical(remote, lwcube.open(cubes.pole, chunks=None))
    finally:
        memory.rm("/query", recursive=True)


def test_what_is_opened_can_be_saved_by_xarray(cubes, tmp_path):
    data = lwcube.open(cubes.seam, "5km")
    data.to_netcdf(tmp_path / "copy.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "copy.nc")["lwup"], data["lwup"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grid": "1km"}, "Choices: 1deg, 5km"),
        ({"period": "monthly"}, "--periods monthly"),
        ({"period": "dayly"}, "Did you mean 'daily'"),
        ({"period": "overpass", "grid": "5km"}, "1km only"),
        ({"start": "2021-01-01"}, "runs from 2020-07-01 to 2020-07-01"),
        ({"period": "overpass", "start": "2021-01-01"}, "runs from 2020-07-01"),
        ({"start": "2020-07-02", "end": "2020-07-01"}, "is after"),
    ],
)
def test_a_wrong_argument_is_explained(cubes, arguments, message):
    with pytest.raises(lwcube.UsageError, match=message):
        lwcube.open(cubes.pole, **arguments)


def test_a_damaged_chunk_is_named(cubes, tmp_path):
    path = shutil.copytree(cubes.pole, tmp_path / "damaged.zarr")
    chunk = path / "1deg/daily/lwup/0/0/0"
    chunk.write_bytes(chunk.read_bytes()[:-20])
    with pytest.raises(lwcube.CubeError, match=r"lwup/0/0/0 is damaged.*lwcube verify"):
        lwcube.open(path, "1deg", chunks=None)["lwup"].load()


def test_values_never_move_under_other_dates(cubes, tmp_path):
    path = shutil.copytree(cubes.pole, tmp_path / "growing.zarr")
    data = lwcube.open(path, chunks=None)["lwup"]
    publisher = Publisher(Ledger.open(ObjectStore(path)))
    publisher.cover(date(2020, 7, 1), date(2020, 7, 9))
    assert data.compute().count() > 0
    publisher.cover(date(2020, 6, 1), date(2020, 7, 9))
    with pytest.raises(lwcube.CubeError, match="Open it again"):
        data.compute()
