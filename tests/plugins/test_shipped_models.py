"""A cube knows these models only by their origin, so it would mix two fits that share one."""

import hashlib
from pathlib import Path

PLUGINS = Path(__file__).parents[2] / "plugins"
SHA256 = {
    "lwcube_cheng/models/modis_aqua.json": "7596f98d86fc",
    "lwcube_cheng/models/modis_terra.json": "1815ab9c4909",
    "lwcube_cheng/models/viirs_snpp.json": "8e559e2967c7",
    "lwcube_jiao/models/modis_aqua.json": "4bde4a2968b9",
    "lwcube_jiao/models/modis_terra.json": "1713d5515ab0",
    "lwcube_jiao/models/viirs_snpp.json": "656976521fce",
    "lwcube_verma/shortwave_table.json": "1200d099477e",
}


def test_no_shipped_model_is_refitted_unnoticed():
    found = {
        name: hashlib.sha256((PLUGINS / name).read_bytes()).hexdigest()[:12] for name in SHA256
    }
    assert found == SHA256, "Give the new fit an origin of its own, then update its checksum here."
