"""What a download needs to know, beside a build's settings."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime

from lwcube._geometry.region import Region
from lwcube._inputs.archive.products import Products, choose_products, sources_of
from lwcube._settings.method import Method
from lwcube._settings.settings import BuildSettings
from lwcube._support.errors import UsageError
from lwcube._support.output_files import output_folder
from lwcube._support.paths import normalise

# Years before the first MODIS granule are a slip of the hand, and would each be searched.
_FIRST_DAY = date(1999, 12, 1)


@dataclass(frozen=True)
class FetchSettings:
    """`scratch` and `keep` are absolute paths."""

    instruments: str | Iterable[str] | None
    optional: bool
    scratch: str | None
    keep: str | None

    @classmethod
    def of(
        cls,
        instruments: str | Iterable[str] | None,
        optional: bool,
        *folders: str | os.PathLike[str] | None,
    ) -> FetchSettings:
        scratch, keep = (normalise(output_folder(f)) if f else None for f in folders)
        return cls(instruments, optional, scratch, keep)


def extent(settings: BuildSettings) -> tuple[Region, date, date]:
    """The region and the first and last day. The archive has nothing after today."""
    if not (settings.algorithm and settings.start) or settings.region.is_global:
        given = {
            "--algorithm": settings.algorithm,
            "--bbox": not settings.region.is_global,
            "--start": settings.start,
        }
        globe = "" if given["--bbox"] else " The globe is --bbox -180,-90,180,90. Or give --sites."
        raise UsageError(f"Give {' and '.join(flag for flag in given if not given[flag])}.{globe}")
    today = datetime.now(UTC).date()
    if settings.start > today:
        raise UsageError(f"--start {settings.start} is after today, which is {today} in UTC.")
    last = min(settings.end or today, today)
    return settings.region, min(max(settings.start, _FIRST_DAY), last), last


def products_for(
    method: Method,
    instruments: str | Iterable[str] | None,
    optional: bool,
    at_hand: Collection[str] = (),
) -> list[Products]:
    """Each instrument's products. Fields that are `at_hand` need none."""
    requirements = (method.requirements_of(*source) for source in sources_of(instruments))
    return [choose_products(each, optional, at_hand) for each in requirements]
