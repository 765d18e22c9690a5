"""Keeps the Zarr hierarchy in step with the ledger, as the time axis grows either way."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from lwcube._calendar import period_number
from lwcube._cube.ledger.ledger import HOME, Ledger
from lwcube._cube.ledger.records import AxisMove
from lwcube._cube.metadata import metadata_objects
from lwcube._cube.storage.chunks import array_prefix
from lwcube._cube.storage.store import checksum

_PARKED = f"{HOME}/parked"
_PROBE = f"{HOME}/probe"


class Publisher:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._written: dict[str, int] = {}

    def write_metadata(self) -> None:
        """Write what differs from this build's last call. The caller then saves the state."""
        state = self._ledger.state
        if state.first_day is None:
            return
        documents = metadata_objects(state)
        state.metadata = {key: checksum(data) for key, data in documents.items()}
        changed = {k: v for k, v in documents.items() if self._written.get(k) != state.metadata[k]}
        if changed:
            last = dict([changed.popitem()])
            self._ledger.objects.put(changed)
            self._ledger.objects.put(last)
        self._written = state.metadata

    def cover(self, first_day: date, last_day: date) -> None:
        """Grow the time axis to hold these days."""
        state = self._ledger.state
        state.last_day = max(last_day, state.last_day or last_day)
        state.first_day = state.first_day or first_day
        if first_day < state.first_day:
            # A store that refuses deletes is found out now, while the cube can still be read.
            self._ledger.objects.put({_PROBE: b""})
            self._ledger.objects.delete([_PROBE])
            state.move = AxisMove(first_day)
        self._ledger.save_state()
        self.finish_move()
        self.write_metadata()

    def finish_move(self) -> None:
        """Renumber the chunks for an earlier first day.

        All leave their arrays before the axis changes, and only then return. So a reader sees
        gaps but never a value under the wrong date, and either half can simply be run again.
        """
        state, objects = self._ledger.state, self._ledger.objects
        move = state.move
        if move is None or state.first_day is None:
            return
        if not move.parked:
            for period, prefix in self._arrays():
                shift = period_number(period, state.first_day) - period_number(
                    period, move.first_day
                )
                for step in filter(str.isdigit, objects.children(prefix) if shift else ()):
                    objects.move_tree(f"{prefix}/{step}", f"{_PARKED}/{prefix}/{int(step) + shift}")
            state.first_day, move.parked = move.first_day, True
            self._ledger.save_state()
        self.write_metadata()
        for _, prefix in self._arrays():
            for step in objects.children(f"{_PARKED}/{prefix}"):
                objects.move_tree(f"{_PARKED}/{prefix}/{step}", f"{prefix}/{step}")
        objects.delete_tree(_PARKED)
        state.move = None
        self._ledger.save_state()

    def _arrays(self) -> Iterator[tuple[str, str]]:
        spec = self._ledger.state.spec
        for grid in spec.grids:
            for period in spec.periods:
                for name in spec.arrays(grid):
                    yield period, array_prefix(spec, grid, period, name)
