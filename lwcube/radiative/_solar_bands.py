"""Sunlight, gases and cloud particles, averaged over spectral bands."""

import functools
import itertools
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import optimize

from lwcube._support.errors import InputError
from lwcube.radiative._solar_gases import AMOUNTS, EDGES, WAVELENGTHS, solar_spectra

_CLOUD_FILES = ("mie_droplet_scattering.nc", "baum-general-habit-mixture_ice_scattering.nc")


@dataclass(frozen=True)
class Gas:
    """A band's transmittance as a sum of exponentials, each of which obeys Beer's law."""

    coefficients: np.ndarray
    weights: np.ndarray

    @classmethod
    def fit(cls, transmittance: np.ndarray) -> "Gas":
        candidates = np.append(0, 1e-3 * 4.0 ** np.arange(11))
        weights, _ = optimize.nnls(np.exp(-np.outer(AMOUNTS, candidates)), transmittance)
        kept = weights > 1e-4
        return cls(candidates[kept], weights[kept] / weights[kept].sum())

    def transmittance(self, amount: np.ndarray) -> np.ndarray:
        return np.exp(-amount[..., None] * self.coefficients) @ self.weights


@dataclass(frozen=True)
class Particles:
    """Cloud optics by effective radius in µm. Extinction is relative to that at 0.65 µm."""

    radius: np.ndarray
    extinction: np.ndarray
    scattering_albedo: np.ndarray
    asymmetry: np.ndarray

    def at(self, radius: np.ndarray) -> np.ndarray:
        columns = self.extinction, self.scattering_albedo, self.asymmetry
        return np.stack([np.interp(radius, self.radius, column) for column in columns])


@dataclass(frozen=True)
class Band:
    """One spectral interval: its mean wavelength in µm, and its sunlight in W m-2 at 1 AU.

    Amounts are cm of water vapour, atm-cm of ozone, and sea-level air masses of the mixed gases.
    """

    wavelength: float
    irradiance: float
    vapour: Gas
    ozone: Gas
    mixed: Gas
    droplets: Particles
    ice: Particles


class SolarOptics:
    """Makes bands. `folder` holds ecRad's tables of droplet and ice scattering."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._clouds = [_read_cloud_table(Path(folder) / name) for name in _CLOUD_FILES]

    def band(self, wavelength: ArrayLike, response: ArrayLike) -> Band:
        """The band of a sensor with this response at increasing wavelengths in µm."""
        spectra = solar_spectra()
        response = np.interp(WAVELENGTHS, np.asarray(wavelength), np.asarray(response), 0, 0)
        sunlight = spectra["sunlight"] * response
        if sunlight.sum() <= 0:
            raise ValueError("The response must lie between 0.3 and 4 µm.")
        weights = sunlight / sunlight.sum()
        vapour, ozone, mixed = (
            Gas.fit(spectra[gas] @ weights) for gas in ("vapour", "ozone", "mixed")
        )
        # Clouds meet the light that vapour leaves.
        surviving = weights * spectra["vapour"][np.searchsorted(AMOUNTS, 1)]
        droplets, ice = (_average(table, surviving / surviving.sum()) for table in self._clouds)
        return Band(
            float(WAVELENGTHS @ weights), sunlight.sum(), vapour, ozone, mixed, droplets, ice
        )

    @functools.cached_property
    def broadband(self) -> tuple[Band, ...]:
        """Sixteen bands that cover 0.3 to 4 µm."""
        return tuple(self.band(edges, (1, 1)) for edges in itertools.pairwise(EDGES))


def _read_cloud_table(path: Path) -> xr.Dataset:
    try:
        table = xr.load_dataset(path).swap_dims(wavenumber="wavelength")
        table = table[
            ["mass_extinction_coefficient", "single_scattering_albedo", "asymmetry_factor"]
        ]
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            path,
            f"cannot be read as a table of cloud optics ({error})",
            "Take the file of this name from the data folder of ECMWF's ecRad.",
        ) from error
    return table.astype(float).sortby("wavelength").interp(wavelength=WAVELENGTHS * 1e-6)


def _average(table: xr.Dataset, weights: np.ndarray) -> Particles:
    extinction = table.mass_extinction_coefficient.values
    # A thick cloud's absorption goes as the root of the co-albedo.
    root = np.sqrt(np.maximum(1 - table.single_scattering_albedo.values, 0)) @ weights
    return Particles(
        table.effective_radius.values * 1e6,
        extinction @ weights / extinction[:, np.searchsorted(WAVELENGTHS, 0.65)],
        1 - root**2,
        table.asymmetry_factor.values @ weights,
    )
