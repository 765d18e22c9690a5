import pickle
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lwcube_modis import ModisReader

READER = ModisReader()


@pytest.mark.parametrize(
    ("name", "product"),
    [
        ("MOD05_L2.A2019336.1205.061.2019336211522.hdf", "MOD05_L2"),
        ("myd35_l2.a2019336.1205.061.2019336211522.HDF", "MYD35_L2"),
        ("MOD04_L2.A2019336.1205.004.2020078090622.he2", "MOD04_L2"),
        ("MOD11_L2.A2019336.1205.061.NRT.hdf", "MOD11_L2"),
        ("MOD03.A2019336.1205.061.2019336131522.NRT.hdf", "MOD03"),
        ("MYD021KM_A2019336_1205_061_NRT.hdf", "MYD021KM"),
        ("MOD06_L2.A2019336.1205.061.2019336211522.pscs_000501234567.hdf", "MOD06_L2"),
        ("MOD06_L2.A2019336.1205.061.2019336211522.psgscs_000501653312.hdf", "MOD06_L2"),
        ("MOD021KM.A2019336.1205.007.2025301204859.nc", "MOD021KM"),
        ("thin_MOD021KM.A2019336.1205.061.2019336211522.NRT.hdf", "MOD021KM"),
        ("MAC07S0.A2019336.1205.002.2019339222357.hdf", "MYD07_L2"),
        ("t1.19336.1205.1000m.hdf", "MOD021KM"),
        ("a1.19336.1205.geo.hdf", "MYD03"),
        ("a1.19336.1205.mod06ct.hdf", "MYD06_L2"),
        ("t1.19336.1205.modlst.hdf", "MOD11_L2"),
        ("MOD021km_A19336_120531_2019336123000.hdf", "MOD021KM"),
        ("MYD03.19336120531.hdf", "MYD03"),
    ],
)
@pytest.mark.parametrize("folder", ["", "/data/é [x]/", "s3://bucket/", "C:\\modis\\"])
def test_usual_names(folder, name, product):
    (file,) = READER.identify(folder + name)
    assert (file.path, file.product) == (folder + name, product)
    assert file.start == datetime(2019, 12, 2, 12, 5)
    assert file.instrument.platform == {"O": "terra", "Y": "aqua"}[product[1]]


@pytest.mark.parametrize(
    "name",
    [
        *(f"MOD03.A2019336.1205.061.2019336211522.hdf.{end}" for end in ("xml", "met", "md5")),
        "._MOD03.A2019336.1205.061.2019336211522.hdf",
        "MOD03.A2019366.1205.061.2019336211522.hdf",
        "MOD03.A2019336.2460.061.2019336211522.hdf",
        "MOD02HKM.A2019336.1205.061.2019336211522.hdf",
        "MOD11A1.A2019305.h14v09.006.2019306084028.hdf",
        "MOD03.A2019336.1205.061.2019336211522.hdf/notes.txt",
    ],
)
def test_other_names(name):
    assert not READER.identify(name)


def test_versions_order_by_collection_then_stream_then_production():
    oldest_first = [
        "005.2021001000000",
        "051.2020001000000",
        "006.2019340000000",
        "061.NRT",
        "061.2022001000000.NRT",
        "061.2019337000000.pscs_000501234567",
        "061.2019337000000",
        "061.2019338000000.psgscs_000501234567",
        "061.2019338000000",
        "007.NRT",
    ]
    versions = [READER.identify(f"MOD03.A2019336.1205.{v}.hdf")[0].version for v in oldest_first]
    assert versions == sorted(set(versions))


@given(st.integers(1960, 2110), st.integers(0, 400), st.integers(0, 2500))
def test_any_digits_give_the_time_in_the_name_or_no_file(year, day, clock):
    name = f"MOD03.A{year}{day:03}.{clock:04}.061.hdf"
    assert all(f"A{file.start:%Y%j.%H%M}" in name for file in READER.identify(name))


def test_the_reader_pickles():
    assert pickle.loads(pickle.dumps(READER)).identify("t1.19336.1205.geo.hdf")
