"""The page that `compare` writes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lwcube._evaluate import cubes
from lwcube._evaluate.compare.statistics import SAMPLE_SIZE, PairStatistics, cropped
from lwcube._evaluate.report.document import SCORES, Picture, ReportTable, Section, write_report
from lwcube._figures import evaluation as figures
from lwcube._query.arguments import OVERPASS, PERIOD_NAMES

EXCLUSIONS = {
    "no_reference": "No reference value",
    "low_coverage": "Too little of the cell seen",
    "few_days": "Too few days of the period",
    "time_apart": "Seen too far apart in time",
}
_SCORES = SCORES | {"within_10": "Within 10", "mean": "Cube mean", "reference_mean": "Their mean"}
_BOUNDS = {
    "n": "Pairs",
    "half_width": "Half-width",
    "within_bounds": "Inside the bounds",
    "mean_deviation": "Mean deviation",
}


def write_comparison(
    folder: Path, metrics: Mapping[str, Any], by_variable: Mapping[str, PairStatistics]
) -> None:
    reference = metrics["reference"]
    facts = {
        "Cube": cubes.in_words(metrics["cube"]),
        "Reference": cubes.in_words(reference) if "path" in reference else _product(reference),
        "Pairs": _pairing(metrics["settings"]),
    }
    sections = [_overview(metrics)]
    sections += [_variable(name, statistics, metrics) for name, statistics in by_variable.items()]
    title = f"{metrics['cube']['algorithm']} cube compared with {reference['name']}"
    write_report(folder, metrics, title, facts, sections)


def _product(reference: Mapping[str, Any]) -> str:
    editions = "".join(f" Ed{edition}" for edition in reference["editions"])
    first, *others = reference["files"]
    files = Path(first).name + f" and {len(others):,} more" * bool(others)
    return f"{reference['name']}{editions}, {reference['step']}, {reference['days']}: {files}"


def _pairing(settings: Mapping[str, Any]) -> str:
    if settings["period"] == OVERPASS:
        return f"1 km cells seen within {settings['max_lag']:g} minutes of each other"
    grid = settings["grid"].replace("km", " km").replace("deg", "°")
    text = f"{PERIOD_NAMES[settings['period']].capitalize()} means (UTC) of {grid} cells"
    if settings["grid"] != "1km":
        text += f", at least {settings['min_coverage']:.0%} seen"
    if settings["period"] != "daily":
        text += f", on at least {settings['min_days']:.0%} of the days"
    return text


def _overview(metrics: Mapping[str, Any]) -> Section:
    variables = metrics["variables"]
    excluded = {name: {"n": s["n"], **s["excluded"]} for name, s in variables.items()}
    tested = {k: text for k, text in EXCLUSIONS.items() if any(k in e for e in excluded.values())}
    means = {name: scores["time_mean"] for name, scores in variables.items()}
    return Section(
        "Agreement",
        [
            f"Fluxes are in {figures.UNITS} and weighted by area. "
            f"Bias is this cube minus {metrics['reference']['name']}.",
            ReportTable("Every cell and period", "Variable", _SCORES, variables),
            ReportTable(
                "Each map cell's mean over its pairs", "Variable", _SCORES | {"n": "Cells"}, means
            ),
            ReportTable(
                "The cube's values, kept and left out", "Variable", {"n": "Kept"} | tested, excluded
            ),
        ],
    )


def _variable(name: str, statistics: PairStatistics, metrics: Mapping[str, Any]) -> Section:
    scores, reference = metrics["variables"][name], metrics["reference"]
    label = "Other cube" if "path" in reference else reference["name"]
    fields = cropped(statistics.fields())
    sampled = (
        f"a random {SAMPLE_SIZE:,} of the pairs" if statistics.n > SAMPLE_SIZE else "the pairs"
    )
    ends = np.array(list(statistics.ends.values()), "M8[s]")
    section = Section(name)
    if formulas := reference.get("variables", {}).get(name):
        section.parts.append(f"The reference is {' or '.join(formulas)}.")
    section.parts.extend(
        [
            Picture(
                figures.maps(fields, label, simulated=metrics["simulated"]),
                "Means over the paired periods. Grey has no pairs.",
            ),
            Picture(
                figures.scatter_and_zonal(
                    statistics.sample[0], statistics.sample[1], fields, label, scores
                ),
                f"The density of {sampled} about the 1:1 line, and zonal means.",
            ),
            Picture(
                figures.latitude_time(fields["zonal_difference"], ends, fields.attrs),
                f"This cube minus {reference['name']}, by latitude and time.",
            ),
        ]
    )
    if scores["by_climate"]:
        section.parts.append(
            ReportTable("By climate type", "Climate", _SCORES, scores["by_climate"])
        )
    if "variables" in reference:
        section.parts.extend(_bounds(name, scores, metrics["settings"]["period"]))
    return section


def _bounds(variable: str, scores: Mapping[str, Any], period: str) -> list[str | ReportTable]:
    if "bounds" not in scores:
        return [
            "There are no error bounds for these cells. They need --station-results with this "
            "flux's daytime or 24-hour means or, for net radiation, a --climate-map."
        ]
    rows = {
        name: s["bounds"]
        for name, s in {"All": scores, **scores["by_climate"]}.items()
        if "bounds" in s
    }
    text = (
        f"The bounds come from {scores['bounds']['source']}. "
        "A deviation is how far the reference lies outside them."
    )
    if cubes.split_name(variable)[0] != "rn":
        text += (
            " The method is for net radiation. For another flux they are too narrow, unless the "
            "validation had that radiometer's own --uncertainty."
        )
    if period != "monthly":
        text += " They are meant for monthly means, so they are strict on shorter ones."
    return [
        ReportTable("Verma's error bounds and deviations (eq. 13 to 19)", "Climate", _BOUNDS, rows),
        text,
    ]
