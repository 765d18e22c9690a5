"""One training run, from the user's files to a saved model and its report."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from lwcube.models import Model, Network, load_model, save_model
from lwcube.plugin import InputError, LwcubeError, Progress, UsageError
from lwcube.stations import read_stations
from lwcube_chen import _networks
from lwcube_chen._training import matchups, scores
from lwcube_chen._training.fit import Fitter, station_days
from lwcube_chen._training.report import report

Say = Callable[[str], None]

_LIMITS = {
    "threshold": (0, 1),
    "blend": (0, 1),
    "neurons": (1, 200),
    "compare_starts": (0, 100),
    "iterations": (1, 10_000),
    "seed": (0, 2**32 - 1),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    threshold: float
    blend: float
    neurons: int
    search_neurons: bool
    insolation: bool
    genetic: bool
    compare_starts: int
    iterations: int
    seed: int

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            if not low <= getattr(self, name) <= high:
                flag = name.replace("_", "-")
                raise UsageError(
                    f"--{flag} must be from {low} to {high}, not {getattr(self, name)}."
                )


@dataclass(frozen=True, kw_only=True)
class Sources:
    granules: Sequence[str]
    stations: Sequence[str]
    station_options: Mapping[str, Any]
    matchups: Sequence[str]
    test_matchups: Path | None
    simulate: Path | None

    def __post_init__(self) -> None:
        own = bool(self.granules or self.matchups)
        if bool(self.granules) != bool(self.stations) or own == bool(self.simulate):
            raise UsageError(
                "Give granules with --stations, or --matchups, or both; or else --simulate alone."
            )

    def tables(self, settings: Settings, say: Say) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The match-ups to train on, and any that are only for scoring."""
        test = matchups.read_csv(self.test_matchups) if self.test_matchups else None
        if self.simulate:
            from lwcube_chen._simulation.recipe import simulate

            rule = settings.threshold, settings.blend
            table, hourly = simulate(Path(self.simulate), *rule, settings.seed, say)
            return table, hourly if test is None else test
        parts = [matchups.read_csv(path) for path in self.matchups]
        if self.granules:
            say("matching granules with stations")
            stations = read_stations(self.stations, **self.station_options)
            parts.append(matchups.from_granules(self.granules, stations))
        return pd.concat(parts).drop_duplicates(["site", "time", "platform"]), test

    def credits(self, table: pd.DataFrame) -> tuple[str, ...]:
        if self.simulate:
            from lwcube_chen._simulation.recipe import SOURCES

            return SOURCES
        return (f"Net radiation at {', '.join(sorted(set(table['site'])))}",)


def listed(paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None) -> list[str]:
    paths = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [os.fspath(path) for path in paths or ()]


def train(sources: Sources, settings: Settings, out: Path, save_matchups: Path | None) -> Model:
    _check_outputs(sources, out, save_matchups)
    with Progress(True).status() as say:
        table, test = sources.tables(settings, say)
        if save_matchups:
            matchups.write_csv(table, save_matchups)
        if test is not None and (shared := set(test["site"]) & set(table["site"])):
            raise UsageError(
                f"--test-matchups must be of other sites, but both have {min(shared)}."
            )
        used = _usable(table, settings)
        tests = {} if test is None else matchups.by_role(test, settings.threshold, settings.blend)
        results: dict[str, Any] = {}
        networks, tested = {}, []
        for role, rows in used.items():
            # Inputs simulated from daily means hold the answer, so a split of them scores nothing.
            fitter, networks[role], results[role] = _fit(
                role, rows, settings, not sources.simulate, say
            )
            if len(tests.get(role, ())):
                tested.append(scores.held_out(fitter, networks[role], rows, tests[role]))
                results[role]["test_sites"] = scores.summarise(tested[-1])
    if tested:
        sites = pd.concat(tested, ignore_index=True)
        results["test_sites"] = {site: scores.summarise(own) for site, own in sites.groupby("site")}
        results["threshold_step"] = scores.threshold_step(sites, settings.threshold)
    model = _model(pd.concat(used.values()), networks, results, settings)
    save_model(replace(model, sources=sources.credits(table)), out)
    print(report(model, out))
    return load_model(out)


def _check_outputs(sources: Sources, out: Path, save_matchups: Path | None) -> None:
    """Before the work, so that a slip costs neither an input nor the wait."""
    others = [*sources.matchups, *sources.stations, sources.station_options["sites"]]
    taken = {Path(path).resolve() for path in (*others, sources.test_matchups) if path}
    for path in filter(None, (out, save_matchups)):
        if path.is_dir() or path.resolve() in taken:
            raise UsageError(f"{path} is a folder, or is already in use here. Name another file.")
        taken.add(path.resolve())
        path.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(path.parent, os.W_OK):
            raise InputError(path, "its folder cannot be written to", "Name another file.")


def _usable(table: pd.DataFrame, settings: Settings) -> dict[str, pd.DataFrame]:
    """The rows of each network that has enough of them, in an order that no file's order sways."""
    ordered = table.sort_values(["site", "time", "platform"])
    roles = matchups.by_role(ordered, settings.threshold, settings.blend)
    days = {role: len(set(station_days(rows))) for role, rows in roles.items()}
    short = [role for role in roles if days[role] < scores.FEWEST_DAYS]
    counts = " and ".join(f"{_networks.TITLES[role]} has {days[role]}" for role in short)
    problem = f"A network needs match-ups on {scores.FEWEST_DAYS} station days, but {counts}."
    if len(short) == len(roles):
        raise LwcubeError(
            f"{problem} Of the {len(table):,} rows, only sunlit overpasses of long days and dark "
            "ones of short days count, and only with every input. Add granules or stations."
        )
    if short:
        warnings.warn(f"{problem} It is left out, and its days will be empty.", stacklevel=2)
    return {role: rows for role, rows in roles.items() if role not in short}


def _fit(
    role: str, rows: pd.DataFrame, settings: Settings, splits: bool, say: Say
) -> tuple[Fitter, Network, dict[str, Any]]:
    fitter = Fitter(
        role=role,
        neurons=settings.neurons,
        insolation=settings.insolation,
        genetic=settings.genetic,
        iterations=settings.iterations,
        seed=settings.seed,
    )

    def at(stage: str) -> Fitter:
        return replace(fitter, progress=lambda s: say(f"{_networks.TITLES[role]}, {stage}: {s}"))

    results: dict[str, Any] = {"rows": len(rows), "sites": rows["site"].nunique()}
    if settings.search_neurons:
        errors = at("neuron search").search(rows)
        results["neuron_search"] = {str(size): round(rmse, 2) for size, rmse in errors.items()}
        fitter = replace(fitter, neurons=min(errors, key=errors.__getitem__))
    if splits:
        results["random_split"] = scores.by_random_split(at("random split"), rows)
        results["by_site"] = scores.by_site(at("split by site"), rows)
    if settings.compare_starts:
        results["starts"] = scores.compare_starts(at("starts"), rows, settings.compare_starts)
    network = at("final fit").fit(rows)
    if len(rows) < network.weights.size:
        warnings.warn(
            f"{_networks.TITLES[role]} has {network.weights.size} weights but only {len(rows)} "
            "match-ups. Add data, or lower --neurons.",
            stacklevel=2,
        )
    return fitter, network, results | {"neurons": fitter.neurons}


def _model(
    rows: pd.DataFrame, networks: Mapping[str, Network], results: dict[str, Any], settings: Settings
) -> Model:
    if rows["simulated"].any():
        origin = f"lwcube's refit of Chen et al. (2020), {_networks.SIMULATED_LABEL}"
    else:
        origin = (
            f"a refit of Chen et al. (2020) to {len(rows):,} match-ups at {rows['site'].nunique()} "
            f"site(s), {rows['time'].min():%Y-%m-%d} to {rows['time'].max():%Y-%m-%d}"
        )
    inputs = _networks.input_names("day", settings.insolation)
    return Model(
        kind=_networks.KIND,
        instrument="modis",
        origin=origin,
        inputs=inputs,
        valid_ranges={
            name: (rows[name].min(), rows[name].max())
            for name in inputs
            if rows[name].notna().any()
        },
        arrays=_networks.to_arrays(networks),
        scores=results,
        settings=asdict(settings),
    )
