from datetime import date

import pytest

import lwcube
from lwcube._settings.method import choose_method
from lwcube._settings.recipes import load_recipe, settings_from, shipped_recipes
from lwcube._settings.spec import make_spec
from lwcube.simulate import write_overpass

CLEAN = """\
algorithm: cheng
bbox: [-110, 35, -100, 45]
start: 2020-07-01
periods: [daily, monthly]
zarr_format: 3
options:
  lwdn: no
"""


@pytest.fixture
def load(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "mine.yaml").write_text(text, encoding)
        return load_recipe(tmp_path / "mine.yaml")

    return run


def test_each_paper_has_a_recipe_that_a_build_accepts():
    algorithms = set()
    for name in shipped_recipes():
        settings = settings_from({}, name.upper())
        method = choose_method(settings.algorithm, settings.options)
        algorithms.add(make_spec(method, settings).algorithm)
    assert algorithms == {"cheng", "glass", "jiao", "verma", "chen", "allsky"}


def test_flags_override_a_recipe(tmp_path, client):
    write_overpass(tmp_path / "in", scans=2, products=["MOD11_L2"])
    recipe = tmp_path / "lst.yaml"
    recipe.write_text(
        "algorithm: lst-emissivity\ngrid: 5km\ntiles: h00v08\nperiods: daily\n"
        "options: {best_quality: yes, reflected: yes}"
    )
    cube, flags = tmp_path / "cube", {"bbox": "9,44,11,46", "options": {"reflected": "false"}}
    lwcube.build(tmp_path / "in", recipe=recipe, out=cube, client=client, **flags)
    info = lwcube.info(cube)
    assert (info["grid"], info["periods"], info["region"]) == (
        "5km",
        ["daily"],
        "the box 9,44,11,46",
    )
    assert info["options"].items() >= {"best_quality": True, "reflected": False}.items()


def test_it_reads_the_same_however_it_was_typed_or_saved(load):
    expected = {
        "algorithm": "cheng",
        "bbox": (-110, 35, -100, 45),
        "start": date(2020, 7, 1),
        "periods": ("daily", "monthly"),
        "zarr_format": 3,
        "options": {"lwdn": "no"},
    }
    assert load(CLEAN) == expected
    assert load(CLEAN.replace("\n", "\r\n"), "utf-16") == expected
    assert load(CLEAN.replace("[", "").replace("]", "").replace("  ", "\t")) == expected
    assert (
        load("---\nend:\n" + CLEAN.replace("zarr_format", "Zarr-Format"), "utf-8-sig") == expected
    )


@pytest.mark.parametrize("written", ["a.json, models/b.json", "[a.json, models/b.json]"])
def test_model_files_are_found_beside_the_recipe(load, tmp_path, written):
    options = load(f"algorithm: jiao\noptions:\n  model: {written}")["options"]
    assert choose_method("jiao", options).options.model == (
        tmp_path / "a.json",
        tmp_path / "models/b.json",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "gird: 5km", "line 8: Unknown setting 'gird'. Did you mean 'grid'"),
        (CLEAN + "  vapor_error: 1", "line 8: .*Did you mean 'vapour_error'"),
        (CLEAN + "start: 2021-01-01", "line 8: start is given twice"),
        (CLEAN + "  LWDN: yes", "line 8: lwdn is given twice"),
        (CLEAN + "end: 01/02/2021", "line 8: end '01/02/2021' is not a date"),
        (CLEAN + "tiles: h10v04", "both bbox and tiles"),
        (CLEAN + "grid: [1km, 5km]", "expected one value"),
        (CLEAN + "grid: &a 1km\nend: *a", "alias"),
        ("algorithm: !!python/name:builtins.len", "a tag"),
        ("algorithm: " + "[" * 5000, "deep nesting"),
        ("algorithm: chneg", "Did you mean 'chen"),
        ("algorithm: 'cheng", "not valid YAML"),
        ("grid: 1km", "names no algorithm"),
        ("", "`key: value`"),
        ("#" * 200_000, "limit of 0.1 MB"),
    ],
    ids=range(15),
)
def test_a_fault_is_named_with_its_file_and_line(load, text, message):
    with pytest.raises(lwcube.LwcubeError, match=rf"mine\.yaml.*{message}"):
        load(text)


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(lwcube.UsageError, match="Did you mean 'verma2016'"):
        load_recipe("verma")
