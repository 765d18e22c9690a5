"""The output folder: one self-contained page, and the same figures as strict JSON."""

import base64
import json
import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

import lwcube
from lwcube._support.errors import UsageError
from lwcube._support.output_files import output_folder, replacing

SCORES = {"n": "Pairs", "bias": "Bias", "rmse": "RMSE", "mae": "MAE", "r2": "R²"}


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str
    narrow: bool = False

    @property
    def source(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass(frozen=True)
class ReportTable:
    """`rows` maps each row's label to its values; `columns` maps their keys to headings."""

    caption: str
    label: str
    columns: Mapping[str, str]
    rows: Mapping[str, Mapping[str, Any]]
    folded: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    parts: list[str | ReportTable | Picture] = field(default_factory=list)


def check_folder(out: str | os.PathLike[str], command: str) -> Path:
    """Refuse, before any work, a folder where `command` would replace anything but its own."""
    folder = output_folder(out)
    for place in (folder, *folder.resolve().parents):
        if (place / ".zgroup").exists() or (place / "zarr.json").exists():
            raise UsageError(
                f"{folder} is inside the Zarr store {place}. Give --out another folder."
            )
    marks = {
        "report.html": f'content="lwcube {command}"',
        "metrics.json": f'"command": "lwcube {command}"',
    }
    if command == "validate":
        marks["matchups.csv"] = "site,variable,period,time,end,estimate,"
    for name, mark in marks.items():
        if (folder / name).exists() and not _starts_with_mark(folder / name, mark):
            raise UsageError(
                f"{folder / name} was not written by lwcube {command}, so it is left alone. "
                "Move it, or give --out another folder."
            )
    return folder


def _starts_with_mark(path: Path, mark: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return mark.encode() in file.read(400)


@contextmanager
def keeping_warnings(kept: list[str]) -> Iterator[None]:
    """Add the block's warnings to `kept`, for the report, and then give each once as usual."""
    try:
        with warnings.catch_warnings(record=True) as given:
            warnings.simplefilter("always", UserWarning)
            yield
    finally:
        for text, warning in {str(warning.message): warning for warning in given}.items():
            kept += [text] * (warning.category is UserWarning)
            warnings.warn(warning.message, stacklevel=4)


def document(command: str, **content: Any) -> dict[str, Any]:
    """What metrics.json holds, in plain Python types with None for what is undefined."""
    return _plain({"command": f"lwcube {command}", "version": lwcube.__version__, **content})


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_report(
    folder: Path,
    metrics: Mapping[str, Any],
    title: str,
    facts: Mapping[str, str],
    sections: Sequence[Section],
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = cell
    page = environment.get_template("report.html.jinja").render(
        metrics=metrics, title=title, facts=facts, sections=sections
    )
    for name, text in (("metrics.json", as_json(metrics)), ("report.html", page)):
        with replacing(folder / name) as draft:
            draft.write_text(text, encoding="utf-8", errors="replace")


def cell(value: Any, key: str) -> str:
    """A value as the tables show it."""
    if value is None:
        return "–"
    if isinstance(value, str):
        return value
    if isinstance(value, int):
        return f"{value:,}"
    if key.startswith("within"):
        return f"{100 * value:.1f}%"
    if key.endswith(("r2", "willmott", "ioa")):
        return f"{value:.3f}"
    return f"{value:+z.2f}" if key.endswith("bias") else f"{value:z.2f}"


def as_json(metrics: Mapping[str, Any]) -> str:
    return json.dumps(metrics, indent=2, allow_nan=False) + "\n"


def result_attributes(
    metrics: Mapping[str, Any], headlines: Mapping[str, Mapping[str, Any]], folder: Path | None
) -> dict[str, Any]:
    """Text only, so that a result can still be saved as netCDF or Parquet and copies cheaply."""
    lines = ["Simulated input: these figures say nothing of real accuracy."] * metrics["simulated"]
    for label, scores in headlines.items():
        bias, rmse, mae, n = (cell(scores[key], key) for key in ("bias", "rmse", "mae", "n"))
        r2 = "" if scores["r2"] is None else f", R2 {scores['r2']:.3f}"
        lines.append(f"{label}: bias {bias}, RMSE {rmse}, MAE {mae} W m-2{r2}, n = {n}")
        if (covered := scores.get("within_uncertainty")) is not None:
            lines[-1] += f", {covered:.0%} within the stated uncertainty"
    lines += [f"Note: {notice}" for notice in metrics["notices"]]
    if folder:
        lines.append(f"Report: {folder / 'report.html'}")
    return {
        "summary": "\n".join(lines),
        "problems": metrics["problems"],
        "metrics": as_json(metrics),
    }
