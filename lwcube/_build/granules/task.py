"""Stage 1 for one granule: read, retrieve, grid and store its pieces."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

import numpy as np

from lwcube._build.granules.excerpt import Excerpt, ExcerptReader
from lwcube._build.jobs import GranuleJob
from lwcube._cube.ledger.ledger import piece_key
from lwcube._cube.ledger.records import GranuleRecord, digest, union_of
from lwcube._cube.piece import Piece
from lwcube._cube.spec import FLAGS
from lwcube._cube.storage.pieces import encode_piece
from lwcube._cube.storage.store import checksum
from lwcube._geometry.blocks import BLOCK, Block, Window
from lwcube._gridding.packing import PackedSwath, pack_swath
from lwcube._gridding.reach import scans_near
from lwcube._gridding.resample import make_pieces
from lwcube._inputs.remote import local_copies
from lwcube._support.errors import InputError, LwcubeError
from lwcube.formats.values import ENOUGH_VALUES
from lwcube.plugin import Swath
from lwcube.plugin._notices import collect_remarks


def grid_granule(job: GranuleJob) -> GranuleRecord | InputError:
    """Returns an `InputError` for a missing product, and raises one for a bad file.

    Any other error ends the build.
    """
    job.setup.check_worker()
    try:
        with local_copies(job.setup.objects.storage_options) as local, collect_remarks() as remarks:
            record = _grid(job, local)
    except LwcubeError:
        raise
    except Exception as error:
        if os.environ.get("LWCUBE_TRACEBACK"):
            traceback.print_exc()
        raise job.inputs.error(
            f"its granule could not be processed ({type(error).__name__}: {error})",
            "Download its files again. If that fails too, set LWCUBE_TRACEBACK=1 and report it.",
        ) from None
    if isinstance(record, InputError):
        return record
    unusable = [(error.path, error.cause, error.remedy) for error in remarks.unusable]
    # A granule that was read in part and then whole has said everything twice.
    return replace(record, notices=remarks.notices, unusable=list(dict.fromkeys(unusable)))


def _grid(job: GranuleJob, local: Callable[[str], str]) -> GranuleRecord | InputError:
    key, method, spec = job.inputs.key, job.setup.method, job.setup.spec
    record = GranuleRecord(
        reader=key.reader,
        sensor=key.instrument.sensor,
        platform=key.instrument.platform,
        start=key.start,
        files=job.files,
        gridded=job.gridded_digest,
        first_scan=key.start,
        last_scan=key.start,
        revision=method.algorithm.revision,
    )
    requirements = method.requirements(key)
    outline = near = None
    if method.has_domain or not spec.region.is_global:
        outline = job.inputs.outline(requirements, local)
        # With no position at all, go on, so that the granule is named and not quietly skipped.
        if np.isfinite(outline.lat).any() and not (
            spec.region.is_near(outline.lon, outline.lat)
            and method.algorithm.wants(outline, method.options)
        ):
            return record
        near = None if spec.region.is_global else scans_near(outline, spec.region)
        if near is not None and not near.any():
            return record
    if shortfall := job.inputs.shortfall(requirements):
        return shortfall

    reader = ExcerptReader(job, local)
    # pyresample's averages rest on whole scans, and its ties on the whole tree.
    if outline is None or spec.region.is_global or spec.resampler != "footprint":
        excerpt = reader.whole()
    else:
        excerpt = reader.for_region(outline, near)
    if not excerpt.footprints.reach.any():
        return record
    packed = _retrieve(job, excerpt.swath)
    if _is_all_out_of_range(packed) and not excerpt.is_whole:
        excerpt = reader.whole()
        packed = _retrieve(job, excerpt.swath)
    if _is_all_out_of_range(packed):
        raise job.inputs.error(
            "every value retrieved from its granule is outside the physical range",
            "Check the scales and units in its files, and the --set options.",
        )
    _store_pieces(job, excerpt, packed, record)
    return record


def _is_all_out_of_range(packed: PackedSwath) -> bool:
    return packed.out_of_range >= ENOUGH_VALUES and bool(packed.empty.all())


def _store_pieces(
    job: GranuleJob, excerpt: Excerpt, packed: PackedSwath, record: GranuleRecord
) -> None:
    spec, footprints = job.setup.spec, excerpt.footprints
    record.simulated, record.rejected_pixels = excerpt.swath.simulated, footprints.rejected
    record.out_of_range = packed.out_of_range
    record.first_scan, record.last_scan = (
        record.start.replace(microsecond=0) + timedelta(seconds=second) for second in excerpt.span
    )

    stored, windows = {}, []
    for block, piece in make_pieces(
        footprints, packed, excerpt.seconds, excerpt.on_seam, spec.region, spec.resampler
    ):
        stored[str(block)] = encode_piece(piece)
        windows.append(_window(block, piece))
    record.window = union_of(windows)
    record.pieces = {block: checksum(data) for block, data in sorted(stored.items())}
    # Named by content, so that a replacement never overwrites what the ledger still points to.
    record.folder = f"{job.inputs.key}.{digest(record.pieces)}" if stored else ""
    if (old := job.same_if_unchanged) and old.folder == record.folder:
        record.pruned, record.pieces_lost = old.pruned, old.pieces_lost
    else:
        job.setup.objects.put({piece_key(record, block): data for block, data in stored.items()})


def _retrieve(job: GranuleJob, swath: Swath) -> PackedSwath:
    spec, method = job.setup.spec, job.setup.method
    with np.errstate(all="ignore"):
        result = method.algorithm.retrieve(swath, method.options)
    for name in (array.name for array in spec.overpass_arrays()):
        if name not in result or np.shape(result[name]) != swath.shape:
            raise LwcubeError(
                f"The algorithm {method.name} did not return {name} in the swath's shape "
                f"{swath.shape}. Check it with lwcube.testing."
            )
    return pack_swath(result, result[FLAGS] if spec.flags else None, spec.layers)


def _window(block: Block, piece: Piece) -> Window | None:
    if not len(piece.cells):
        return None
    columns = piece.cells - piece.cells // BLOCK * BLOCK
    top, _, left, _ = block.window
    first, last = int(piece.cells[0]) // BLOCK, int(piece.cells[-1]) // BLOCK
    return Window(
        top + first, top + last + 1, left + int(columns.min()), left + int(columns.max()) + 1
    )
