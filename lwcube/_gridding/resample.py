"""Turns one granule's retrieved fluxes into pieces."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numba import njit

from lwcube._gridding import with_pyresample
from lwcube._gridding.blocks import Block
from lwcube._gridding.footprints import Footprints
from lwcube._gridding.nearest import NO_OFFER, nearest_pixels, offer_distance, sort_cells
from lwcube._gridding.piece import MISSING, Layer, Piece
from lwcube._gridding.region import Region

# The next granule's first scans overlap at most this many of a granule's last.
_SEAM_SCANS = 3


def make_pieces(
    footprints: Footprints,
    values: Mapping[str, np.ndarray],
    flags: np.ndarray | None,
    row_seconds: np.ndarray,
    layers: Sequence[Layer],
    region: Region,
    resampler: str = "footprint",
) -> Iterator[tuple[Block, Piece]]:
    """A piece for each block of `region` that the swath covers. `values` must be in range."""
    offers_by_block = nearest_pixels(footprints, region.blocks)
    if resampler == "nearest":
        offers_by_block = with_pyresample.kd_tree_offers(footprints, offers_by_block)

    missing = np.ones(footprints.lon.shape, bool)
    for layer in layers:
        missing &= np.isnan(values[layer.name])
    width = footprints.lon.shape[1]
    seam = _SEAM_SCANS * footprints.rows_per_scan * width
    row_seconds = row_seconds.astype(np.int16)

    for block, offers in offers_by_block.items():
        if (inside := region.mask(block)) is not None:
            offers[~inside.ravel()] = NO_OFFER
        covered = offers != NO_OFFER
        if not covered.any():
            continue
        cells, pixels, seam_cells = sort_cells(offers, missing.ravel(), seam)
        packed = {
            layer.name: _pack(values[layer.name].ravel(), pixels, layer.step) for layer in layers
        }
        if resampler == "ewa" and len(pixels):
            blend = with_pyresample.EllipticalAverage(footprints, block, pixels)
            for layer in layers:
                blended = _pack(blend(values[layer.name]), cells, layer.step)
                both = (blended != MISSING) & (packed[layer.name] != MISSING)
                np.copyto(packed[layer.name], blended, where=both)
        yield (
            block,
            Piece(
                covered=np.packbits(covered),
                seam_cells=seam_cells,
                seam_distance=offer_distance(offers[seam_cells]),
                cells=cells,
                seconds=row_seconds.take(pixels // width),
                flags=np.zeros(len(cells), np.uint16) if flags is None else flags.take(pixels),
                values=packed,
            ),
        )


@njit(cache=True, nogil=True, error_model="numpy")
def _pack(values: np.ndarray, chosen: np.ndarray, step: float) -> np.ndarray:
    packed = np.empty(len(chosen), np.int16)
    per_unit = np.float32(1 / step)
    for k in range(len(chosen)):
        steps = np.rint(values[np.uint32(chosen[k])] * per_unit)
        packed[k] = np.int16(steps) if abs(steps) <= 32767 else MISSING
    return packed
