"""What every trainer of an LWUP model does around its own fit: flags, cases, scores and file.

Importing this is light, so a trainer may use it in its signature.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from lwcube import __version__
from lwcube._support.errors import InputError, UsageError
from lwcube.models import Model, save_model
from lwcube.plugin._registry import installed
from lwcube.radiative._cases import Cases

__all__ = [
    "Atmospheres",
    "Bands",
    "Cases",
    "Data",
    "InstrumentName",
    "LwupFit",
    "Out",
    "Responses",
    "Seed",
]

InstrumentName = Annotated[
    str,
    typer.Option(
        metavar="SENSOR_PLATFORM",
        help="As its reader names them: modis_aqua, viirs_noaa20 or slstr_s3a, say.",
    ),
]
Out = Annotated[Path, typer.Option(metavar="FILE", help="The model file to write.")]
Responses = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Spectral response files. Default: srf/ under --data or $LWCUBE_REFERENCE_DATA.",
    ),
]
Bands = Annotated[
    str | None,
    typer.Option(
        metavar="LIST", help="Such as 29,31,32. Default: the paper's, else every thermal band."
    ),
]
Data = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Profiles and spectra, to run LOWTRAN on. Default: the shipped table."
    ),
]
Atmospheres = Annotated[
    int | None, typer.Option(metavar="N", help="Use only about this many, for a quick trial.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="Seeds the cases and the fit.")]


_TEST_CASES = 40_000
_RANKING_CASES = 8_000
# Enough for a straight line to heed sand seas, at little cost elsewhere.
_SAND_SHARE = 0.08
_SUBSETS: Mapping[str, Callable[[Cases], np.ndarray]] = {
    "all": lambda cases: np.ones(cases.lwup.size, bool),
    "view 0-30°": lambda cases: cases.view_zenith < 30,
    "view 30-60°": lambda cases: (cases.view_zenith >= 30) & (cases.view_zenith < 60),
    "view 60-70°": lambda cases: cases.view_zenith >= 60,
    "latitude 0-30°": lambda cases: abs(cases.lat) < 30,
    "latitude 30-60°": lambda cases: (abs(cases.lat) >= 30) & (abs(cases.lat) < 60),
    "latitude 60-90°": lambda cases: abs(cases.lat) >= 60,
    "above 3 km": lambda cases: cases.elevation > 3000,
}


class LwupFit:
    """One training run. The arguments are the flags above; `usual_bands` are by sensor."""

    def __init__(
        self,
        *,
        instrument: str,
        out: str | os.PathLike[str],
        responses: str | os.PathLike[str] | None,
        bands: str | Sequence[str | int] | None,
        data: str | os.PathLike[str] | None,
        atmospheres: int | None,
        seed: int,
        usual_bands: Mapping[str, Sequence[str]],
    ) -> None:
        from lwcube.radiative._compact import read_table
        from lwcube.radiative._database import Database, physics_folder
        from lwcube.radiative.thermal import read_responses

        self.instrument = str(instrument).lower()
        self._out = Path(out)
        _check(self.instrument, self._out, seed)
        folder = None if data is None else physics_folder(data)
        if responses is None:
            responses = _built_in_responses(folder, self.instrument)
        if isinstance(bands, str):
            bands = bands.replace(",", " ").split()
        bands = bands or usual_bands.get(self.instrument.partition("_")[0], ())
        self.bands = read_responses(responses, self.instrument, bands)
        self.rng = np.random.default_rng(seed)
        self._seed = seed
        self._responses = responses
        if folder is not None:
            self._database = Database.build(folder, atmospheres)
        else:
            table = read_table()
            self._database = table if atmospheres is None else table.fewer(atmospheres)

    def cases(self, count: int, view_zeniths: tuple[float, float] = (0, 70)) -> Cases:
        """Fresh cases to train on."""
        bands = list(self.bands.values())
        sandy = round(_SAND_SHARE * count)
        parts = [
            self._database.cases(bands, n, self.rng, view_zeniths=view_zeniths, sand=sand)
            for n, sand in ((count - sandy, False), (sandy, True))
        ]
        return Cases(*(np.hstack([getattr(p, f.name) for p in parts]) for f in fields(Cases)))

    def held_out(self) -> Cases:
        """The cases to score on, from other sites and spectra. They do not depend on the seed."""
        bands = list(self.bands.values())
        return self._database.cases(bands, _TEST_CASES, np.random.default_rng(0), held_out=True)

    def save(
        self,
        kind: str,
        method: str,
        arrays: Mapping[str, np.ndarray],
        inputs: Mapping[str, np.ndarray],
        predict: Callable[[Cases], np.ndarray],
    ) -> Model:
        """Score `predict`, write the model and print its errors. `inputs` are as trained on."""
        scores = _scores(self.held_out(), predict)
        bands, rng = list(self.bands.values()), np.random.default_rng(0)
        sand = self._database.cases(bands, _TEST_CASES // 10, rng, held_out=True, sand=True)
        scores["sand seas, apart"] = _scores(sand, predict)["all"]
        held_out = self._database.held_out
        model = Model(
            kind=kind,
            instrument=self.instrument,
            origin=(
                f"Refit of {method} for {self.instrument} on LOWTRAN 7 simulations, by lwcube "
                f"{__version__}; simulated held-out RMSE {scores['all']['rmse']:.1f} W m-2"
            ),
            inputs=tuple(inputs),
            valid_ranges={name: (float(v.min()), float(v.max())) for name, v in inputs.items()},
            sources=self._database.sources,
            scores=scores,
            settings={
                "seed": self._seed,
                "training_atmospheres": int(np.sum(~held_out)),
                "held_out_atmospheres": int(np.sum(held_out)),
                "band_centres_um": {name: round(b.centre, 3) for name, b in self.bands.items()},
                "band_importance": self._rank_bands(),
            },
            arrays=arrays,
            path=str(self._out),
        )
        save_model(model, self._out)
        print(_report(model))
        return model

    def _rank_bands(self) -> dict[str, float]:
        """Every thermal band that has a response, chosen or not, the most important first."""
        from lwcube.radiative._forest import importance
        from lwcube.radiative.thermal import read_responses

        try:
            bands = read_responses(self._responses, self.instrument)
        except InputError as error:
            print(f"Only the chosen bands are ranked. {error}")
            bands = self.bands
        rng = np.random.default_rng(self._seed)
        cases = self._database.cases([*bands.values()], _RANKING_CASES, rng)
        rises = importance(np.vstack([cases.radiances, cases.view_zenith]), cases.lwup, rng)
        ranked = sorted(zip([*bands, "view_zenith"], rises, strict=True), key=lambda pair: -pair[1])
        return {name: round(float(rise), 1) for name, rise in ranked}


def _check(instrument: str, out: Path, seed: int) -> None:
    """Catch a slip before the minutes of work, not after."""
    if not re.fullmatch(r"[a-z0-9][a-z0-9-]*_[a-z0-9_-]+", instrument):
        raise UsageError(
            f"--instrument {instrument!r} should be the sensor and platform as their reader "
            "names them, joined by an underscore: modis_terra, modis_aqua or viirs_snpp, say."
        )
    if seed < 0:
        raise UsageError("--seed cannot be negative.")
    existing = next(folder for folder in out.absolute().parents if folder.exists())
    if out.is_dir() or not existing.is_dir() or not os.access(existing, os.W_OK):
        raise UsageError(f"--out {out} cannot be written. Name a file in a folder of yours.")


def _built_in_responses(physics: Path | None, instrument: str) -> Path:
    from lwcube.radiative._database import physics_folder

    root = physics or os.environ.get("LWCUBE_REFERENCE_DATA")
    if not root:
        raise UsageError(
            f"Training needs the spectral responses of {instrument}: a text file of wavelength "
            "and response for each band. Give their folder with --responses."
        )
    folder = physics_folder(root) / "srf"
    if not any(path.name.lower().startswith(f"{instrument}_") for path in folder.glob("*")):
        raise UsageError(
            f"{folder} has no response files named {instrument}_BAND.txt. Check --instrument, "
            "or give that sensor's folder with --responses."
        )
    return folder


def _scores(cases: Cases, predict: Callable[[Cases], np.ndarray]) -> dict[str, Any]:
    error = predict(cases) - cases.lwup
    subsets = {name: error[select(cases)] for name, select in _SUBSETS.items()}
    return {
        name: {
            "cases": part.size,
            "bias": round(float(part.mean()), 2),
            "rmse": round(float(np.sqrt(np.mean(part**2))), 2),
        }
        for name, part in subsets.items()
        if part.size
    }


def _report(model: Model) -> str:
    centres = model.settings["band_centres_um"]
    rows = [
        f"  {name:<16}{score['cases']:>8,}{score['bias']:>+8.2f}{score['rmse']:>8.2f}"
        for name, score in model.scores.items()
    ]
    ranking = [
        f"  {name:<16}{rise:>8.1f}{'  used' if name in centres else ''}"
        for name, rise in model.settings["band_importance"].items()
    ]
    return "\n".join(
        [
            "Importance: the rise in a random forest's RMSE, W m-2, when an input is shuffled. "
            "Choose with --bands.",
            *ranking,
            f"Bands: {', '.join(f'{name} ({um:.2f} µm)' for name, um in centres.items())}",
            f"Trained on {model.settings['training_atmospheres']} atmospheres. "
            f"Errors in W m-2 on {model.settings['held_out_atmospheres']} from other sites, "
            "with other spectra (simulated):",
            f"  {'':<16}{'cases':>8}{'bias':>8}{'RMSE':>8}",
            *rows,
            f"Wrote {model.path}. Use it in a build with --set model=FILE.",
            *_missing_reader(model),
        ]
    )


def _missing_reader(model: Model) -> list[str]:
    readers = installed().swath_readers.values()
    if any(model.serves(instrument) for reader in readers for instrument in reader.instruments):
        return []
    return ["A build also needs a reader for this instrument: see docs/add-a-sensor.md."]
