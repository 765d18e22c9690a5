"""The page that `validate` writes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lwcube._evaluate import cubes
from lwcube._evaluate.report.document import SCORES, Picture, ReportTable, Section, write_report
from lwcube._evaluate.validate.breakdowns import GROUPINGS
from lwcube._figures import evaluation as figures
from lwcube._query.arguments import PERIOD_NAMES

EXCLUSIONS = {
    "not_measured": "No measurement, or an incomplete period",
    "few_days": "Too few days in the cube",
    "window_not_clear": "Window not all clear",
    "ground_untested": "No shortwave to test the sky",
    "ground_cloudy": "Cloudy from the ground",
}
_SCORES = (
    {"sites": "Sites"}
    | SCORES
    | {
        "willmott": "Willmott",
        "verma_bias": "Bias*",
        "verma_mae": "MAE*",
        "verma_ioa": "Index*",
    }
)
_COVERAGE = {"within_uncertainty": "Within 1σ", "within_twice_uncertainty": "Within 2σ"}
_STATIONS = {
    "lat": "Latitude",
    "lon": "Longitude",
    "elevation": "Elevation (m)",
    "clock": "Clock",
    "days": "Days (UTC)",
    "variables": "Variables",
    "sources": "Files",
}
_PLOTTED_SITES = 24
_UNFOLDED_ROWS = 12


def write_validation(folder: Path, metrics: Mapping[str, Any], matchups: pd.DataFrame) -> None:
    facts = {
        "Cube": cubes.in_words(metrics["cube"]),
        "Stations": f"{matchups['site'].nunique():,} of {len(metrics['sites']):,} with match-ups",
        "Screening": _screening(metrics["settings"]),
    }
    sections = [_overview(metrics), _stations(metrics)]
    for (name, period), rows in matchups.groupby(["variable", "period"], sort=False):
        sections.append(_quantity(_label(name, period), metrics["variables"][name][period], rows))
    sections.append(_time_series(matchups))
    title = f"{metrics['cube']['algorithm']} cube validated against stations"
    write_report(folder, metrics, title, facts, sections)


def _label(name: str, period: str) -> str:
    return f"{name}, {PERIOD_NAMES[period]}"


def _screening(settings: Mapping[str, Any]) -> str:
    tests = ["overpasses within half the station's interval"]
    tests += ["all 3 × 3 cells clear"] * settings["all_clear"]
    tests += ["clear from the ground"] * settings["ground_clear"]
    return (
        f"{', '.join(tests).capitalize()}; complete station periods, with at least "
        f"{settings['min_days']:.0%} of their days in the cube"
    )


def _row(scores: Mapping[str, Any]) -> dict[str, Any]:
    return {**scores, **{f"verma_{key}": value for key, value in scores["verma"].items()}}


def _overview(metrics: Mapping[str, Any]) -> Section:
    def by_label(key: str) -> dict[str, Any]:
        return {_label(n, p): item for n, by in metrics[key].items() for p, item in by.items()}

    scores = {label: _row(item) for label, item in by_label("variables").items()}
    excluded = {
        label: {"n": scores.get(label, {"n": 0})["n"], **counts}
        for label, counts in by_label("excluded").items()
    }
    tested = {k: text for k, text in EXCLUSIONS.items() if any(k in e for e in excluded.values())}
    section = Section(
        "Agreement",
        [
            f"Fluxes are in {figures.UNITS}. Bias is this cube minus the station.",
            ReportTable("All sites", "Quantity", _SCORES, scores),
            "* Verma's eq. 9 to 12, averaged over site-years. They discount what a measurement "
            f"uncertainty of {100 * metrics['settings']['uncertainty']:g}% could explain. "
            "The paper's 10% is for net radiation, and hides most of an error in lwup or lwdn.",
            ReportTable(
                "The cube's values, kept and left out", "Quantity", {"n": "Kept"} | tested, excluded
            ),
        ],
    )
    if stated := {k: s for k, s in scores.items() if s["within_uncertainty"] is not None}:
        section.parts.append(
            ReportTable("Errors within the cube's uncertainty", "Quantity", _COVERAGE, stated)
        )
        section.parts.append(
            "Of normal errors with that standard deviation, 68% would be within 1σ and 95% within "
            "2σ. The station's own error, and its difference from the cell, lower these shares."
        )
    return section


def _stations(metrics: Mapping[str, Any]) -> Section:
    name, by_period = next(iter(metrics["variables"].items()))
    period, scores = next(iter(by_period.items()))
    label, sites = _label(name, period), metrics["sites"]
    biases = [scores["by_site"].get(site, {}).get("bias") for site in sites]
    places = pd.DataFrame(list(sites.values())).assign(bias=biases)
    picture = figures.station_map(places, label, simulated=metrics["simulated"])
    rows = {site: _as_read(facts) for site, facts in sites.items()}
    return Section(
        "Stations",
        [
            Picture(picture, f"The bias of {label}. Hollow stations have no match-ups of it."),
            ReportTable("As they were read", "Site", _STATIONS, rows, len(rows) > _UNFOLDED_ROWS),
        ],
    )


def _as_read(site: Mapping[str, Any]) -> dict[str, Any]:
    files = [Path(source).name for source in site["sources"]]
    offset = site["utc_offset"]
    return {
        "lat": f"{site['lat']:.4f}",
        "lon": f"{site['lon']:.4f}",
        "elevation": None if site["elevation"] is None else round(site["elevation"]),
        "clock": f"UTC{offset:+g}" if offset else "UTC",
        "days": site["days"],
        "variables": ", ".join(site["variables"]),
        "sources": ", ".join(files[:3]) + f" and {len(files) - 3:,} more" * (len(files) > 3),
    }


def _quantity(title: str, scores: Mapping[str, Any], rows: pd.DataFrame) -> Section:
    caption = f"{len(rows):,} match-up(s) about the 1:1 line."
    section = Section(title, [Picture(figures.station_scatter(rows, scores), caption, narrow=True)])
    groups = {
        f"{heading}: {name}": _row(group)
        for key, heading in GROUPINGS.items()
        if key != "site"
        for name, group in scores[f"by_{key}"].items()
    }
    if groups:
        section.parts.append(ReportTable("By condition", "Group", _SCORES, groups))
    sites = {name: _row(group) for name, group in scores["by_site"].items()}
    columns = {key: heading for key, heading in _SCORES.items() if key != "sites"}
    section.parts.append(
        ReportTable("By site", "Site", columns, sites, len(sites) > _UNFOLDED_ROWS)
    )
    return section


def _time_series(matchups: pd.DataFrame) -> Section:
    counts = matchups["site"].value_counts()
    section = Section("Time series")
    if len(counts) > _PLOTTED_SITES:
        section.parts.append(
            f"The {_PLOTTED_SITES} sites with most match-ups. matchups.csv has all {len(counts):,}."
        )
    for site in sorted(counts.index[:_PLOTTED_SITES]):
        panels = {}
        for name, rows in matchups[matchups["site"] == site].groupby("variable", sort=False):
            shortest = rows[rows["period"] == rows["period"].iloc[0]]
            middle = (
                shortest["time"] + (shortest["end"].fillna(shortest["time"]) - shortest["time"]) / 2
            )
            panels[_label(name, rows["period"].iloc[0])] = shortest.assign(time=middle)
        section.parts.append(Picture(figures.station_series(panels), site))
    return section
