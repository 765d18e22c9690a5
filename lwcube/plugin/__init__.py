"""Everything that a reader, algorithm or station-format plugin builds on.

A plugin is a module in the entry-point group ``lwcube`` that implements some of the hooks in
`lwcube.plugin._hooks`. Keep its import light: load heavy libraries where they are used.
"""

from lwcube._support.errors import InputError, LwcubeError, UsageError, import_extra
from lwcube._support.progress import Progress
from lwcube.plugin._algorithm import Algorithm, Needs, Options, Output, find_algorithm
from lwcube.plugin._daily import DailyStep
from lwcube.plugin._hooks import hookimpl
from lwcube.plugin._instruments import band_roles, swath_fields
from lwcube.plugin._limits import check_shape
from lwcube.plugin._notices import notice, report_unusable
from lwcube.plugin._readers import (
    BAND_ROLES,
    Granule,
    GriddedFile,
    GriddedReader,
    SwathFile,
    SwathReader,
)
from lwcube.plugin._swath import Instrument, Swath
from lwcube.plugin._vocabulary import Field

__all__ = [
    "BAND_ROLES",
    "Algorithm",
    "DailyStep",
    "Field",
    "Granule",
    "GriddedFile",
    "GriddedReader",
    "InputError",
    "Instrument",
    "LwcubeError",
    "Needs",
    "Options",
    "Output",
    "Progress",
    "Swath",
    "SwathFile",
    "SwathReader",
    "UsageError",
    "band_roles",
    "check_shape",
    "find_algorithm",
    "hookimpl",
    "import_extra",
    "notice",
    "report_unusable",
    "swath_fields",
]
