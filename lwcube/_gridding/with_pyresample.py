"""pyresample's KD-tree and elliptical weighted averaging, for ``--resampler``."""

from collections.abc import Iterable

import numpy as np

from lwcube._cube.piece import MISSING
from lwcube._geometry.blocks import BLOCK, BLOCK_CELLS, COLUMNS, ROWS, Block
from lwcube._geometry.longitudes import wrap
from lwcube._gridding.footprints import Footprints
from lwcube._gridding.nearest import NO_OFFER, encode_offers
from lwcube._support.errors import import_extra
from lwcube.grids import GRIDS


def kd_tree_offers(footprints: Footprints, blocks: Iterable[Block]) -> dict[Block, np.ndarray]:
    """Each cell's nearest pixel by KD-tree, if the cell is within that pixel's reach."""
    kd_tree = import_extra("pyresample.kd_tree", "resample", "--resampler nearest")
    from pyresample.geometry import SwathDefinition

    blocks = list(blocks)
    if not blocks:
        return {}
    reach = np.abs(footprints.reach).ravel()
    pixels = np.flatnonzero(reach)
    source = [axis.ravel()[pixels].astype(np.float64) for axis in (footprints.lon, footprints.lat)]
    lon, lat = np.stack([block.centres() for block in blocks], axis=1).reshape(2, -1)
    cells = np.flatnonzero(np.isfinite(lon))
    cell_size = GRIDS["1km"].cell_size
    *_, nearest, metres = kd_tree.get_neighbour_info(
        SwathDefinition(*source),
        SwathDefinition(lon[cells], lat[cells]),
        float(reach.max()) * cell_size,
        neighbours=1,
        reduce_data=False,
    )
    pixel = pixels[np.minimum(nearest, len(pixels) - 1)]
    found = metres <= reach[pixel] * cell_size
    offers = np.full(lon.size, NO_OFFER)
    offers[cells[found]] = encode_offers(pixel[found], metres[found] / cell_size)
    return dict(zip(blocks, offers.reshape(-1, BLOCK_CELLS), strict=True))


class EllipticalAverage:
    """Blends the pixels around each cell of one block."""

    def __init__(self, footprints: Footprints, block: Block, pixels: np.ndarray) -> None:
        """`pixels` are the nearest pixels of the block's cells: only their scans are used."""
        self._fornav = import_extra("pyresample.ewa._fornav", "resample", "--resampler ewa")
        scan = footprints.rows_per_scan
        height, width = footprints.lon.shape
        first = max(int(pixels.min()) // width // scan - 1, 0) * scan
        stop = min(int(pixels.max()) // width // scan + 2, height // scan) * scan
        self._rows = slice(first, stop)
        self._scan = scan if scan > 1 else stop - first
        self._unused = footprints.reach[self._rows] == 0

        lon, lat = (axis[self._rows].astype(float) for axis in (footprints.lon, footprints.lat))
        # Continue longitudes past the date line, so that no pixel spans the map.
        middle = footprints.lon.ravel()[pixels[len(pixels) // 2]]
        if abs(middle) > 90:
            middle = np.copysign(middle, block.window.col0 - COLUMNS / 2)
        lon = np.where(footprints.placed[self._rows], wrap(lon - middle), np.nan)
        east = (lon + middle) * np.cos(np.radians(lat)) * (COLUMNS / 360)
        self._x = east + COLUMNS / 2 - 0.5 - block.window.col0
        self._y = (90 - lat) * (ROWS / 180) - 0.5 - block.window.row0

    def __call__(self, packed: np.ndarray, cells: np.ndarray, nearest: np.ndarray) -> np.ndarray:
        """The blended values of `cells`. Those whose `nearest` value is missing stay missing."""
        blended = np.full((BLOCK, BLOCK), np.nan, np.float32)
        packed = packed[self._rows]
        source = np.where(self._unused | (packed == MISSING), np.float32(np.nan), packed)
        try:
            self._fornav.fornav_wrapper(
                self._x, self._y, (source,), (blended,), np.nan, np.nan, self._scan
            )
        except RuntimeError as error:
            if "No swath pixels" not in str(error):
                raise
        values = np.rint(blended.ravel()[cells])
        return np.where(np.isnan(values) | (nearest == MISSING), nearest, values).astype(np.int16)
