"""Turns settings into a cube's specification, and agrees it with an existing cube's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from lwcube._aggregate.sampling import WITHIN_DAY
from lwcube._calendar import parse_periods
from lwcube._cube.ledger.records import State
from lwcube._cube.spec import CubeSpec, Variable, passes_of
from lwcube._settings.method import Method, recorded_options
from lwcube._settings.settings import RESAMPLERS, BuildSettings
from lwcube._support.errors import CubeError, LwcubeError, import_extra
from lwcube.plugin import Field
from lwcube.plugin._registry import installed


def make_spec(method: Method, settings: BuildSettings) -> CubeSpec:
    algorithm = method.algorithm
    if settings.resampler != RESAMPLERS[0]:
        import_extra("pyresample", "resample", f"--resampler {settings.resampler}")
    if len(algorithm.flags) > 16:
        raise LwcubeError(f"The algorithm {method.name} has more than 16 flags. Tell its author.")
    variables, step = _variables(method), algorithm.daily_step(method.options)
    return CubeSpec(
        algorithm=method.name,
        options=recorded_options(dict(method.options)),
        grid=settings.grid or algorithm.default_grid,
        region=settings.region,
        resampler=settings.resampler,
        zarr_format=settings.zarr_format,
        periods=settings.periods,
        variables=tuple(variables),
        flags=tuple(algorithm.flags),
        sky=algorithm.sky,
        reference=algorithm.reference,
        pooled=any(variable.day_night_of for variable in variables),
        carried=tuple(map(_of_field, step.carried)) if step else (),
        daily_inputs=tuple(step.gridded) if step else (),
    )


def _variables(method: Method) -> list[Variable]:
    def variable(name: str, **more: Any) -> Variable:
        field = installed().fields.get(name)
        if field is None:
            raise LwcubeError(
                f"The algorithm {method.name} gives {name!r}, which is not in the vocabulary. "
                "Its plugin must add it through the hook lwcube_fields."
            )
        return replace(_of_field(field), **more)

    outputs = method.algorithm.outputs(method.options)
    variables = {
        o.name: variable(o.name, uncertainty=o.uncertainty, weighted=o.weighted) for o in outputs
    }
    # A 24-hour mean is made from packed values, so it must have their range and step.
    whole_days = [
        replace(
            variable(f"{o.name}_24h", day_night_of=o.name),
            valid_range=variables[o.name].valid_range,
            uncertainty=o.uncertainty and o.name in WITHIN_DAY,
        )
        for o in outputs
        if o.day_night_mean
    ]
    passes = [v for o in outputs if o.day_night_mean for v in _passes(variables[o.name])]
    step = method.algorithm.daily_step(method.options)
    stepped = {n: variable(n, uncertainty=True, daily=True) for n in (step.outputs if step else ())}
    whole_days = [v for v in whole_days if v.name not in stepped]
    return [*variables.values(), *whole_days, *stepped.values(), *passes]


def _of_field(field: Field) -> Variable:
    low, high = map(float, field.valid_range)
    return Variable(field.name, field.units, (low, high), field.long_name, field.standard_name)


def _passes(flux: Variable) -> list[Variable]:
    return [
        replace(
            flux,
            name=name,
            long_name=f"{flux.long_name}, overpasses with the Sun {sun}",
            uncertainty=False,
            pass_of=flux.name,
        )
        for name, sun in zip(passes_of(flux.name), ("up", "down"), strict=True)
    ]


def reconcile(location: str, cube: State, asked: CubeSpec, method: Method) -> CubeSpec:
    """The specification to go on with: the cube's own, with any periods and variables added."""
    existing = cube.spec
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
    if cube.revision > method.algorithm.revision:
        raise CubeError(
            f"{location} was built with revision {cube.revision} of {method.name}, and this "
            f"installation has revision {method.algorithm.revision}. Upgrade it."
        )
    if not _can_supply(asked, existing):
        raise CubeError(
            f"{location} has the variables or quality flags of another version of the algorithm. "
            "Use the lwcube that built it, or build it anew in another --out."
        )
    # A variable keeps its range, on which the packing of its stored values rests.
    ranges = {v.name: v.valid_range for v in existing.variables + existing.carried}

    def as_packed(v: Variable) -> Variable:
        source = v.day_night_of or v.pass_of or v.name
        return replace(v, valid_range=ranges.get(source, v.valid_range))

    return replace(
        existing,
        options=asked.options,
        variables=tuple(map(as_packed, asked.variables)),
        carried=tuple(map(as_packed, asked.carried)),
        daily_inputs=asked.daily_inputs,
        flags=asked.flags,
        periods=parse_periods(existing.periods + asked.periods),
    )


def _can_supply(asked: CubeSpec, existing: CubeSpec) -> bool:
    """Whether the algorithm still gives every array and flag of the cube, averaged alike."""
    kept = existing.arrays(existing.grid).keys()
    weighted_alike = existing.weights.keys() == asked.weights.keys() & kept
    flagged_alike = existing.flags == asked.flags[: len(existing.flags)]
    return kept <= asked.arrays(asked.grid).keys() and weighted_alike and flagged_alike
