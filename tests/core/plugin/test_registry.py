import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import lwcube
from lwcube import plugin
from lwcube.plugin._registry import Registry, load_registry


def module(**hooks):
    return type(
        "Plugin", (), {name: staticmethod(plugin.hookimpl(hook)) for name, hook in hooks.items()}
    )


def test_a_duplicate_name_is_an_error_that_names_both_plugins():
    twins = {name: module(lwcube_algorithms=lambda: [SimpleNamespace(name="x")]) for name in "ab"}
    with pytest.raises(lwcube.LwcubeError, match="'a' and 'b' both register the algorithm 'x'"):
        Registry(twins, {}).algorithm("x")


def test_a_field_cannot_be_redefined():
    rogue = module(lwcube_fields=lambda: [plugin.Field("lwup", "K", (0, 1), "")])
    with pytest.raises(lwcube.LwcubeError, match="redefines the field 'lwup'"):
        Registry({"rogue": rogue}, {}).fields.get("lwup")


def test_a_failing_hook_costs_only_its_plugin():
    good = module(lwcube_algorithms=lambda: [SimpleNamespace(name="x")])
    registry = Registry({"bad": module(lwcube_algorithms=lambda: 1 / 0), "good": good}, {})
    with pytest.warns(UserWarning, match="'bad' failed to load"):
        assert list(registry.algorithms) == ["x"]


def test_a_plugin_that_cannot_be_imported_costs_only_itself(tmp_path, monkeypatch):
    record = tmp_path / "broken-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[lwcube]\nbroken = no_such_module\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(UserWarning, match="'broken' failed to load"):
        assert "cheng" in load_registry().algorithms


@pytest.mark.parametrize(
    ("program", "also_absent"),
    [("lwcube.plugins()", set()), ("import lwcube._cli as c; c.make_app()", {"numpy", "pydantic"})],
)
def test_listing_plugins_and_commands_imports_nothing_heavy(program, also_absent):
    code = f"import sys, lwcube; {program}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"dask", "matplotlib", "netCDF4", "numba", "pandas", "pyhdf", "satpy", "scipy", "zarr"}
    assert (heavy | also_absent).isdisjoint(loaded)


def test_coarse_fields_cover_their_own_pixels_only():
    cells = np.float32([[1, 2], [3, 4]])
    wide = np.zeros((10, 1354), np.float32)
    for pixels, values in [(wide, np.ones((2, 270), np.float32)), (wide[:, :10], cells)]:
        swath = plugin.Swath(
            instrument=plugin.Instrument("a", "b"),
            lon=pixels,
            lat=pixels,
            time=np.zeros(10),
            rows_per_scan=10,
            fields={"x": values},
        )
        width = 5 * values.shape[1]
        np.testing.assert_array_equal(swath["x"][:, :width], np.kron(values, np.ones((5, 5))))
        assert np.isnan(swath["x"][:, width:]).all()


def test_absurd_dimensions_are_refused():
    plugin.check_shape("pass.hdf", "EV_1KM_Emissive", (16, 8120, 1354))
    with pytest.raises(lwcube.InputError, match=r"pass\.hdf: LST declares the shape 900000 x 1354"):
        plugin.check_shape("pass.hdf", "LST", (900_000, 1354))
