import pytest

from lwcube import LwcubeError
from lwcube._support.errors import import_extra


def test_advice_on_a_missing_extra_needs_no_checkout():
    with pytest.raises(LwcubeError, match=r"extra 'export'.* pip install 'rasterio[<>]"):
        import_extra("not_installed", "export", "Writing GeoTIFF")
