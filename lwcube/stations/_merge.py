"""Joins what several files say about one site."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial, reduce

import numpy as np

from lwcube.stations._format import Record
from lwcube.stations._station import VARIABLES, Series

_SUMS = {
    "lwnet": {"lwdn": 1, "lwup": -1},
    "rn": {"swdn": 1, "swup": -1, "lwnet": 1},
}


def merge(site: str, records: Sequence[Record]) -> dict[str, Series]:
    """Each variable's valid values, from records that are already in UTC."""
    series: dict[str, Series] = {}
    for name in VARIABLES:
        parts = [_valid(record, name) for record in records if name in record.values]
        if name in _SUMS and all(term in series for term in _SUMS[name]):
            sums = _sum(series, _SUMS[name])
            given = np.sort(_keys(_join([*parts, sums[:0]])))
            first, last = (np.searchsorted(given, _keys(sums), side) for side in ("left", "right"))
            parts.append(sums[first == last])
        if sum(map(len, parts)):
            series[name] = _disjoint(_join(parts), f"{name} at {site}")
    return series


def _valid(record: Record, name: str) -> Series:
    units, low, high = VARIABLES[name]
    values = np.asarray(record.values[name], float)
    possible = (values >= low) & (values <= high)
    if impossible := np.count_nonzero(~possible & ~np.isnan(values)):
        warnings.warn(
            f"{record.source}: dropped {impossible:,} values of {name} outside {low} to {high} "
            f"{units}. If that is many, check the column's units and sign.",
            stacklevel=2,
        )
    return Series(record.start, record.end, values)[possible]


def _join(parts: Sequence[Series]) -> Series:
    return Series(
        *map(np.concatenate, zip(*((p.start, p.end, p.values) for p in parts), strict=True))
    )


def _keys(series: Series) -> np.ndarray:
    """One integer for each interval, in order of start and then of length."""
    return (series.start.astype(np.int64) << 26) + (series.end - series.start).astype(np.int64)


def _sum(series: Mapping[str, Series], signs: Mapping[str, int]) -> Series:
    shared = reduce(
        partial(np.intersect1d, assume_unique=True), (_keys(series[name]) for name in signs)
    )
    terms = [series[name][np.searchsorted(_keys(series[name]), shared)] for name in signs]
    total = np.array(list(signs.values())) @ np.array([term.values for term in terms])
    return Series(terms[0].start, terms[0].end, total)


def _disjoint(series: Series, label: str) -> Series:
    """Keep the first value of a repeated interval, and the shorter of overlapping intervals."""
    _, first, group = np.unique(_keys(series), return_index=True, return_inverse=True)
    differs = np.abs(series.values - series.values[first][group]) > 0.5
    if differs.any():
        warnings.warn(
            f"{label} is given twice with different values for {differs.sum():,} intervals, from "
            f"{series.start[differs].min()} UTC. The first read is used.",
            stacklevel=2,
        )
    series = series[first]
    lengths = series.end - series.start
    kept = series[:0]
    for length in np.unique(lengths):
        new = series[lengths == length]
        new = new[np.append(True, new.start[1:] >= new.end[:-1])]
        clear = np.searchsorted(kept.end, new.start, "right") == np.searchsorted(
            kept.start, new.end
        )
        kept = _join([kept, new[clear]])
        kept = kept[np.argsort(kept.start, kind="stable")]
    return kept
