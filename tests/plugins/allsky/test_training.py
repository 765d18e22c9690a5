"""The trainer, on invented towers; and the shipped model, on a real one that it never saw."""

import numpy as np
import pytest

import lwcube
from lwcube.models import load_model
from lwcube.physics import humidity, sun
from lwcube.plugin import Instrument, find_algorithm
from lwcube.stations import Series, Station, read_stations
from lwcube_allsky import science
from lwcube_allsky._algorithm import SHIPPED
from lwcube_allsky._training import run
from lwcube_allsky._training.towers import tower_days

TRUE = science.Coefficients(thin_air=0.04, highest=2000, base_dry=0.2, base_humid=0.8)
HOUR = np.timedelta64(3600, "s")
HOURS = np.datetime64("2020-06-01", "s") + HOUR * np.arange(24 * 31)


def tower(elevation, lwdn_offset=0.0):
    """Each day has one sky, and the fluxes follow `TRUE`."""
    random = np.random.default_rng(elevation)
    dimming = (random.uniform(0.15, 0.8, 31) * (np.arange(31) % 3 > 0)).repeat(24)
    cosine = sun.cos_zenith(HOURS + HOUR // 2, 0, 40)
    air, relative = 285 + 8 * cosine, random.uniform(30, 95, 31).repeat(24)
    none = np.full_like(air, np.nan)
    vapour = humidity.vapour_pressure(air) * relative / 100
    weather = science.Weather.of(air, vapour, none, none, cosine)
    opacity = science.opacity_of(TRUE, dimming)
    lwdn = science.lwdn(TRUE, weather, elevation, opacity)
    clear = 1200 * weather.sun * np.exp(-0.057 / np.maximum(cosine, 0.01))
    values = {
        "lwdn": lwdn + lwdn_offset,
        "lwup": science.lwup(science.skin_temperature(TRUE, weather, opacity, 1), lwdn, 0.97),
        "swdn": clear * (1 - dimming),
        "air_temperature": air,
        "relative_humidity": relative,
    }
    series = {name: Series(HOURS, HOURS + HOUR, v) for name, v in values.items()}
    return Station(id=f"at {elevation}", lat=40, lon=0, elevation=elevation, series=series)


def test_training_finds_the_coefficients_that_made_the_towers(tmp_path):
    out = tmp_path / "mine.json"
    run.train([tower(z) for z in (0, 900, 2000)], out, air_error=0, seed=0, credits=())
    found = science.Coefficients.from_model(load_model(out))
    for name in ("thin_air", "highest", "base_dry", "base_humid", "saturation", "solar_heating"):
        assert getattr(found, name) == pytest.approx(getattr(TRUE, name), rel=0.05), name
    # With the highest tower left out, the thinning stops at 900 m, and the score must show it.
    by_tower = load_model(out).scores["LWDN, clear"]["rmse_by_tower"]
    assert by_tower["at 900"] < 1 < 10 < by_tower["at 2000"]

    allsky = find_algorithm("allsky")
    origins = allsky.models(Instrument("modis", "aqua"), allsky.options(model=out))
    assert "3 towers" in origins["coefficients"]


def test_cloud_is_never_taken_from_longwave():
    a, b = (tower_days(tower(0, offset), 2, np.random.default_rng(0)) for offset in (0, 50))
    np.testing.assert_array_equal(a.dimming, b.dimming)


def test_too_few_towers_are_refused_and_each_is_named(tmp_path, capsys):
    (table := tmp_path / "short.csv").write_text(
        "lat,lon,start_utc,lwdn\n" + "".join(f"40,0,2020-06-01T{h:02}:00,300\n" for h in range(24))
    )
    with pytest.raises(lwcube.LwcubeError, match="needs 3 towers"):
        lwcube.train("allsky", stations=[str(table)], out=tmp_path / "model.json")
    assert "Left out short: it has no swdn or air_temperature." in capsys.readouterr().err


def test_the_shipped_model_at_alamosa(reference_data):
    """From 10:00 to 15:00 on two clear winter days at 2317 m, by SURFRAD and in no fit."""
    [station] = read_stations(str(reference_data / "stations/surfrad/*slv*"))
    hours = np.datetime64("2015-12-31", "s") + HOUR * np.r_[17:22, 41:46]
    names = ("air_temperature", "relative_humidity", "lwdn")
    air, relative, measured = (station[name].means(hours, hours + HOUR) for name in names)
    none, c = np.full(10, np.nan), science.Coefficients.from_model(load_model(SHIPPED))
    vapour = humidity.vapour_pressure(air) * relative / 100
    lwdn = science.clear_lwdn(c, science.Weather.of(air, vapour, none, none, none), 2317)
    assert np.sqrt(np.mean(np.square(lwdn - measured))) < c.clear_error
