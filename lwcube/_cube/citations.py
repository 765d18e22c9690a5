"""The papers, data and software to cite for a cube."""

import contextlib
import math
from collections.abc import Iterator

from lwcube._cube.ledger.ledger import Ledger
from lwcube._cube.ledger.records import DayRecord
from lwcube._support.errors import CubeError
from lwcube.plugin._registry import installed

_MOST_DAYS = 400  # records to read, which keeps `info` quick on a cube of decades


def citations(ledger: Ledger) -> dict[str, list[str]]:
    state = ledger.state
    versions = ", ".join(state.software.get("lwcube", ()))
    return {
        "papers": state.spec.reference.splitlines(),
        "data": _data(ledger),
        "software": [f"lwcube {versions}, algorithm {state.spec.algorithm}"],
    }


def _data(ledger: Ledger) -> list[str]:
    days = sorted(ledger.state.days)
    stride = max(1, math.ceil(len(days) / _MOST_DAYS))
    sample = sorted({*days[::stride], *days[-1:]})
    products: set[tuple[str, str, str]] = set()
    read = 0
    for day in sample:
        with contextlib.suppress(CubeError):
            products.update(_real_products(ledger.whole_day(day)))
            read += 1
    lines = sorted({_citation(*product) for product in products})
    if any(day.simulated for day in ledger.state.days.values()):
        lines.append("Simulated granules, which have nothing to cite")
    if read < len(days):
        lines.append(f"(From the records of {read:,} of the cube's {len(days):,} days)")
    return lines


def _real_products(record: DayRecord) -> Iterator[tuple[str, str, str]]:
    """The reader, product and version of each file behind a day's values."""
    used = [granule for granule in record.granules.values() if granule.pieces]
    real = [granule for granule in used if not granule.simulated]
    for granule in real:
        yield from ((granule.reader, name, file.version) for name, file in granule.files.items())
    if real:
        yield from ((item.reader, item.product, item.file.version) for item in record.gridded)


def _citation(reader: str, product: str, version: str) -> str:
    found = installed().readers.get(reader)
    return (found and found.citation(product, version)) or product
