"""What the stages of one running build share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from lwcube._build.jobs import Setup
from lwcube._build.report import BuildReport
from lwcube._build.workers.pool import Pool
from lwcube._cube.ledger.ledger import Ledger
from lwcube._cube.ledger.records import GranuleRecord
from lwcube._cube.publish import Publisher
from lwcube._support.progress import Progress

_MOST_NOTICES = 50
_LEFT_OUT = {
    "rejected_pixels": "{:,} pixel(s) with missing or junk geolocation were left out.",
    "out_of_range": "{:,} retrieved value(s) outside their physical range were left out.",
}


@dataclass
class BuildContext:
    setup: Setup
    ledger: Ledger
    publisher: Publisher
    pool: Pool
    progress: Progress
    report: BuildReport
    _left_out: Counter[str] = field(default_factory=Counter)

    def mark_pending(self, days: Iterable[date]) -> None:
        """Record that these days' means are in doubt. Call it before changing what they rest on."""
        state = self.ledger.state
        if pending := set(days) - set(state.pending):
            was_complete = not state.pending
            state.pending = sorted(pending.union(state.pending))
            self.ledger.save_state()
            if was_complete:
                self.publisher.write_metadata()

    def note(self, record: GranuleRecord) -> None:
        notices = self.report.notices
        notices += [text for text in record.notices if text not in notices]
        del notices[_MOST_NOTICES:]
        self._left_out.update({name: getattr(record, name) for name in _LEFT_OUT})

    def closing_notices(self) -> list[str]:
        return [
            text.format(self._left_out[name])
            for name, text in _LEFT_OUT.items()
            if self._left_out[name]
        ]
