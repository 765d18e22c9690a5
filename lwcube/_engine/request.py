"""Checks a build's settings, and turns them into a cube's specification."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pydantic

from lwcube._discovery.inventory import GranuleKey
from lwcube._discovery.supply import Supply
from lwcube._errors import CubeError, LwcubeError, UsageError, import_extra, unknown_name
from lwcube._gridding.region import Region
from lwcube._reduce.periods import PERIODS, parse_periods
from lwcube._registry import installed
from lwcube._store.spec import CubeSpec, Variable
from lwcube.grids import GRIDS
from lwcube.plugin import Algorithm, Instrument, Options

RESAMPLERS = ("footprint", "nearest", "ewa")


@dataclass(frozen=True)
class Method:
    """An algorithm with its options. Workers look the algorithm up by name."""

    name: str
    options: Options

    @property
    def algorithm(self) -> Algorithm:
        return installed().algorithm(self.name)

    @property
    def has_domain(self) -> bool:
        return type(self.algorithm).wants is not Algorithm.wants

    def supply(self, key: GranuleKey) -> Supply:
        return self.supply_of(key.reader, key.instrument)

    def supply_of(self, reader: str, instrument: Instrument) -> Supply:
        needs = self.algorithm.needs(instrument, self.options)
        return Supply(installed().swath_readers[reader], instrument, needs)


def choose_method(name: str, values: Mapping[str, Any]) -> Method:
    model = installed().algorithm(name).options
    values = {key.strip().replace("-", "_"): value for key, value in values.items()}
    for key in sorted(values.keys() - model.model_fields.keys()):
        raise unknown_name(f"{name} option", key, model.model_fields)
    try:
        options = model(**values)
    except pydantic.ValidationError as error:
        faults = [
            f"--set {e['loc'][0]}={e['input']}: {e['msg']}" if e["loc"] else e["msg"]
            for e in error.errors()
        ]
        raise UsageError(f"{'; '.join(faults)}. See `lwcube plugins {name}`.") from None
    # Workers have working folders of their own.
    absolute = {key: _map_paths(lambda p: p.expanduser().absolute(), v) for key, v in options}
    return Method(name, options.model_copy(update=absolute))


def _map_paths(function: Any, value: Any) -> Any:
    if isinstance(value, tuple | list):
        return type(value)(_map_paths(function, item) for item in value)
    return function(value) if isinstance(value, Path) else value


def _fingerprint(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Check the --set option.") from None


def recorded_options(values: Mapping[str, Any]) -> dict[str, Any]:
    """Options as a cube records them: plain JSON, with a checksum in place of each file."""
    from pydantic_core import to_jsonable_python

    return {key: to_jsonable_python(_map_paths(_fingerprint, v)) for key, v in values.items()}


def parse_date(flag: str, value: str | date | None) -> date | None:
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, date):
        return value
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError:
        raise UsageError(f"{flag} {value!r} is not a date. Write it as 2020-07-31.") from None


def make_spec(method: Method, settings: Mapping[str, Any]) -> CubeSpec:
    algorithm = method.algorithm
    grid = settings.get("grid", algorithm.default_grid)
    resampler = settings.get("resampler", RESAMPLERS[0])
    zarr_format = settings.get("zarr_format", 2)
    if grid not in GRIDS:
        raise unknown_name("grid", str(grid), GRIDS)
    if resampler not in RESAMPLERS:
        raise unknown_name("resampler", str(resampler), RESAMPLERS)
    if resampler != RESAMPLERS[0]:
        import_extra("pyresample", "resample", f"--resampler {resampler}")
    if zarr_format not in (2, 3):
        raise UsageError(f"--zarr-format {zarr_format!r}: give 2 or 3.")
    if len(algorithm.flags) > 16:
        raise LwcubeError(f"The algorithm {method.name} has more than 16 flags. Tell its author.")
    return CubeSpec(
        algorithm=method.name,
        options=recorded_options(dict(method.options)),
        grid=grid,
        region=Region.parse(settings.get("bbox"), settings.get("tiles")),
        resampler=resampler,
        zarr_format=zarr_format,
        periods=parse_periods(settings.get("periods", PERIODS)),
        variables=tuple(_variables(method)),
        flags=tuple(algorithm.flags),
        sky=algorithm.sky,
        reference=algorithm.reference,
    )


def _variables(method: Method) -> list[Variable]:
    def variable(name: str, **more: Any) -> Variable:
        field = installed().fields.get(name)
        if field is None:
            raise LwcubeError(
                f"The algorithm {method.name} gives {name!r}, which is not in the vocabulary. "
                "Its plugin must add it through the hook lwcube_fields."
            )
        low, high = map(float, field.valid_range)
        return Variable(
            name, field.units, (low, high), field.long_name, field.standard_name, **more
        )

    outputs = method.algorithm.outputs(method.options)
    variables = {
        o.name: variable(o.name, uncertainty=o.uncertainty, weighted=o.weighted) for o in outputs
    }
    # A 24-hour mean is made from packed values, so it must have their range and step.
    whole_days = [
        replace(
            variable(f"{o.name}_24h", day_night_of=o.name),
            valid_range=variables[o.name].valid_range,
        )
        for o in outputs
        if o.day_night_mean
    ]
    return [*variables.values(), *whole_days]


def reconcile(location: str, existing: CubeSpec, asked: CubeSpec, method: Method) -> CubeSpec:
    """The specification to go on with: the cube's own, with any periods added."""
    differences = [
        f"{name.replace('_', ' ')} is {getattr(existing, name)}, not {getattr(asked, name)}"
        for name in ("algorithm", "grid", "region", "resampler", "zarr_format")
        if getattr(existing, name) != getattr(asked, name)
    ]
    if existing.algorithm == asked.algorithm:
        # An option that is newer than the cube had its default when the cube was built.
        fields = type(method.options).model_fields
        newer = {k: f.default for k, f in fields.items() if k not in existing.options}
        recorded = recorded_options(newer) | dict(existing.options)
        differences += [
            f"option {key} is {value}, not {asked.options.get(key)}"
            for key, value in recorded.items()
            if value != asked.options.get(key)
        ]
    if differences:
        raise CubeError(
            f"{location} was built with other settings: its {'; its '.join(differences)}. "
            "Repeat its settings, or choose another --out."
        )
    if not _can_supply(asked, existing):
        raise CubeError(
            f"{location} has the variables or quality flags of another version of the algorithm. "
            "Use the lwcube that built it, or build it anew in another --out."
        )
    return replace(
        existing, flags=asked.flags, periods=parse_periods(existing.periods + asked.periods)
    )


def _can_supply(asked: CubeSpec, existing: CubeSpec) -> bool:
    """Whether the algorithm still gives every array and flag of the cube, averaged alike."""
    kept = existing.arrays(existing.grid).keys()
    weighted_alike = existing.weights.keys() == asked.weights.keys() & kept
    flagged_alike = existing.flags == asked.flags[: len(existing.flags)]
    return kept <= asked.arrays(asked.grid).keys() and weighted_alike and flagged_alike
