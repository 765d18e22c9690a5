"""Which of NASA's products and granules a file holds, by its name or its metadata."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime

from lwcube.formats.hdf5 import Hdf5File
from lwcube.formats.nasa_names import SUBSET_ORDER, granule_start, granule_version
from lwcube.plugin import SwathFile
from lwcube_viirs._products import INSTRUMENT_OF

_PRODUCT = f"({'|'.join(INSTRUMENT_OF)})"
FAMILIAR = re.compile(rf"{_PRODUCT}(?![A-Z0-9])")
_NAME = re.compile(
    rf"{_PRODUCT}(_NRT)?\.A(\d{{7}})\.(\d{{4}})\.(\d{{3}})(?:\.(\d{{13}}))?(\.NRT)?(?:\.UWSSEC)?"
    rf"({SUBSET_ORDER})?\.NC",
    re.ASCII,
)


def from_name(path: str, name: str) -> Sequence[SwathFile]:
    if name[-3:].lower() != ".nc" or not (found := _NAME.fullmatch(name.upper())):
        return ()
    product, nrt, day, clock, collection, stamp, nrt_at_end, order = found.groups("")
    start = granule_start(day, clock)
    version = granule_version(collection, stamp, nrt=bool(nrt or nrt_at_end), whole=not order)
    return (SwathFile(path, product, INSTRUMENT_OF[product], start, version),) if start else ()


def from_metadata(file: Hdf5File) -> Sequence[SwathFile]:
    for attribute in ("LocalGranuleID", "product_name"):
        if original := from_name(file.path, str(file.attribute(attribute))):
            return original
    product, start = stated_product(file), stated_start(file)
    if product not in INSTRUMENT_OF or start is None:
        return ()
    version = granule_version("", "", nrt=True)
    return (SwathFile(file.path, product, INSTRUMENT_OF[product], start, version),)


def stated_product(file: Hdf5File) -> str:
    return str(file.attribute("ShortName")).removesuffix("_NRT")


def stated_start(file: Hdf5File) -> datetime | None:
    stated = file.attribute("time_coverage_start") or file.attribute("StartTime")
    try:
        start = datetime.fromisoformat(str(stated))
    except ValueError:
        return None
    return start.replace(second=0, microsecond=0, tzinfo=None)
