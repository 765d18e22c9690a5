"""Readers of gridded products: MODIS, VIIRS and GLASS tiles, reanalysis, and CERES."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lwcube.plugin import GriddedReader, hookimpl

if TYPE_CHECKING:
    from lwcube.references import ReferenceReader

__all__: list[str] = []


@hookimpl
def lwcube_readers() -> list[GriddedReader]:
    from lwcube_gridded._reanalysis import ReanalysisReader
    from lwcube_gridded._tiles import TileReader

    return [TileReader(), ReanalysisReader()]


@hookimpl
def lwcube_reference_readers() -> list[ReferenceReader]:
    from lwcube_gridded._ceres import CeresReader

    return [CeresReader()]
