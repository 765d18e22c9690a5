"""A trained model's scores as text."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import mean
from typing import Any

from lwcube.models import Model
from lwcube_chen._networks import TITLES

_SPLITS = {
    "random_split": "random split (optimistic)",
    "by_site": "sites left out",
    "test_sites": "test sites",
}
_HEADER = (
    f"  {'bias / RMSE, W m-2':26}{'days':>7}{'overpass':>16}{'daily mean':>16}{'climatology':>16}"
)


def report(model: Model, out: Path) -> str:
    lines: list[str] = []
    for role, title in TITLES.items():
        if results := model.scores.get(role):
            lines += _network(title, results)
    if sites := model.scores.get("test_sites"):
        lines += ["both models", _HEADER, *(_row(site, own) for site, own in sites.items())]
        if step := model.scores.get("threshold_step"):
            lines += [
                "  step at the threshold: {estimated:+.1f}, measured {measured:+.1f}".format(**step)
            ]
        lines += [""]
    return "\n".join([*lines, f"Wrote {out}: {model.origin}.", "Use it with --set model=FILE."])


def _network(title: str, results: Mapping[str, Any]) -> Iterator[str]:
    yield "{}: {rows:,} match-ups at {sites} site(s), {neurons} neurons".format(title, **results)
    yield _HEADER
    yield from (_row(label, results[key]) for key, label in _SPLITS.items() if key in results)
    if search := results.get("neuron_search"):
        yield "  RMSE by neurons: " + ", ".join(f"{n}: {rmse:.1f}" for n, rmse in search.items())
    for start, errors in results.get("starts", {}).items():
        yield f"  {start} starts: RMSE {mean(errors):.2f} ({min(errors):.2f} to {max(errors):.2f})"
    yield ""


def _row(label: str, summary: Mapping[str, Any] | None) -> str:
    if summary is None:
        return f"  {label:26}  not scored: too few sites or days"
    kinds = "overpass", "daily", "climatology"
    cells = ("{bias:+.1f} / {rmse:.1f}".format(**summary[kind]).rjust(16) for kind in kinds)
    return f"  {label:26}{summary['daily']['count']:7,}{''.join(cells)}"
