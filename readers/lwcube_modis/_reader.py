"""The MODIS reader."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from lwcube.formats.hdf4 import SUFFIXES, Hdf4File, is_hdf4
from lwcube.formats.hdf5 import is_hdf5
from lwcube.formats.nasa_names import file_name
from lwcube.plugin import Granule, Instrument, Swath, SwathFile, SwathReader
from lwcube_modis import _names
from lwcube_modis._granule import OpenGranule
from lwcube_modis._products import PRODUCTS


class ModisReader(SwathReader):
    """Reads the HDF4 swath products of Terra (MOD) and Aqua (MYD)."""

    name = "modis"
    summary = "MODIS swaths: MOD021KM, MOD03, MOD04, 05, 06, 07, 11 and 35_L2, and their MYD twins"
    instruments = (_names.TERRA, _names.AQUA)

    def products(self, instrument: Instrument) -> Mapping[str, Collection[str]]:
        prefix = _names.PREFIXES[instrument]
        return {prefix + kind: tuple(fields) for kind, fields in PRODUCTS.items()}

    def always_reads(self, instrument: Instrument) -> Collection[str]:
        return (f"{_names.PREFIXES[instrument]}03",)

    def identify(self, path: str) -> Sequence[SwathFile]:
        found = _names.from_name(path, file_name(path))
        return (found,) if found else ()

    def inspect(self, path: str) -> Sequence[SwathFile]:
        # Opening a file that only claims to be HDF4 raises the error that says what it is.
        if not (is_hdf4(path) or path.lower().endswith(SUFFIXES)) or is_hdf5(path):
            return ()
        with Hdf4File(path) as file:
            found = _names.from_metadata(path, file.metadata())
        return (found,) if found else ()

    def read(self, granule: Granule, fields: Collection[str]) -> Swath:
        with OpenGranule(granule) as opened:
            return opened.swath(fields)

    def outline(self, granule: Granule) -> Swath:
        with OpenGranule(granule) as opened:
            return opened.outline()
