"""The MODIS reader."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from lwcube.formats.hdf4 import SUFFIXES, Hdf4File, is_hdf4
from lwcube.formats.hdf5 import Hdf5File, is_hdf5
from lwcube.formats.nasa_names import citation, file_name
from lwcube.plugin import BAND_ROLES, Granule, Instrument, Swath, SwathFile, SwathReader
from lwcube_modis import _names
from lwcube_modis._granule import OpenGranule
from lwcube_modis._products import PRODUCTS

# The catalogue writes 6.1 as "061" for the land products. Only Level 1 has a Collection 7.
_VERSIONS = {**dict.fromkeys(_names.LEVEL_1, ("7", "6.1")), "11_L2": ("061",)}
_ARCHIVE_VERSIONS = {
    prefix + kind: _VERSIONS.get(kind, ("6.1",))
    for prefix in _names.PREFIXES.values()
    for kind in PRODUCTS
}


class ModisReader(SwathReader):
    """Reads the swath products of Terra (MOD) and Aqua (MYD).

    A field comes from the first product that is supplied and holds it. A swath has the cells of the
    finest requested field that holds data, so MOD05_L2 alone gives 1 km by day and 5 km at night.
    Coarser fields are repeated over their pixels, and 5 km angles are interpolated.

    - The coarse fields are MOD07_L2's, MOD06_L2's apart from the optical thickness, and MOD05_L2's
      infrared vapour (5 km); and MOD04_L2's (10 km), which are Dark Target with Deep Blue, or else
      Dark Target.
    - Reflectances are as Level 1B stores them: multiplied by the cosine of the solar zenith. Bands
      13 and 14 are the low-gain ones.
    - Level 1B counts above 32767 are missing. The uncertainty index is not read, so a dead
      detector's row that NASA has interpolated counts as data.
    - `cloud_optical_thickness` includes the partly cloudy pixels of `Cloud_Optical_Thickness_PCL`.
    - `surface_pressure` is kept below 800 hPa, where its declared valid range ends.
    - An undetermined cloud mask is missing, not cloudy. Coast and ephemeral water count as `land`.
    - Scan times are converted from atomic time to UTC. MOD11_L2 and Collection 7's MOD021KM have
      none: alone, they are counted from the granule's start, to within 1.5 s.
    - An absent array is an error, except for these, which are then missing with a notice:
      `elevation`, MOD03's `land`, `surface_pressure`, `cloud_top_pressure`, `lst_error`,
      `lst_quality`, `aerosol_quality`, `profile_water_vapour`, MOD05's cloud mask, and one of its
      two vapour fields.

    Files are known by these names, in any case and ending in `.hdf`, `.hdf4`, `.h4`, `.he2`, `.he4`
    or `.nc`; and under any other name by their metadata:

    - The archive's: `MOD05_L2.A2019336.0000.061.2019336211522.hdf`.
    - Near real time: `MOD03.A2019336.0000.061.NRT.hdf`, `MOD021KM_A2019336_0000_061_NRT.hdf`.
    - Subsets: `….pscs_000501234567.hdf`, `….psgscs_000501234567.hdf`, `thin_MOD021KM.A…`, and
      `MAC021S0.A…`, `MAC35S0.A…` and `MAC07S0.A…` with their `S1` twins.
    - Direct broadcast: `t1.19336.1205.1000m.hdf`, with `a1.` for Aqua; also `geo`, `mod04`,
      `mod05`, `mod06ct`, `mod07`, `mod35` and `modlst`.
    - Other stations': `MOD021km_A19336_120531_2019336123000.hdf`, `MYD03.19336120531.hdf`.
    """

    name = "modis"
    summary = "MODIS swaths: MOD021KM, MOD03, MOD04, 05, 06, 07, 11 and 35_L2, and their MYD twins"
    instruments = (_names.TERRA, _names.AQUA)
    archive_versions = _ARCHIVE_VERSIONS

    def products(self, instrument: Instrument) -> Mapping[str, Collection[str]]:
        prefix = _names.PREFIXES[instrument]
        return {prefix + kind: tuple(fields) for kind, fields in PRODUCTS.items()}

    def always_reads(self, instrument: Instrument) -> Collection[str]:
        return (f"{_names.PREFIXES[instrument]}03",)

    def band_roles(self, instrument: Instrument) -> Mapping[str, str]:
        return dict(zip(BAND_ROLES, (f"radiance_{band}" for band in (29, 31, 32, 33)), strict=True))

    def identify(self, path: str) -> Sequence[SwathFile]:
        found = _names.from_name(path, file_name(path))
        return (found,) if found else ()

    def inspect(self, path: str) -> Sequence[SwathFile]:
        if is_hdf5(path):
            with Hdf5File(path) as hdf5:
                identity = _names.Identity.stated(hdf5.attribute)
        # Opening a file that only claims to be HDF4 raises the error that says what it is.
        elif is_hdf4(path) or path.lower().endswith(SUFFIXES):
            with Hdf4File(path) as hdf4:
                identity = _names.Identity.in_metadata(hdf4.metadata())
        else:
            return ()
        found = _names.from_identity(path, identity)
        return (found,) if found else ()

    def read(self, granule: Granule, fields: Collection[str]) -> Swath:
        with OpenGranule(granule) as opened:
            return opened.swath(fields)

    def read_scans(self, granule: Granule, fields: Collection[str], scans: np.ndarray) -> Swath:
        with OpenGranule(granule) as opened:
            return opened.swath(fields, scans)

    def outline(self, granule: Granule) -> Swath:
        with OpenGranule(granule) as opened:
            return opened.outline()

    def citation(self, product: str, version: str) -> str:
        return citation("MODIS", product, version)
