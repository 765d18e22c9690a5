"""A cube opened for reading."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from lwcube._calendar import ONE_DAY
from lwcube._cube.conventions import root_attributes
from lwcube._cube.ledger.ledger import Ledger
from lwcube._cube.ledger.revisions import older_values_notice
from lwcube._cube.piece import MISSING, Piece
from lwcube._cube.spec import CubeSpec
from lwcube._cube.storage.pieces import StoredPiece, read_overpasses
from lwcube._cube.storage.store import DamagedObjectError, ObjectStore
from lwcube._geometry.blocks import BLOCK, Window
from lwcube._support.errors import CubeError


@dataclass(frozen=True)
class Overpass:
    """One pass of one instrument, on a window of the 1 km grid. `time` is NaT with no value."""

    instrument: str
    granules: tuple[str, ...]
    time: np.ndarray
    values: Mapping[str, np.ndarray]
    flags: np.ndarray


class Cube:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.location = ledger.objects.location
        self.spec: CubeSpec = ledger.state.spec
        self.attrs = root_attributes(ledger.state)

    @classmethod
    def open(
        cls, path: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
    ) -> Cube:
        cube = cls(Ledger.open(ObjectStore(path, storage_options)))
        state = cube.ledger.state
        unfinished = f"A build of {cube.location} is running or was interrupted"
        if state.first_day is None or state.move or not state.metadata:
            raise CubeError(f"{unfinished}, and it cannot be read yet. Let it end, or rerun it.")
        if state.pending:
            warnings.warn(
                f"{unfinished}: {len(state.pending)} day(s) from {state.pending[0]} and their "
                "periods may be incomplete. Let it end, or rerun it.",
                stacklevel=3,
            )
        if mixed := older_values_notice(state, state.revision):
            warnings.warn(f"{cube.location}: {mixed}", stacklevel=3)
        return cube

    def data_window(self) -> Window:
        """The cells around all the values; the whole extent if there are none."""
        return self.ledger.state.window or self.spec.region.window

    def days(self) -> list[date]:
        spans = [(day.first_day, day.last_day) for day in self.ledger.state.days.values()]
        return sorted({a + n * ONE_DAY for a, b in spans for n in range((b - a).days + 1)})

    def overpass(self, day: date, window: tuple[int, ...], sources: list[StoredPiece]) -> Overpass:
        """The pieces of one overpass on a window, reading only the blocks that it touches."""
        window = Window(*map(int, window))
        overpass = Overpass(
            sources[0].instrument,
            tuple(sorted({source.granule for source in sources})),
            np.full(window.shape, "NaT", "datetime64[s]"),
            {layer.name: np.full(window.shape, np.nan, np.float32) for layer in self.spec.layers},
            np.zeros(window.shape, np.uint16),
        )
        try:
            for block in window.blocks():
                here = [source for source in sources if source.block == block]
                for pieces in read_overpasses(self.ledger.objects, here, day):
                    for source, piece in pieces:
                        self._paste(overpass, window, source, piece)
        except DamagedObjectError as error:
            raise CubeError(
                f"{self.location}: the overpasses of {day} were pruned or are damaged ({error}). "
                "Use the daily values, or build that day's granules into a new cube."
            ) from None
        return overpass

    def _paste(self, overpass: Overpass, window: Window, source: StoredPiece, piece: Piece) -> None:
        top, left = source.block.window.row0 - window.row0, source.block.window.col0 - window.col0
        height, width = window.shape
        first, stop = np.searchsorted(piece.cells, [-top * BLOCK, (height - top) * BLOCK])
        rows, columns = np.divmod(piece.cells[first:stop], BLOCK)
        inside = np.flatnonzero((columns >= -left) & (columns < width - left))
        target, chosen = (rows[inside] + top, columns[inside] + left), inside + first
        seconds = piece.seconds[chosen].astype("timedelta64[s]")
        overpass.time[target] = np.datetime64(source.start, "s") + seconds
        overpass.flags[target] = piece.flags[chosen]
        for name, step, *_ in self.spec.layers:
            packed = piece.layer(name)[chosen]
            overpass.values[name][target] = np.where(packed == MISSING, np.nan, packed * step)
