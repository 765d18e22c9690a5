"""Spectral response files, and the field that each one describes."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lwcube._support.errors import InputError, UsageError
from lwcube.radiative._tables import read_two_columns

THERMAL = (5.9, 16.0)  # µm; at shorter wavelengths sunlight matters
_SUFFIXES = {".txt", ".csv", ".tsv", ".dat", ".srf", ".rsr"}
_NOT_BANDS = re.compile(r"\.|~\$|readme|manifest|licen[cs]e|notes", re.IGNORECASE)
_WAVENUMBER = re.compile(r"wave ?number|cm\W{0,2}[-−⁻][1¹]|1/cm", re.IGNORECASE)
_NANOMETRE = re.compile(r"(?<![a-z])nm(?![a-z])|nanomet", re.IGNORECASE)
_LAYOUT = "A response file has two columns: wavelength in µm, and response."


@dataclass(frozen=True, eq=False)
class Response:
    """A band's relative response at rising wavelengths in µm."""

    wavelength: np.ndarray
    response: np.ndarray

    @property
    def centre(self) -> float:
        """The mean wavelength, µm."""
        moment = np.trapezoid(self.wavelength * self.response, self.wavelength)
        return float(moment / np.trapezoid(self.response, self.wavelength))

    def at(self, wavelength: np.ndarray) -> np.ndarray:
        return np.interp(wavelength, self.wavelength, self.response, left=0, right=0)

    def weights(self, wavenumbers: np.ndarray) -> np.ndarray:
        """What to multiply a spectrum on rising `wavenumbers` (cm-1) by, for the band's mean."""
        fine = np.linspace(self.wavelength[0], self.wavelength[-1], 4000)
        position = np.interp(1e4 / fine, wavenumbers, np.arange(wavenumbers.size))
        below = np.minimum(position.astype(int), wavenumbers.size - 2)
        response, share = self.at(fine), position - below
        weights = np.bincount(below, response * (1 - share), wavenumbers.size)
        weights += np.bincount(below + 1, response * share, wavenumbers.size)
        return weights / weights.sum()


def read_response(path: str | os.PathLike[str]) -> Response:
    """One file. Nanometres and wavenumbers are converted, where the file shows that it has them."""
    header, table = read_two_columns(path, _LAYOUT)
    if table[:, 0].max() <= 1.05 < table[:, 1].min():
        table = table[:, ::-1]
    position, response = table.T
    if position.min() <= 0 or response.max() <= 0 or response.min() < -0.05 * response.max():
        raise InputError(path, "it has wavelengths or responses that are not positive", _LAYOUT)
    wavelength, first = np.unique(_micrometres(path, header, position), return_index=True)
    if len(np.unique(table, axis=0)) > first.size:
        cause = "it gives two responses at one wavelength"
        raise InputError(path, cause, "Give the mean over the band's detectors.")
    response = np.maximum(response[first], 0) / response.max()
    if max(response[0], response[-1]) > 0.5:
        cause = "the response ends above half its peak, so the file looks cut short"
        raise InputError(path, cause, "Give the whole band, down to near zero on both sides.")
    return Response(wavelength, response)


def _micrometres(path: str | os.PathLike[str], header: str, position: np.ndarray) -> np.ndarray:
    typical = np.median(position)
    if typical < 100:
        return position
    nanometres, wavenumbers = bool(_NANOMETRE.search(header)), bool(_WAVENUMBER.search(header))
    if nanometres != wavenumbers:
        return position / 1000 if nanometres else 1e4 / position
    if typical > 3000:
        return position / 1000
    cause = f"its first column, near {typical:g}, could be in nm or in cm-1"
    raise InputError(path, cause, "Name the unit in a header line, or convert it to µm.")


def field_name(band: str) -> str:
    """The field for a band's label or a file's stem: ``modis_aqua_b29`` gives ``radiance_29``."""
    band = band.strip().lower()
    if band.startswith("radiance_"):
        return band
    label = re.split(r"[_\s-]+", band)[-1]
    return "radiance_" + re.sub(r"^(band|ch|b)?0*(?=\d)", "", label)


def _files_by_field(folder: Path, instrument: str) -> dict[str, list[Path]]:
    if not folder.is_dir():
        raise InputError(folder, "it is not a folder", "Give the folder of response files.")
    paths = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in _SUFFIXES and not _NOT_BANDS.match(path.name)
    ]
    own = [path for path in paths if path.name.lower().startswith(f"{instrument}_")]
    files: dict[str, list[Path]] = defaultdict(list)
    for path in own or paths:
        files[field_name(path.stem)].append(path)
    for name, twins in files.items():
        if len(twins) > 1:
            cause = f"{twins[0].name} and {twins[1].name} both describe {name}"
            cause = cause if own else f"no file is named for {instrument}, and {cause}"
            raise InputError(folder, cause, f"Start this sensor's file names with {instrument}_.")
    # Two rows of detectors that make one band, like VIIRS's M16A and M16B.
    for name in {name[:-1] for name in files if re.search(r"\da$", name)} - set(files):
        if f"{name}b" in files:
            files[name] = files.pop(f"{name}a") + files.pop(f"{name}b")
    return dict(files)


def _mean(parts: Sequence[Response]) -> Response:
    wavelength = np.unique(np.concatenate([part.wavelength for part in parts]))
    return Response(wavelength, np.mean([part.at(wavelength) for part in parts], axis=0))


def _is_thermal(band: Response) -> bool:
    seen = band.wavelength[band.response > 0.02]
    return bool(THERMAL[0] <= seen[0] and seen[-1] <= THERMAL[1])


def read_responses(
    folder: str | os.PathLike[str], instrument: str, bands: Sequence[str | int] = ()
) -> dict[str, Response]:
    """The responses of `bands` by field name; with no bands, every thermal one, shortest first.

    If any file's name starts with the instrument's, the other files are passed over.
    """
    files = _files_by_field(Path(folder), instrument)
    names = [field_name(str(band)) for band in bands]
    if len(set(names)) < len(names):
        raise UsageError(f"A band is named twice in {', '.join(map(str, bands))}.")
    for name in names:
        if name not in files:
            cause = f"no response file describes {name} (found: {', '.join(files) or 'none'})"
            raise InputError(folder, cause, f"Add one named {name}.txt, or choose other --bands.")
    found = {name: _mean([read_response(path) for path in files[name]]) for name in names or files}
    limits = f"{THERMAL[0]:g} to {THERMAL[1]:g} µm"
    for name in names:
        if not _is_thermal(found[name]):
            cause = f"the band, at {found[name].centre:.3g} µm, reaches outside {limits}"
            raise InputError(files[name][0], cause, "Choose thermal bands with --bands.")
    names = names or sorted(
        (name for name in found if _is_thermal(found[name])), key=lambda name: found[name].centre
    )
    if not names:
        raise InputError(folder, f"it holds no response file for a band within {limits}", _LAYOUT)
    return {name: found[name] for name in names}
