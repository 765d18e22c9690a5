"""Stage 1 for one granule: read, retrieve, grid and store its pieces."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta

import numpy as np
from isal.isal_zlib import crc32

from lwcube._discovery.fetching import local_copies
from lwcube._engine.jobs import GranuleJob
from lwcube._errors import InputError, LwcubeError
from lwcube._gridding.blocks import BLOCK, Block, Window
from lwcube._gridding.footprints import measure_footprints
from lwcube._gridding.packing import PackedSwath, pack_swath
from lwcube._gridding.piece import Piece
from lwcube._gridding.resample import make_pieces
from lwcube._store.ledger import piece_key
from lwcube._store.objects import checksum
from lwcube._store.pieces import encode_piece
from lwcube._store.records import GranuleRecord, InputFile, digest, union_of
from lwcube._store.spec import FLAGS
from lwcube.plugin import Swath
from lwcube.plugin._notices import collect_remarks

# A row's time must be this near its granule's start, in seconds.
_ROW_TIMES = (-3600, 6 * 3600)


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
    record.notices += remarks.notices
    record.unusable += [(error.path, error.cause, error.remedy) for error in remarks.unusable]
    return record


def _grid(job: GranuleJob, local: Callable[[str], str]) -> GranuleRecord | InputError:
    key, method, region = job.inputs.key, job.setup.method, job.setup.spec.region
    if (old := job.same_if_unchanged) is not None:
        files = _with_checksums(job.files, local)
        if all(file.checksum == old.files[product].checksum for product, file in files.items()):
            return replace(old, files=files)

    record = GranuleRecord(
        reader=key.reader,
        sensor=key.instrument.sensor,
        platform=key.instrument.platform,
        start=key.start,
        files=job.files,
        gridded=job.gridded_digest,
        first_scan=key.start,
        last_scan=key.start,
    )
    supply = method.supply(key)
    if method.has_domain or not region.is_global:
        outline = job.inputs.outline(supply, local)
        # With no position at all, go on, so that the granule is named and not quietly skipped.
        if np.isfinite(outline.lat).any() and not (
            region.is_near(outline.lon, outline.lat)
            and method.algorithm.wants(outline, method.options)
        ):
            return record
    if shortfall := job.inputs.shortfall(supply):
        return shortfall
    swath = job.inputs.read(supply, local, region)
    record.files = _with_checksums(job.files, local)
    _store_pieces(job, swath, record)
    return record


def _with_checksums(
    files: Mapping[str, InputFile], local: Callable[[str], str]
) -> dict[str, InputFile]:
    def of(path: str) -> int:
        crc, buffer = 0, memoryview(bytearray(2**19))
        with open(local(path), "rb", buffering=0) as file:
            while length := file.readinto(buffer):
                crc = crc32(buffer[:length], crc)
        return crc

    return {
        product: replace(file, checksum=of(file.path)) for product, file in sorted(files.items())
    }


def _store_pieces(job: GranuleJob, swath: Swath, record: GranuleRecord) -> None:
    spec = job.setup.spec
    seconds = _row_seconds(job, swath)
    packed = _retrieve(job, swath)
    record.out_of_range = packed.out_of_range
    footprints = measure_footprints(swath)
    if not footprints.placed.any():
        raise job.inputs.error("its granule has no usable geolocation", "Download its files again.")
    record.simulated, record.rejected_pixels = swath.simulated, footprints.rejected
    whole_second = record.start.replace(microsecond=0)
    record.first_scan = whole_second + timedelta(seconds=int(seconds.min()))
    record.last_scan = whole_second + timedelta(seconds=int(seconds.max()))

    stored, windows = {}, []
    for block, piece in make_pieces(footprints, packed, seconds, spec.region, spec.resampler):
        stored[str(block)] = encode_piece(piece)
        windows.append(_window(block, piece))
    record.window = union_of(windows)
    record.pieces = {block: checksum(data) for block, data in sorted(stored.items())}
    # Named by content, so that a replacement never overwrites what the ledger still points to.
    record.folder = f"{job.inputs.key}.{digest(record.pieces)}" if stored else ""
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


def _row_seconds(job: GranuleJob, swath: Swath) -> np.ndarray:
    """Whole seconds from the granule's start to each row. Gaps take their neighbours' times."""
    start = job.inputs.key.start
    seconds = (swath.time - np.datetime64(start, "s")) / np.timedelta64(1, "s")
    known = np.flatnonzero((seconds >= _ROW_TIMES[0]) & (seconds <= _ROW_TIMES[1]))
    if len(known):
        return np.floor(np.interp(np.arange(len(seconds)), known, seconds[known]))
    if np.isnan(seconds).all():
        return np.zeros(len(seconds))
    raise InputError(
        min(job.inputs.paths.values()),
        f"its scans are from {np.nanmin(swath.time)}, but its name says {start}",
        "Give the granule's files their original names.",
    )


def _window(block: Block, piece: Piece) -> Window | None:
    if not len(piece.cells):
        return None
    columns = piece.cells - piece.cells // BLOCK * BLOCK
    top, _, left, _ = block.window
    first, last = int(piece.cells[0]) // BLOCK, int(piece.cells[-1]) // BLOCK
    return Window(
        top + first, top + last + 1, left + int(columns.min()), left + int(columns.max()) + 1
    )
