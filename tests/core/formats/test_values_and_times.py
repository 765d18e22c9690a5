from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from lwcube.formats import scan_times
from lwcube.formats.nasa_names import granule_start
from lwcube.formats.values import physical_range, unpack


def test_the_two_rules_of_unpacking():
    temperature = {"scale_factor": 0.01, "add_offset": -15000.0}
    assert unpack(np.int16([15000]), temperature, offset_first=True) == 300
    assert unpack(np.uint8([245]), {"scale_factor": 0.002, "add_offset": 0.49}) == np.float32(0.98)


def test_a_scale_kept_as_float32_still_reaches_the_limit():
    packing = {"scale_factor": float(np.float32(0.001))}
    values = unpack(np.int16([20000, 20001]), packing, physical_range("water_vapour_ir"))
    np.testing.assert_array_equal(values, [20, np.nan])


def test_bytes_that_declare_0_to_minus_1_keep_their_values():
    values = unpack(np.int8([0, -7, 100]), {"valid_range": [0, -1], "_FillValue": 0})
    np.testing.assert_array_equal(values, [np.nan, -7, 100])


@given(arrays(st.sampled_from(["i1", "u1", "<i2", ">i2", "u2"]), (3, 4)), st.integers(-5, 5))
def test_the_lookup_equals_arithmetic(stored, fill):
    packing = {"scale_factor": 0.25, "add_offset": 3, "_FillValue": fill, "valid_max": 100}
    expected = np.where((stored == fill) | (stored > 100), np.nan, stored * 0.25 + 3)
    np.testing.assert_array_equal(unpack(stored.T, packing), expected.T)


@pytest.mark.parametrize(
    ("utc", "tai_minus_utc"),
    # IERS Bulletin C.
    [
        ("2000-02-24", 32),
        ("2005-12-31T23:59:59", 32),
        ("2006-01-01", 33),
        ("2012-06-30T23:59:59", 34),
        ("2012-07-01", 35),
        ("2016-12-31T23:59:59", 36),
        ("2024-01-01", 37),
    ],
)
def test_leap_seconds(utc, tai_minus_utc):
    time = np.datetime64(utc, "s")
    seconds = (time - np.datetime64("1958-01-01")).astype(float) + tai_minus_utc
    assert scan_times.tai58_to_utc(seconds) == time
    assert scan_times.utc_to_tai58(time) == seconds


def test_a_leap_second_stays_in_its_day_and_fill_is_no_time():
    leap = scan_times.utc_to_tai93("2017-01-01") - 0.5
    time = scan_times.tai93_to_utc([leap, -999.9, -2e9, 0, np.nan, 1e30])
    assert time[0] == np.datetime64("2016-12-31T23:59:59.5")
    assert np.isnat(time[1:]).all()


@given(st.datetimes(datetime(1999, 1, 1), datetime(2050, 1, 1)))
def test_times_and_names_round_trip(moment):
    assert scan_times.tai93_to_utc(scan_times.utc_to_tai93(moment)).item() == moment
    start = granule_start(f"{moment:%Y%j}", f"{moment:%H%M}")
    assert start == moment.replace(second=0, microsecond=0)
