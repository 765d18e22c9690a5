"""The contract of an algorithm."""

from __future__ import annotations

import copy
import re
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import lwcube
from lwcube._cube.spec import FLAGS
from lwcube._inputs.requirements import required_fields, wanted_fields
from lwcube._support.errors import UsageError
from lwcube.plugin import Algorithm, DailyStep, Field, Instrument, Needs, Swath
from lwcube.plugin._notices import collect_remarks
from lwcube.plugin._registry import installed
from lwcube.testing._findings import Findings, same

_TERRA = Instrument("modis", "terra")
_UNDER_THE_SWATH = (-6, 41, 26, 48)


def check_algorithm(
    algorithm: Algorithm,
    swath: Swath | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    fields: Iterable[Field] = (),
) -> None:
    """Run an algorithm on a swath, on copies with inputs missing, and after pickling.

    It finds unknown fields, wrong types or shapes, over 1% of values out of range, values where
    every input is missing, failure on missing or absent inputs, changed inputs, and a daily step
    that fails or gives no values.

    Parameters
    ----------
    swath
        It must give some estimates; `lwcube.swaths` reads one from files. By default it is a
        simulated Terra MODIS granule over land at 45°N, by day and partly cloudy.
    options
        As for ``--set``.
    fields
        The plugin's additions to the vocabulary, if it is not installed.
    """
    findings = Findings(algorithm, fields)
    chosen = algorithm.options(**(options or {}))
    needs = algorithm.needs(swath.instrument if swath else _TERRA, chosen)
    required = [name for entry in required_fields(needs) for name in entry]
    _check_declarations(findings, algorithm)
    findings.known([*required, *needs.optional, *(o.name for o in algorithm.outputs(chosen))])
    findings.conclude()

    swath = _as_declared(swath or _simulated(needs), needs)
    trial = _Trial(findings, algorithm, chosen)
    if result := trial.run("retrieve", swath):
        empty = [name for name in trial.names if not np.isfinite(result[name]).any()]
        findings.require(not empty, f"the swath gives no value of {', '.join(empty)} to check")
        twin = _Trial(findings, findings.pickled(algorithm), findings.pickled(chosen))
        again = twin.run("retrieve, after pickling,", swath)
        findings.require(not again or same(result, again), "a second run gives other values")
        with collect_remarks():  # what it says of the inputs taken away is no news
            _check_missing_inputs(trial, swath, required)
        if trial.step:
            _check_daily_step(findings, trial.step, swath, result)
    with findings.surviving("wants or models"):
        wanted = algorithm.wants(replace(swath, fields={}), chosen)
        findings.require(wanted or not result, "wants turns down a swath that gives estimates")
        origins = algorithm.models(swath.instrument, chosen).values()
        findings.require(all(isinstance(text, str) for text in origins), "models must give text")
    findings.conclude()


def _check_declarations(findings: Findings, algorithm: Algorithm) -> None:
    sky, flags = getattr(algorithm, "sky", None), algorithm.flags
    findings.require(sky in ("clear-sky", "all-sky"), "`sky` must be clear-sky or all-sky")
    findings.require(algorithm.default_grid in ("1km", "5km"), "`default_grid` must be 1km or 5km")
    words = all(re.fullmatch(r"[\w.+@-]+", flag, re.ASCII) for flag in flags)
    distinct = not isinstance(flags, str) and len(set(flags)) == len(flags) <= 16
    findings.require(words and distinct, "`flags` must be up to 16 distinct words")


def _check_daily_step(
    findings: Findings, step: DailyStep, swath: Swath, result: Mapping[str, np.ndarray]
) -> None:
    """On a day with this one overpass, and the same weather at every hour."""
    findings.known([*step.outputs, *step.gridded])
    fields = {name: swath[name] for name in step.gridded if name in swath}
    midnight = np.nanmin(swath.time).astype("datetime64[D]")
    times = midnight + np.arange(30, 24 * 60, 60).astype("timedelta64[m]")
    hours = [replace(swath, time=np.full(len(swath.time), t), fields=fields) for t in times]
    with findings.surviving("the daily step"), np.errstate(all="ignore"):
        course = {name: values.ravel() for name, values in step.course(hours).items()}
        means = step.means(course, [{name: values.ravel() for name, values in result.items()}])
        for name in step.outputs:
            both = {name, f"{name}_uncertainty"} <= means.keys()
            if findings.require(both, f"the daily step must return {name} and its uncertainty"):
                findings.require(np.isfinite(means[name]).any(), f"{name} has no value to check")
                findings.in_range(name, means[name])


def _simulated(needs: Needs) -> Swath:
    from lwcube import simulate

    products = installed().swath_readers["modis"].products(_TERRA)
    supplied = {name for names in products.values() for name in names}
    lacking = [entry for entry in required_fields(needs) if supplied.isdisjoint(entry)]
    for entry in lacking:
        if set(entry).isdisjoint(installed().gridded_readers["reanalysis"].products["ERA5"]):
            raise UsageError(f"MODIS swaths lack {' or '.join(entry)}. Pass a swath that has it.")
    wanted = wanted_fields(needs)
    useful = [p for p, names in products.items() if p == "MOD03" or not wanted.isdisjoint(names)]
    world = simulate.World(land_fraction=1, cloud_cover=0.4)
    with tempfile.TemporaryDirectory() as folder:
        simulate.write_overpass(folder, _TERRA, scans=2, world=world, products=useful)
        if lacking:
            simulate.write_reanalysis(folder, _UNDER_THE_SWATH, world=world)
        return next(lwcube.swaths(folder, needs))


def _as_declared(swath: Swath, needs: Needs) -> Swath:
    """The swath as a build would pass it: with no field that was not asked for."""
    for entry in required_fields(needs):
        if not any(name in swath for name in entry):
            raise UsageError(f"The swath lacks {' or '.join(entry)}, which the algorithm needs.")
    declared = wanted_fields(needs)
    return replace(swath, fields={n: v for n, v in swath.fields.items() if n in declared})


class _Trial:
    def __init__(self, findings: Findings, algorithm: Algorithm, options: Any) -> None:
        self.findings, self._algorithm, self._options = findings, algorithm, options
        self._outputs = algorithm.outputs(options)
        self.step = algorithm.daily_step(options)
        self.names = [output.name for output in self._outputs]

    def run(self, action: str, swath: Swath) -> Mapping[str, np.ndarray] | None:
        """The result, if it has the right form."""
        given = copy.deepcopy(swath)
        with self.findings.surviving(action), np.errstate(all="ignore"):
            result = self._algorithm.retrieve(given, self._options)
            unchanged = same(_arrays(given), _arrays(swath))
            self.findings.require(unchanged, "retrieve changes the swath's arrays")
            if self._has_form(result, swath.shape):
                self._check_values(result)
                return result
        return None

    def _has_form(self, result: Mapping[str, np.ndarray], shape: tuple[int, int]) -> bool:
        require = self.findings.require
        expected = self.names + [f"{o.name}_uncertainty" for o in self._outputs if o.uncertainty]
        expected += [f"{o.name}_weight" for o in self._outputs if o.weighted]
        expected += [field.name for field in self.step.carried] if self.step else []
        expected += [FLAGS] * bool(self._algorithm.flags)
        for name in sorted(result.keys() - set(expected)):
            require(False, f"retrieve returns {name}, which is not declared")
        good = [
            require(name in result, f"retrieve does not return {name}")
            and self.findings.array(name, result[name], np.uint16 if name == FLAGS else np.float32)
            and require(result[name].shape == shape, f"{name} does not have the swath's shape")
            for name in expected
        ]
        return all(good)

    def _check_values(self, result: Mapping[str, np.ndarray]) -> None:
        for output in self._outputs:
            self.findings.in_range(output.name, result[output.name])
            if output.uncertainty:
                name = f"{output.name}_uncertainty"
                self.findings.between(name, result[name], (0, np.inf), "", strays=0)
            if output.weighted:
                weights = result[f"{output.name}_weight"][np.isfinite(result[output.name])]
                breach = f"{output.name} has values without a weight from 0 to 1"
                self.findings.require(((weights >= 0) & (weights <= 1)).all(), breach)
        if bits := len(self._algorithm.flags):
            named = int(result[FLAGS].max()) < 1 << bits
            self.findings.require(named, f"{FLAGS} has a bit that `flags` does not name")


def _arrays(swath: Swath) -> dict[str, np.ndarray]:
    return {**swath.fields, "lon": swath.lon, "lat": swath.lat, "time": swath.time}


def _check_missing_inputs(trial: _Trial, swath: Swath, required: list[str]) -> None:
    blank = {name: np.full_like(values, np.nan) for name, values in swath.fields.items()}
    if blank and (result := trial.run("retrieve, on all NaN,", replace(swath, fields=blank))):
        for name in trial.names:
            breach = f"{name} has values where every input is missing"
            trial.findings.require(np.isnan(result[name]).all(), breach)
    for name in swath.fields:
        fields = {**swath.fields, name: blank[name]}
        trial.run(f"retrieve, with {name} all NaN,", replace(swath, fields=fields))
    least = {name: values for name, values in swath.fields.items() if name in required}
    trial.run("retrieve, without the optional fields,", replace(swath, fields=least))
    lon, lat, time = swath.lon.copy(), swath.lat.copy(), swath.time.copy()
    lon[0], lat[0], time[-1] = np.nan, np.nan, np.datetime64("NaT", "s")
    trial.run(
        "retrieve, with a position and time missing,", replace(swath, lon=lon, lat=lat, time=time)
    )
