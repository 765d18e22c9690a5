"""pystac and intake read the catalogs; pystac's own copies of the STAC schemas judge them."""

import json
import shutil

import intake
import jsonschema
import numpy as np
import pystac
import pytest
import referencing
import xarray as xr
from pystac.extensions.datacube import DatacubeExtension
from pystac.validation.local_validator import get_local_schema_cache

import lwcube


@pytest.fixture(scope="module")
def folder(cubes, tmp_path_factory):
    """Catalogs that were moved, with their cubes, after they were written."""
    before = tmp_path_factory.mktemp("catalogs") / "before"
    paths = [before / "Alps {{2020}} é" / "cube.zarr", before / "fiji" / "cube.zarr"]
    for source, path in zip((cubes.seam, cubes.date_line), paths, strict=True):
        shutil.copytree(source, path)
    lwcube.catalog(paths, out=before / "catalogs")
    return before.rename(before.with_name("after")) / "catalogs"


def test_every_document_fits_the_stac_schemas(folder):
    schemas = get_local_schema_cache()
    resources = [(uri, referencing.Resource.from_contents(s)) for uri, s in schemas.items()]
    registry = referencing.Registry().with_resources(resources)
    documents = [json.loads(path.read_text()) for path in folder.rglob("*.json")]
    assert len(documents) == 1 + 2 * (1 + 9)
    for document in documents:
        kind = {"Feature": "item"}.get(document["type"], document["type"].lower())
        schema = next(s for uri, s in schemas.items() if uri.endswith(f"/{kind}.json"))
        jsonschema.Draft7Validator(schema, registry=registry).validate(document)


def test_pystac_leads_to_data_that_match_the_description(folder):
    catalog = pystac.Catalog.from_file(folder / "catalog.json")
    item = next(catalog.get_items("cube-5km-daily", recursive=True))
    data = xr.open_zarr(item.assets["data"].get_absolute_href(), chunks=None, consolidated=False)
    described = DatacubeExtension.ext(item)
    assert set(described.variables) == set(data.data_vars)
    assert described.variables["lwup"].unit == "W m-2"
    assert described.dimensions["x"].extent == [data["x"].min(), data["x"].max()]
    assert described.dimensions["y"].step == pytest.approx(-4633.127, abs=0.001)
    assert item.properties["end_datetime"] == "2020-07-03T23:59:59Z"
    assert item.bbox == [12, 39, 14, 41]
    across = catalog.get_child("cube_2")
    assert across.extent.spatial.bboxes == [[179, 4, -179, 6]]
    assert next(across.get_items()).geometry["type"] == "MultiPolygon"


@pytest.mark.parametrize(("name", "cube"), [("cube", "seam"), ("cube_2", "date_line")])
def test_intake_opens_a_group(folder, cubes, name, cube):
    catalog = intake.open_catalog(str(folder / "intake.yaml"))
    assert len(list(catalog)) == 18
    expected = lwcube.open(getattr(cubes, cube), "1deg", "monthly")["lwup"]
    found = catalog[f"{name}_1deg_monthly"].to_dask()["lwup"]
    np.testing.assert_array_equal(found.sel(lat=expected["lat"], lon=expected["lon"]), expected)


def test_it_replaces_its_own_catalog_and_no_other(cli, cubes, tmp_path):
    for _ in range(2):
        assert cli("catalog", cubes.pole, "--out", tmp_path).status == 0
    (tmp_path / "catalog.json").write_text('{"id": "theirs"}')
    result = cli("catalog", cubes.pole, "--out", tmp_path)
    assert (result.status, "not written by lwcube" in result.err) == (2, True)
    assert "theirs" in (tmp_path / "catalog.json").read_text()
