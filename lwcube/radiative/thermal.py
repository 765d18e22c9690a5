"""Clear-sky thermal radiative transfer by LOWTRAN 7, which needs the `train` extra and gfortran.

LOWTRAN gives what the air does. The surface is applied afterwards in NumPy, as a Lambertian
emitter, so that one run serves any number of surfaces::

    air = simulate_air(profiles, view_zeniths=[0, 30, 60])
    band = read_responses(folder, "modis_aqua", [31])["radiance_31"]
    transmittance = air.transmittance @ band.weights(VIEW_WAVENUMBERS)

Radiances are in W m-2 sr-1 µm-1, and fluxes in W m-2 over the whole thermal spectrum.
"""

import hashlib
import os
import zipfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from lwcube._support.output_files import replacing
from lwcube.physics import planck
from lwcube.physics.longwave import emission
from lwcube.radiative import _lowtran
from lwcube.radiative._profiles import Profile, read_tigr
from lwcube.radiative._responses import Response, read_responses

__all__ = [
    "VIEW_WAVENUMBERS",
    "WAVENUMBERS",
    "Air",
    "Profile",
    "Response",
    "read_responses",
    "read_tigr",
    "simulate_air",
]

WAVENUMBERS = np.arange(10.0, 2501, _lowtran.STEP)
"""Where the sky and the surface are sampled, cm-1."""

_IN_VIEW = (WAVENUMBERS >= 620) & (WAVENUMBERS <= 1700)
VIEW_WAVENUMBERS = WAVENUMBERS[_IN_VIEW]
"""Where the view from space is sampled, cm-1."""

_WAVELENGTHS = (1e4 / WAVENUMBERS).astype(np.float32)
_TO_FLUX = (np.pi * 1e4 / WAVENUMBERS**2 * _lowtran.STEP).astype(np.float32)
_nodes, _weights = np.polynomial.legendre.leggauss(3)
_SKY_COSINES = (_nodes + 1) / 2
_SKY_WEIGHTS = _weights * _SKY_COSINES


@dataclass(frozen=True, eq=False)
class Air:
    """What some atmospheres transmit and emit.

    Attributes
    ----------
    view_zeniths
        At the ground, in degrees, rising.
    transmittance, path_radiance
        Between the ground and space: (atmospheres, view zeniths, `VIEW_WAVENUMBERS`).
    sky_radiance
        At the ground, as a cosine-weighted mean over the sky: (atmospheres, `WAVENUMBERS`).
    """

    view_zeniths: np.ndarray
    transmittance: np.ndarray
    path_radiance: np.ndarray
    sky_radiance: np.ndarray

    @property
    def lwdn(self) -> np.ndarray:
        """Downwelling longwave at the ground of each atmosphere."""
        return self.sky_radiance @ _TO_FLUX

    def observe(
        self,
        bands: Sequence[Response],
        atmosphere: np.ndarray,
        view_zenith: np.ndarray,
        skin_temperature: np.ndarray,
        emissivity: np.ndarray | float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Band radiances from space (bands, cases), and the surface's LWUP (cases,).

        Each case has an atmosphere's index, an angle within `view_zeniths`, a temperature in K
        and an emissivity that broadcasts to (cases, `WAVENUMBERS`).
        """
        black = planck.radiance(_WAVELENGTHS, skin_temperature.astype(np.float32)[:, None])
        deficit = (1 - emissivity) * (black - self.sky_radiance[atmosphere])
        lwup = emission(skin_temperature) - deficit @ _TO_FLUX

        secants, secant = (1 / np.cos(np.radians(a)) for a in (self.view_zeniths, view_zenith))
        position = np.interp(secant, secants, np.arange(secants.size))
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        leaving = (black - deficit)[:, _IN_VIEW]
        weights = np.array([band.weights(VIEW_WAVENUMBERS) for band in bands], np.float32)
        steep, slant = (
            weights @ (leaving * self.transmittance[at] + self.path_radiance[at]).T
            for at in ((atmosphere, below), (atmosphere, above))
        )
        return steep + (position - below) * (slant - steep), lwup


def simulate_air(
    profiles: Sequence[Profile],
    view_zeniths: Sequence[float] = (),
    *,
    haze: bool = True,
    progress: Callable[[], object] | None = None,
) -> Air:
    """Run LOWTRAN on every core, or fetch the result of the same run from the cache.

    `haze` adds its rural aerosol with 23 km of visibility. CO2 is 400 ppm. `progress` is called
    as each profile is done.
    """
    angles = sorted(view_zeniths)
    looks = [(angle, VIEW_WAVENUMBERS, True) for angle in angles]
    looks += [(angle, WAVENUMBERS, False) for angle in np.degrees(np.arccos(_SKY_COSINES))]
    decks = [
        [_lowtran.deck(profile, a, v, from_space=down, haze=haze) for a, v, down in looks]
        for profile in profiles
    ]
    program = _lowtran.program()
    key = hashlib.sha256(repr((program.name, decks)).encode()).hexdigest()[:24]
    cached = _lowtran.cache_folder() / f"air-{key}.npz"
    try:
        with cached.open("rb") as file, np.load(file) as stored:
            return Air(**stored)
    except (OSError, EOFError, TypeError, ValueError, zipfile.BadZipFile):
        pass

    def run(cards: list[str]) -> list[np.ndarray]:
        spectra = [_lowtran.look(program, c, v) for c, (_, v, _) in zip(cards, looks, strict=True)]
        if progress is not None:
            progress()
        return spectra

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(run, decks))
    views = np.array([spectra[: len(angles)] for spectra in results], np.float32)
    views = views.reshape(len(profiles), len(angles), 2, VIEW_WAVENUMBERS.size)
    skies = np.array([spectra[len(angles) :] for spectra in results])[:, :, 1]
    sky = (_SKY_WEIGHTS @ skies).astype(np.float32)
    air = Air(np.array(angles, float), views[:, :, 0], views[:, :, 1], sky)
    with replacing(cached) as partial, partial.open("wb") as output:
        np.savez(output, **vars(air))
    return air
