"""Sets each of the cube's values at a station beside its measurement, and screens the pairs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lwcube._evaluate import cubes
from lwcube._evaluate.cubes import split_name
from lwcube._evaluate.validate import ground, measuring
from lwcube._evaluate.validate.estimates import Estimates
from lwcube._query.arguments import OVERPASS
from lwcube.stations import Station


@dataclass(frozen=True)
class Rules:
    periods: list[str]
    all_clear: bool
    ground_clear: bool
    radiometer: str | None
    min_days: float
    uncertainty: float


class Screening:
    """Drops rows, and counts each under the first reason that applies."""

    def __init__(self) -> None:
        self.excluded: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)

    def keep(self, table: pd.DataFrame, passes: pd.Series, reason: str) -> pd.DataFrame:
        for key, kept in passes.groupby([table["variable"], table["period"]]):
            self.excluded[key][reason] += int((~kept).sum())
        return table[passes]

    def by_variable(self) -> dict[str, dict[str, Counter[str]]]:
        nested: dict[str, dict[str, Counter[str]]] = defaultdict(dict)
        for (variable, period), counts in self.excluded.items():
            nested[variable][period] = counts
        return nested


def match(
    estimates: Estimates,
    sites: Sequence[Station],
    names: list[str],
    rules: Rules,
    screening: Screening,
    problems: list[str],
) -> pd.DataFrame:
    def of_kind(*kinds: str) -> list[str]:
        measured = {flux for site in sites for flux in site.series}
        return [n for n in names if split_name(n)[1] in kinds and split_name(n)[0] in measured]

    periods = [period for period in rules.periods if period != OVERPASS]
    instant = of_kind(OVERPASS) if OVERPASS in rules.periods else []
    daytime = of_kind("daytime") if periods else []
    samples = estimates.overpasses(instant + daytime, neighbours=rules.all_clear)
    if instant and estimates.unreadable:
        more = len(estimates.unreadable) - 1
        problems.append(
            str(next(iter(estimates.unreadable.values())))
            + f" The same holds for {more:,} later day(s)." * bool(more)
        )
    parts = [_match_overpasses(samples[samples["variable"].isin(instant)], sites, rules, screening)]
    times = {key: rows["time"].to_numpy() for key, rows in samples.groupby(["station", "variable"])}
    for name in of_kind("daytime", "24h"):
        for period in periods:
            table = estimates.period_means(name, period).assign(period=period)
            parts.append(_match_periods(table, sites, times, rules, screening))
    parts = [part for part in parts if not part.empty]
    if not parts:
        return pd.DataFrame()
    table = pd.concat(parts, ignore_index=True)
    return table.sort_values("variable", key=lambda column: column.map(names.index), kind="stable")


def _by_station(
    table: pd.DataFrame,
    sites: Sequence[Station],
    measure: Callable[[int, str, pd.DataFrame], Mapping[str, np.ndarray]],
) -> pd.DataFrame:
    """The rows of stations that measure their variable, with the columns that `measure` gives."""
    parts = [
        rows.assign(**measure(station, name, rows))
        for (station, name), rows in table.groupby(["station", "variable"])
        if split_name(name)[0] in sites[station]
    ]
    return pd.concat(parts) if parts else table[:0]


def _match_overpasses(
    table: pd.DataFrame, sites: Sequence[Station], rules: Rules, screening: Screening
) -> pd.DataFrame:
    table = _by_station(table, sites, lambda k, *rest: measuring.at_overpass(sites[k], *rest))
    if table.empty:
        return table
    table = table.assign(period=OVERPASS)
    table = screening.keep(table, table["measured"].notna(), "not_measured")
    if rules.all_clear:
        table = screening.keep(table, table["all_clear"], "window_not_clear")
    if rules.ground_clear:
        table = screening.keep(table, table["ground_cloud_fraction"].notna(), "ground_untested")
        clear = table["ground_cloud_fraction"] < ground.CLEAR_BELOW
        table = screening.keep(table, clear, "ground_cloudy")
    return table


def _match_periods(
    table: pd.DataFrame,
    sites: Sequence[Station],
    overpass_times: Mapping[tuple[int, str], np.ndarray],
    rules: Rules,
    screening: Screening,
) -> pd.DataFrame:
    def measure(station: int, name: str, rows: pd.DataFrame) -> dict[str, np.ndarray]:
        times = overpass_times.get((station, name), np.empty(0, "M8[s]"))
        return {"measured": measuring.over_periods(sites[station], name, rows, times)}

    table = _by_station(table, sites, measure)
    if table.empty:
        return table
    length = (table["end"] - table["time"]).dt.days
    table = screening.keep(
        table, cubes.enough_days(table["days"], length, rules.min_days), "few_days"
    )
    return screening.keep(table, table["measured"].notna(), "not_measured")
