"""`validate`: match-ups between a cube and ground stations."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from lwcube._cube.reading import Cube
from lwcube._evaluate import cubes
from lwcube._evaluate.climate import TYPES, ClimateMap, climate_type
from lwcube._evaluate.climate_files import read_climate_map
from lwcube._evaluate.cubes import PathLike, split_name
from lwcube._evaluate.report import document
from lwcube._evaluate.validate import ground, measuring
from lwcube._evaluate.validate.breakdowns import score_matchups
from lwcube._evaluate.validate.estimates import CLOUDY, Estimates
from lwcube._evaluate.validate.matching import Rules, Screening, match
from lwcube._evaluate.validate.page import EXCLUSIONS, write_validation
from lwcube._query.arguments import OVERPASS, PERIOD_NAMES, Names, choose_period, chosen
from lwcube._support.csv import write_csv
from lwcube._support.errors import LwcubeError, UsageError, unknown_name
from lwcube.stations import Station, read_stations

_COLUMNS = (
    *("site", "variable", "period", "time", "end", "estimate", "measured", "difference", "days"),
    *("platform", "day_night", "sky", "ground_cloud_fraction"),
    *("lat", "lon", "elevation", "land_cover", "climate", "granules", "uncertainty"),
)
_DECIMALS = dict.fromkeys(
    ("estimate", "measured", "difference", "ground_cloud_fraction", "uncertainty"), 3
)


def validate(
    cube: PathLike,
    stations: PathLike | Iterable[PathLike],
    *,
    out: PathLike | None = None,
    variables: Names = None,
    periods: Names = None,
    all_clear: bool = False,
    ground_clear: bool = False,
    radiometer: str | None = None,
    min_days: float = 0.8,
    uncertainty: float = 0.1,
    climate_map: PathLike | None = None,
    climate_legend: str | None = None,
    storage_options: Mapping[str, Any] | None = None,
    **station_options: Any,
) -> pd.DataFrame:
    """Validate a cube against station files, folders or globs.

    In metrics.json the scores are under ``variables.NAME.PERIOD``, with breakdowns such as
    ``by_site`` beside them. An undefined score is null. Beside those of `compare`, there are:

    - ``within_uncertainty``, ``within_twice_uncertainty``: the shares of errors within the cube's
      uncertainty and twice it.
    - ``willmott``: Willmott's index of agreement, on squared differences.
    - ``verma``: ``bias``, ``mae`` and ``ioa`` by Verma's eq. 9 to 12, which discount what
      measurement uncertainty could explain. Each is the mean over site-years, with its standard
      error (``bias_se``, ...). The bias has our sign, the opposite of the paper's.

    Parameters
    ----------
    out
        A folder for report.html, metrics.json and matchups.csv. Nothing is written without it.
    variables, periods
        By default all that the cube has. Periods are "overpass", "daily", "8day" and "monthly".
    all_clear
        Keep an overpass only if the 3 × 3 cells around the station are clear (Zeng §III).
    ground_clear
        Keep an overpass only if the station's shortwave shows a clear sky (Cheng §2.3): within 5%
        of Meyers and Dale's model. It drops those with no shortwave, or the Sun under 10° high.
    radiometer
        "cnr1" or "pir": widen measured ``lwup`` from that range to all wavelengths (Jiao §2.3).
        Leave it out for instruments that are calibrated to total longwave.
    min_days
        The least share of an 8-day period's or a month's days that the cube must have.
    uncertainty
        A measurement's standard deviation as a share of it, for Verma's eq. 9 to 12. To take the
        paper's 10% as the ±3.9σ limit instead, give 0.0256.
    climate_map, climate_legend
        A Köppen-Geiger map for sites that state no climate; see `compare`.
    storage_options
        For fsspec, where a cube is a URL.
    **station_options
        Passed to `lwcube.stations.read_stations`: ``sites``, ``utc_offset`` and so on.

    Returns
    -------
    One row for each match-up, as in matchups.csv. ``attrs["metrics"]`` is metrics.json's text,
    and ``attrs["problems"]`` lists the inputs that could not be used.
    """
    folder = None if out is None else document.check_folder(out, "validate")
    ours = cubes.open_cube(cube, storage_options)
    names = _variables(ours, variables)
    asked = [choose_period(ours, period) for period in chosen("period", periods, PERIOD_NAMES)]
    wanted = [period for period in (OVERPASS, *ours.spec.periods) if period in asked or not asked]
    rules = Rules(
        wanted, all_clear, ground_clear, radiometer and radiometer.lower(), min_days, uncertainty
    )
    _check(ours, names, rules)
    problems: list[str] = []
    warned: list[str] = []
    with document.keeping_warnings(warned):
        climates = None if climate_map is None else read_climate_map(climate_map, climate_legend)
        sites = _read(stations, station_options, rules, problems)
        estimates, screening = Estimates(ours, sites), Screening()
        table = match(estimates, sites, names, rules, screening, problems)
    if table.empty:
        raise _no_matchups(ours, sites, names, screening, problems)
    table = _with_site_facts(table, sites, climates)
    metrics = document.document(
        "validate",
        simulated=ours.attrs["simulated_input"],
        units="W m-2",
        variables=score_matchups(table, uncertainty),
        excluded=screening.by_variable(),
        cube=cubes.about(ours),
        sites={site.id: _about(site) for site in sites},
        settings=asdict(rules),
        problems=problems,
        warnings=warned,
        notices=_emptied(table, screening)
        + _cautions(ours, sites, table, rules, pruned=bool(estimates.unreadable)),
    )
    if folder:
        write_validation(folder, metrics, table)
        write_csv(table.round(_DECIMALS), folder / "matchups.csv")
    for problem in problems:
        warnings.warn(problem, stacklevel=2)
    lines = {
        f"{name}, {PERIOD_NAMES[period]}": scores
        for name, by_period in metrics["variables"].items()
        for period, scores in by_period.items()
    }
    table.attrs = document.result_attributes(metrics, lines, folder)
    return table


def _variables(cube: Cube, asked: Names) -> list[str]:
    names, means = cubes.chosen_variables(cube, asked), cubes.pass_means(cube)
    if asked and (wrong := [name for name in names if name in means]):
        raise UsageError(
            f"{wrong[0]} is a mean of overpasses, which no station measures. Validate "
            f"{wrong[0].rsplit('_', 2)[0]}, whose scores are given by day and by night."
        )
    return [name for name in names if name not in means]


def _check(cube: Cube, names: list[str], rules: Rules) -> None:
    instant = {split_name(name)[1] == OVERPASS for name in names}
    if instant.isdisjoint(period == OVERPASS for period in rules.periods):
        raise UsageError(
            f"{', '.join(names)} cannot be matched for {', '.join(rules.periods)}. A name that "
            "ends in _24h or _daytime is matched over days, and any other only at overpass."
        )
    cubes.check_share("--min-days", rules.min_days)
    cubes.check_share("--uncertainty", rules.uncertainty)
    if rules.radiometer and rules.radiometer not in ground.RADIOMETERS:
        raise unknown_name("radiometer", rules.radiometer, ground.RADIOMETERS)
    if rules.all_clear and cube.spec.sky != "clear-sky" and CLOUDY not in cube.spec.flags:
        raise UsageError(
            f"{cube.spec.algorithm} does not record which cells were cloudy. Leave out --all-clear."
        )


def _read(
    inputs: PathLike | Iterable[PathLike],
    options: Mapping[str, Any],
    rules: Rules,
    problems: list[str],
) -> list[Station]:
    try:
        sites = read_stations(inputs, on_error=lambda error: problems.append(str(error)), **options)
    except LwcubeError as error:
        if problems and type(error) is LwcubeError:  # Each file's own fault says more.
            raise LwcubeError("\n".join(problems)) from None
        raise
    if rules.radiometer:
        return [measuring.in_full_range(site, rules.radiometer) for site in sites]
    return sites


def _with_site_facts(
    table: pd.DataFrame, sites: Sequence[Station], climates: ClimateMap | None
) -> pd.DataFrame:
    def climate(site: Station) -> str | None:
        if site.climate or climates is None:
            return climate_type(site.climate) if site.climate else None
        return (*TYPES, None)[int(climates.at(site.lon, site.lat))]

    facts = pd.DataFrame(
        [(s.id, s.lat, s.lon, s.elevation, s.land_cover, climate(s)) for s in sites],
        columns=["site", "lat", "lon", "elevation", "land_cover", "climate"],
    )
    table = table.join(facts, on="station").assign(difference=table["estimate"] - table["measured"])
    table = table.reindex(columns=_COLUMNS)
    return table.astype({"end": "M8[s]", "days": "Int64", "elevation": float}).reset_index(
        drop=True
    )


def _about(site: Station) -> dict[str, Any]:
    return {
        "lat": site.lat,
        "lon": site.lon,
        "elevation": site.elevation,
        "days": cubes.day_range(*site.span),
        "files": len(site.files),
        "sources": list(site.files),
        "utc_offset": site.utc_offset,
        "variables": list(site.series),
    }


def _emptied(table: pd.DataFrame, screening: Screening) -> list[str]:
    """A notice for each period whose every value was left out, with the commonest reason."""
    reasons: dict[str, Counter[str]] = {}
    for (_, period), counts in screening.excluded.items():
        reasons.setdefault(period, Counter()).update(counts)
    return [
        f"No {period} match-up was kept: {EXCLUSIONS[counts.most_common(1)[0][0]].lower()}."
        for period, counts in reasons.items()
        if counts.total() and not (table["period"] == period).any()
    ]


def _cautions(
    cube: Cube, sites: Sequence[Station], table: pd.DataFrame, rules: Rules, *, pruned: bool
) -> list[str]:
    notices = []
    matched = set(table["site"])
    if idle := [site.id for site in sites if site.id not in matched]:
        names = ", ".join(idle[:10]) + ", ..." * (len(idle) > 10)
        notices.append(f"{len(idle):,} of {len(sites):,} sites have no match-up: {names}.")
    if (table["period"] != OVERPASS).any():
        if cube.spec.sky == "clear-sky":
            notices.append(
                "The cube's daily and longer means come from clear overpasses, but a station's "
                "include its cloudy hours. Part of the difference is that."
            )
        if rules.all_clear or rules.ground_clear:
            notices.append("The clear-sky tests screen overpasses, not daily and longer means.")
    if pruned and table["variable"].str.endswith("_daytime").any():
        notices.append(
            "Where overpasses were pruned, a station's daytime is the one whose noon is on the "
            "UTC day. Near the date line the satellite may have seen the one before or after."
        )
    if rules.radiometer:
        notices.append(
            f"Measured lwup was widened from the {rules.radiometer.upper()}'s range to the whole "
            "spectrum. Measured lwnet and rn are unchanged."
        )
    return notices


def _no_matchups(
    cube: Cube,
    sites: Sequence[Station],
    names: list[str],
    screening: Screening,
    problems: list[str],
) -> LwcubeError:
    starts, ends = np.array([site.span for site in sites]).T
    area = cubes.area_range(*np.array([(site.lon, site.lat) for site in sites]).T)
    measured = ", ".join(dict.fromkeys(name for site in sites for name in site.series))
    excluded = sum(screening.excluded.values(), Counter[str]())
    reasons = [f"Left out, {EXCLUSIONS[key].lower()}: {n:,} values." for key, n in excluded.items()]
    lines = [
        "No match-ups.",
        f"{cubes.extent(cube, names)}.",
        f"The stations cover {cubes.day_range(starts.min(), ends.max())}, {area}, with {measured}.",
        *reasons,
        *problems,
        "A match-up needs a cube value in a station's cell. Values at overpass need a record of an "
        "hour or finer. Daytime and 24-hour means need the station's whole period, and --min-days "
        "of it in the cube.",
    ]
    return LwcubeError("\n".join(lines))
