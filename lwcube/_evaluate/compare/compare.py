"""`compare`: decides what is comparable, pairs it, and reports."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lwcube._cube.ledger.ledger import HOME
from lwcube._cube.reading import Cube
from lwcube._evaluate import cubes
from lwcube._evaluate.climate import ClimateMap
from lwcube._evaluate.climate_files import read_climate_map
from lwcube._evaluate.compare import pairing
from lwcube._evaluate.compare.bounds import StationResults, choose_bounds
from lwcube._evaluate.compare.page import EXCLUSIONS, write_comparison
from lwcube._evaluate.compare.pairing import Rules
from lwcube._evaluate.compare.reference import Reference
from lwcube._evaluate.compare.statistics import MapGrid, PairStatistics, cropped
from lwcube._evaluate.cubes import PathLike, split_name
from lwcube._evaluate.report import document
from lwcube._query.arguments import OVERPASS, PERIOD_NAMES, Names, choose_period
from lwcube._support.errors import LwcubeError, UsageError, unknown_name
from lwcube._support.paths import is_remote

_REMEDIES = {
    "low_coverage": "Build more granules, or lower --min-coverage.",
    "few_days": "Build more days, compare with a daily product, or lower --min-days.",
    "time_apart": "Raise --max-lag.",
}


@dataclass
class _Outcome:
    rules: Rules
    by_variable: dict[str, PairStatistics] = field(default_factory=dict)
    reference: dict[str, Any] = field(default_factory=dict)
    simulated: bool = False
    problems: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def compare(
    cube: PathLike,
    references: PathLike | Iterable[PathLike],
    *,
    out: PathLike | None = None,
    variables: Names = None,
    period: str | None = None,
    grid: str | None = None,
    min_coverage: float = 0.5,
    min_days: float = 0.8,
    max_lag: float = 10,
    climate_map: PathLike | None = None,
    climate_legend: str | None = None,
    station_results: PathLike | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Compare a cube with CERES files, or with one other cube.

    In metrics.json the scores are under ``variables.NAME``. Pairs are weighted by area.

    - ``n``, ``mean``, ``reference_mean``: the number of pairs, and each side's mean.
    - ``bias``, ``rmse``, ``mae``, ``r2``; and ``within_10``, the share within 10 W m-2.
    - ``time_mean``: the same for the maps of each cell's mean.
    - ``bounds``: ``half_width``, ``within_bounds``, ``mean_deviation`` and their ``source``.

    Parameters
    ----------
    out
        A folder for report.html and metrics.json. Nothing is written without it.
    variables
        By default, every variable that is comparable.
    period
        "daily", "8day" or "monthly"; by default the shortest that both sides have. Between
        cubes, "overpass" pairs cells that were seen within `max_lag` minutes of each other.
    grid
        Between cubes, "1km", "5km" or "1deg"; by default the finest that both have.
    min_coverage, min_days
        The least share of a cell's area, and of a period's days, that must have values.
    climate_map, climate_legend
        A Köppen-Geiger map and, if it is numbered, "beck", "vienna" or its legend file.
        The map is netCDF, GeoTIFF, or a table with the columns Lat, Lon and Cls, and is sampled at
        0.1°. CF's ``flag_meanings``, or one of Beck's file names, also give the legend.
    station_results
        The metrics.json from `validate`, which sets Verma's error bounds.
    storage_options
        For fsspec, where a cube is a URL.

    Returns
    -------
    Along ``variable``: the scores (``bias``, ``rmse``, ...), the time-mean maps ``cube``,
    ``reference`` and ``difference``, and ``zonal_difference`` by time. The attribute ``metrics``
    is metrics.json's text. ``problems`` lists the inputs that could not be used.
    """
    cubes.check_share("--min-coverage", min_coverage)
    cubes.check_share("--min-days", min_days)
    if not 0 <= max_lag <= 180:
        raise UsageError(f"--max-lag is in minutes, from 0 to 180, not {max_lag:g}.")
    folder = None if out is None else document.check_folder(out, "compare")
    ours = cubes.open_cube(cube, storage_options)
    names = cubes.chosen_variables(ours, variables)
    inputs = [references] if isinstance(references, str | os.PathLike) else list(references)
    rules = Rules((grid or "").lower(), (period or "").lower(), min_coverage, min_days, max_lag)
    warned: list[str] = []
    with document.keeping_warnings(warned):
        climates = None if climate_map is None else read_climate_map(climate_map, climate_legend)
        stations = None if station_results is None else StationResults(station_results, ours)
        if not any(map(_is_cube, inputs)):
            outcome = _with_reference(ours, inputs, names, rules, climates, stations)
        elif len(inputs) > 1 or stations:
            raise UsageError(
                "Give a second cube alone, without other references or --station-results."
            )
        else:
            other = cubes.open_cube(inputs[0], storage_options)
            outcome = _with_cube(ours, other, names, rules, climates)
    return _conclude(ours, replace(outcome, warnings=warned), folder, names if variables else [])


def _is_cube(path: PathLike) -> bool:
    text = os.path.expanduser(path)
    if is_remote(text) and text.lower().endswith((".nc", ".nc4")):
        raise UsageError(f"Reference files must be local. Download {text} first.")
    return is_remote(text) or os.path.isdir(Path(text, HOME)) or text.lower().endswith(".zarr")


def _with_reference(
    cube: Cube,
    inputs: list[PathLike],
    names: list[str],
    rules: Rules,
    climates: ClimateMap | None,
    stations: StationResults | None,
) -> _Outcome:
    problems: list[str] = []
    reference = Reference(inputs, lambda error: problems.append(str(error)))
    formulas = _comparable(cube, reference, names)
    shortest = "monthly" if reference.step == "monthly" else "daily"
    rules = replace(rules, grid=rules.grid or "1deg", period=rules.period or shortest)
    choose_period(cube, rules.period)
    if rules.grid != "1deg" or rules.period == OVERPASS:
        raise UsageError("--grid and --period overpass are for comparing two cubes.")
    if shortest == "monthly" != rules.period:
        raise UsageError(f"{reference.product} is monthly here, so it has no {rules.period} means.")
    identity = {
        "name": reference.product,
        "editions": reference.editions,
        "step": reference.step,
        "days": cubes.day_range(*reference.span),
        "files": [file.path for file in reference.files],
        "variables": formulas,
    }
    simulated = reference.simulated or bool(stations and stations.metrics.get("simulated"))
    outcome = _Outcome(rules, {}, identity, simulated, problems, _cautions(cube, reference))
    cells = climates.by_degree() if climates else None
    for name in formulas:
        bounds = choose_bounds(split_name(name)[0], climates, stations)
        outcome.by_variable[name] = PairStatistics(MapGrid(), cells, bounds)
    pairing.with_reference(cube, reference, rules, outcome.by_variable)
    if not any(statistics.n for statistics in outcome.by_variable.values()):
        rows, columns = np.nonzero(reference.cells)
        area = cubes.area_range(MapGrid().lon[columns], MapGrid().lat[rows], 0.5)
        theirs = f"{reference.product} covers {cubes.day_range(*reference.span)}, {area}"
        raise _no_pairs(outcome, cubes.extent(cube, formulas), theirs)
    return outcome


def _comparable(cube: Cube, reference: Reference, names: list[str]) -> dict[str, list[str]]:
    """The 24-hour means that the reference has under the same sky, and what it calls them."""
    sky = cube.spec.sky
    whole_day = [name for name in names if split_name(name)[1] == "24h"]
    if not whole_day:
        held = [v.name for v in cube.spec.variables if split_name(v.name)[1] == "24h"]
        raise LwcubeError(
            f"{', '.join(names)} of {cube.location}: means at overpass or over daytime cannot be "
            f"compared with the 24-hour means of {reference.product}. "
            + (
                f"Use {', '.join(held)}."
                if held
                else "Build with --algorithm verma or chen for rn_24h, or with glass, from day "
                "and night granules, for 24-hour longwave; or check this cube with lwcube validate."
            )
        )
    formulas = {name: reference.formulas(split_name(name)[0], sky) for name in whole_day}
    if not any(formulas.values()):
        held = sorted({f"{sky} {flux}" for file in reference.files for flux, sky in file.fluxes})
        raise LwcubeError(
            f"{cube.location} has {sky} {', '.join(whole_day)}, but these {reference.product} "
            f"files have only {', '.join(held)}. Order the {sky} fluxes, up and down, in one file."
        )
    return {name: formula for name, formula in formulas.items() if formula}


def _cautions(cube: Cube, reference: Reference) -> list[str]:
    notices = []
    if cube.spec.sky == "clear-sky":
        notices.append(
            f"The cube's clear-sky means come from its clear overpasses alone; {reference.product} "
            "samples or computes clear sky in its own way. Part of the difference is that."
        )
    if len(reference.editions) > 1:
        notices.append(f"The files mix editions {' and '.join(reference.editions)}.")
    return notices


def _with_cube(
    cube: Cube, other: Cube, names: list[str], rules: Rules, climates: ClimateMap | None
) -> _Outcome:
    same_sky = cube.spec.sky == other.spec.sky
    period = rules.period or ("daily" if same_sky else OVERPASS)
    for side in (cube, other):
        choose_period(side, period)
    grids = ["1km"] if period == OVERPASS else [g for g in cube.spec.grids if g in other.spec.grids]
    rules = replace(rules, period=period, grid=rules.grid or grids[0])
    if rules.grid not in grids:
        raise unknown_name("grid for these cubes and this period", rules.grid, grids)
    shared = [name for name in names if name in cubes.chosen_variables(other, None)]
    if shared and period == OVERPASS:
        means, passes = shared, cubes.pass_means(cube)
        shared = [name for name in means if split_name(name)[1] == OVERPASS and name not in passes]
        if not shared:
            raise LwcubeError(
                f"The cubes share only means of a day ({', '.join(means)}), which cannot be "
                "compared at overpass. Give --period daily."
            )
    if not shared:
        raise LwcubeError(
            f"The cubes share no variable: {cube.location} "
            f"has {', '.join(names)}, and {other.location} has "
            f"{', '.join(cubes.chosen_variables(other, None))}. Build two that do."
        )
    identity = {"name": "the other cube", **cubes.about(other)}
    outcome = _Outcome(rules, {}, identity, other.attrs["simulated_input"])
    if period != OVERPASS and not same_sky:
        outcome.notices.append(
            "One cube is clear-sky and one all-sky, so their means differ in kind."
        )
    if period != OVERPASS and any(split_name(name)[1] == OVERPASS for name in shared):
        outcome.notices.append(
            "Means at overpass depend on the hours at which each cube saw a cell. "
            "--period overpass pairs only what was seen at nearly the same time."
        )
    if climates and rules.grid == "1deg":
        climates = climates.by_degree()
    outcome.by_variable = {
        name: PairStatistics(pairing.map_grid(cube, rules.grid), climates) for name in shared
    }
    pair = pairing.by_overpass if period == OVERPASS else pairing.with_cube
    pair(cube, other, rules, outcome.by_variable)
    if not any(statistics.n for statistics in outcome.by_variable.values()):
        raise _no_pairs(outcome, cubes.extent(cube, shared), cubes.extent(other, shared))
    return outcome


def _no_pairs(outcome: _Outcome, ours: str, theirs: str) -> LwcubeError:
    excluded = sum(
        (statistics.excluded for statistics in outcome.by_variable.values()), Counter[str]()
    )
    reasons = [
        f"{count:,} values were left out: {EXCLUSIONS[reason].lower()}. {_REMEDIES[reason]}"
        for reason, count in excluded.items()
        if reason in _REMEDIES
    ]
    if not reasons and outcome.rules.period == OVERPASS:
        reasons = [
            f"No cell was seen by both within {outcome.rules.max_lag:g} minutes. If they overlap, "
            "raise --max-lag, or use --period daily."
        ]
    overlap = (
        f"They have no {PERIOD_NAMES[outcome.rules.period]} value at the same time and "
        "place. Both sides must cover the same cells, for whole periods."
    )
    lines = ["Nothing to compare.", f"{ours}.", f"{theirs}.", *(reasons or [overlap])]
    return LwcubeError("\n".join(lines + outcome.problems))


def _conclude(cube: Cube, outcome: _Outcome, folder: Path | None, asked: list[str]) -> xr.Dataset:
    by_variable = {
        name: statistics for name, statistics in outcome.by_variable.items() if statistics.n
    }
    wanted = asked or [v.name for v in cube.spec.variables if split_name(v.name)[1] == "24h"]
    if missed := [
        name for name in dict.fromkeys([*wanted, *outcome.by_variable]) if name not in by_variable
    ]:
        outcome.notices.append(f"Not compared, for want of like values: {', '.join(missed)}.")
    metrics = document.document(
        "compare",
        simulated=outcome.simulated or cube.attrs["simulated_input"],
        units="W m-2",
        variables={name: statistics.scores() for name, statistics in by_variable.items()},
        cube=cubes.about(cube),
        reference=outcome.reference,
        settings=asdict(outcome.rules),
        problems=outcome.problems,
        warnings=outcome.warnings,
        notices=outcome.notices,
    )
    if folder:
        write_comparison(folder, metrics, by_variable)
    for problem in outcome.problems:
        warnings.warn(problem, stacklevel=3)
    return _as_dataset(metrics, by_variable, folder)


def _as_dataset(
    metrics: Mapping[str, Any], by_variable: Mapping[str, PairStatistics], folder: Path | None
) -> xr.Dataset:
    variable = xr.DataArray(list(by_variable), dims="variable")
    result = cropped(xr.concat([t.fields() for t in by_variable.values()], variable, join="outer"))
    scores = metrics["variables"]
    for key in ("n", "bias", "rmse", "mae", "r2", "within_10"):
        result[key] = "variable", [np.nan if s[key] is None else s[key] for s in scores.values()]
    period = PERIOD_NAMES[metrics["settings"]["period"]]
    lines = {f"{name}, {period}": scores[name] for name in scores}
    result.attrs = document.result_attributes(metrics, lines, folder)
    return result
