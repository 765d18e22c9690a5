"""Samples gridded inputs at every hour of a day, for an algorithm's daily step."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import date, datetime, time

import numpy as np

from lwcube._cube.ledger.records import GriddedInput
from lwcube._support.errors import InputError
from lwcube.plugin import DailyStep, Instrument, Swath
from lwcube.plugin._notices import collect_remarks
from lwcube.plugin._registry import installed


def read_hours(
    entries: Sequence[GriddedInput],
    step: DailyStep,
    day: date,
    points: tuple[np.ndarray, np.ndarray],
    local: Callable[[str], str],
) -> list[Swath]:
    """What `entries` have of the step's fields, at the middle of each hour. Each must be served."""
    lon, lat = points
    hours: list[Swath] = []
    for moment in (datetime.combine(day, time(hour, 30)) for hour in range(24)):
        serving = [entry for entry in entries if entry.start <= moment < entry.end]
        if not serving:
            cause = f"no gridded input covers {moment:%Y-%m-%d %H:%M} UTC"
            raise InputError(entries[0].file.path, cause, "")
        times = np.full(len(lon), np.datetime64(moment, "s"))
        blank = Swath(instrument=Instrument("", ""), lon=lon, lat=lat, time=times, rows_per_scan=1)
        kept = {n: v for n, v in hours[0].fields.items() if n in step.steady} if hours else {}
        fields = set(step.gridded) - kept.keys()
        # A block reaches far past its data, and the granules have said what there is to say.
        with collect_remarks():
            hours.append(replace(blank, fields=kept | _sample(serving, fields, blank, local)))
    return hours


def _sample(
    entries: Sequence[GriddedInput],
    fields: Collection[str],
    swath: Swath,
    local: Callable[[str], str],
) -> dict[str, np.ndarray]:
    sampled: dict[str, np.ndarray] = {}
    for name, reader in installed().gridded_readers.items():
        files = [entry.for_reader() for entry in entries if entry.reader == name]
        wanted = {field for file in files for field in file.fields if field in fields}
        if wanted := wanted - sampled.keys():
            copies = [replace(file, path=local(file.path)) for file in reader.select(files, swath)]
            sampled |= reader.sample(copies, swath, sorted(wanted))
    return sampled
