import pytest

from lwcube import InputError, UsageError
from lwcube.models import Model, ModelOptions, save_model
from lwcube.plugin import Instrument

TERRA, AQUA = Instrument("modis", "terra"), Instrument("modis", "aqua")
NOAA20 = Instrument("viirs", "noaa20")


@pytest.fixture
def write(tmp_path):
    def write(name, instrument):
        save_model(Model(kind="k", instrument=instrument, origin=name, arrays={}), tmp_path / name)
        return str(tmp_path / name)

    return write


@pytest.fixture
def choose(tmp_path, write):
    for instrument in ("modis_terra", "modis_aqua", "viirs_snpp"):
        write(f"{instrument}.json", instrument)
    return lambda instrument, **options: ModelOptions(**options).choose("k", instrument, tmp_path)


def test_each_instrument_gets_its_own_file(choose, write):
    both = f"{write('t', 'modis_terra')}, {write('a', 'modis_aqua')}"
    assert [choose(each, model=both).origin for each in (TERRA, AQUA)] == ["t", "a"]
    assert choose(AQUA).origin == "modis_aqua.json"
    assert choose(AQUA, model=write("a, b", "modis")).origin == "a, b"


def test_the_shipped_model_never_quietly_replaces_a_users(choose, write):
    terra = write("t", "modis_terra")
    with pytest.raises(InputError, match="fitted for modis_terra, not for modis_aqua"):
        choose(AQUA, model=terra)
    assert choose(AQUA, model=terra, other_instruments="shipped").origin == "modis_aqua.json"


def test_noaa20_borrows_from_snpp_until_it_has_its_own(choose, write):
    assert choose(NOAA20).origin_for(NOAA20).startswith("viirs_noaa20 uses the model of viirs_snpp")
    own = choose(NOAA20, model=[write("s", "viirs_snpp"), write("n", "viirs_noaa20")])
    assert own.origin_for(NOAA20) == "n"


def test_no_model_or_two_is_an_error(choose, write):
    with pytest.raises(UsageError, match="lwcube train"):
        choose(Instrument("slstr", "s3a"))
    with pytest.raises(UsageError, match="Give only one"):
        choose(TERRA, model=[write("a", "modis_terra"), write("b", "modis_terra")])
