"""One real Aqua orbit, from its A-Train strips. Nothing is fitted to it."""

import numpy as np
import pytest

import lwcube
from lwcube.physics import longwave, planck
from lwcube.plugin import find_algorithm


@pytest.fixture(scope="module")
def strips(reference_data):
    return [reference_data / "satellite" / name for name in ("MAC021S0", "MAC35S0")]


def along_the_orbit(strips, name, variable, **options):
    algorithm = find_algorithm(name)
    options = algorithm.options(**options)
    needs = algorithm.needs(lwcube.plugin.Instrument("modis", "aqua"), options)
    swaths = list(lwcube.swaths(strips, needs))
    return swaths, np.vstack([algorithm.retrieve(swath, options)[variable] for swath in swaths])


def test_cheng_and_jiao_agree_and_are_no_colder_than_the_window(strips):
    swaths, network = along_the_orbit(strips, "jiao", "lwup")
    _, linear = along_the_orbit(strips, "cheng", "lwup", lwdn=False)
    clear = np.isfinite(network)
    radiance = np.vstack([swath["radiance_31"] for swath in swaths])
    window = longwave.emission(planck.brightness_temperature(11.03, radiance[clear]))
    assert clear.sum() > 100_000
    assert np.mean(np.abs(linear - network)[clear] < 15) > 0.99
    for lwup in (linear, network):
        assert np.mean(lwup[clear] > window - 15) > 0.99


@pytest.mark.parametrize(
    ("name", "options", "variable", "low", "high"),
    [("cheng", {"lwdn": False}, "lwup", 280, 400), ("chen", {}, "rn_24h", -70, 0)],
)
def test_a_strip_builds(strips, client, tmp_path, name, options, variable, low, high):
    """The Sahara and the Norwegian Sea, on a January night."""
    box = {"cheng": (-10, 15, 0, 33), "chen": (0, 62, 30, 75)}[name]
    report = lwcube.build(
        strips,
        algorithm=name,
        options=options,
        bbox=box,
        periods="daily",
        out=tmp_path / "cube.zarr",
        client=client,
    )
    values = lwcube.open(report.cube, "5km")[variable].load()
    assert (report.exit_status, values.count() > 500) == (0, True)
    assert low < values.min() < values.max() < high
