"""Turns one granule's retrieved fluxes into pieces."""

from collections.abc import Iterator

import numpy as np

from lwcube._cube.piece import Piece
from lwcube._cube.storage.bit_packing import gather
from lwcube._geometry.blocks import Block
from lwcube._geometry.region import Region
from lwcube._gridding import with_pyresample
from lwcube._gridding.footprints import Footprints
from lwcube._gridding.nearest import NO_OFFER, nearest_pixels, offer_distance, sort_cells
from lwcube._gridding.packing import PackedSwath


def make_pieces(
    footprints: Footprints,
    swath: PackedSwath,
    row_seconds: np.ndarray,
    on_seam: np.ndarray,
    region: Region,
    resampler: str,
) -> Iterator[tuple[Block, Piece]]:
    """A piece for each block of `region` that the swath covers.

    `on_seam` marks the first and last rows, which the neighbouring granules may overlap.
    """
    offers_by_block = nearest_pixels(footprints, region.blocks)
    if resampler == "nearest":
        offers_by_block = with_pyresample.kd_tree_offers(footprints, offers_by_block)
    width = footprints.lon.shape[1]
    row_seconds = row_seconds.astype(np.int16)
    flags = np.zeros(swath.empty.size, np.uint16) if swath.flags is None else swath.flags.ravel()

    for block, offers in offers_by_block.items():
        if (inside := region.mask(block)) is not None:
            offers[~inside.ravel()] = NO_OFFER
        covered = offers != NO_OFFER
        if not covered.any():
            continue
        cells, pixels, seam_cells = sort_cells(offers, swath.empty, on_seam)
        values = {name: gather(layer.ravel(), pixels) for name, layer in swath.layers.items()}
        if resampler == "ewa" and len(pixels):
            blend = with_pyresample.EllipticalAverage(footprints, block, pixels)
            values = {name: blend(swath.layers[name], cells, values[name]) for name in values}
        piece = Piece(
            covered=np.packbits(covered),
            seam_cells=seam_cells,
            seam_distance=offer_distance(offers[seam_cells]),
            cells=cells,
            seconds=gather(row_seconds, pixels // width),
            flags=gather(flags, pixels),
            values=values,
        )
        yield block, piece
