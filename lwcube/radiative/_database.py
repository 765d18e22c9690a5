"""The simulation database that LWUP models are fitted to, after Jiao et al. (2015) section 3.1.

- Air. Profiles pass the paper's five criteria below 100 hPa. One within 2 K of another in
  temperature, and 4 K in dew point, is dropped. Half are copied with the ground raised to as much
  as 6 km. Warm ones are copied with a tenth to a half of their vapour, for the hot deserts that
  launch sites miss. They are weighted by the area of their zone of latitude.
- Skin temperature is the air's ± 10 K (± 4 K on water). Half of the land is warmed further, as by
  the Sun: by up to 20 K in hot air, and more on high ground. Sand seas are from 8 K under the air
  to 30 K over it.
- Radiances are at view zeniths to 70°, with rural haze and 400 ppm of CO2. They carry 0.1 K of
  noise in the window and 0.5 K outside it, in testing as in training.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lwcube._support.errors import InputError, UsageError
from lwcube._support.progress import Progress
from lwcube.physics import planck
from lwcube.radiative._cases import Cases
from lwcube.radiative._profiles import passes_screening, read_rfmip, thin
from lwcube.radiative._surfaces import Library, Surfaces
from lwcube.radiative.thermal import Air, Profile, Response, read_tigr, simulate_air

_VIEW_ZENITHS = (0, 30, 45, 53, 60, 65, 70)
_ZONE_EDGES = (30, 60)
_ZONE_AREAS = np.array([0.5, 0.366, 0.134])
_COPY_WEIGHT = 0.4  # of a raised or dried copy, beside a real sounding
_FEWEST_ATMOSPHERES = 24
_CASES_AT_ONCE = 1024
_COLDEST_SAND, _SAND_LATITUDE = 273.15, 50
_PROFILE_SETS: Mapping[str, tuple[Callable[[Path], list[Profile]], str]] = {
    "*rfmip*.nc": (read_rfmip, "RFMIP 1.2 present-day profiles (University of Colorado)"),
    "*tigr*43lev*.dsf": (
        read_tigr,
        "TIGR-2000 v1.2 soundings (Laboratoire de Météorologie Dynamique)",
    ),
}


def physics_folder(root: str | os.PathLike[str]) -> Path:
    """The folder of the full simulation's inputs: `root`, or its ``physics``."""
    remedy = "docs/training.md says what it holds and where to get each part."
    for folder in (Path(root, "physics"), Path(root)):
        if (folder / "profiles").is_dir():
            return folder
    raise InputError(root, "it is not a folder that has profiles/ or physics/profiles/", remedy)


@dataclass(frozen=True, eq=False)
class Database:
    """Atmospheres and surfaces, each parted into those to train on and those held out.

    `ground` has a row for each atmosphere: its lowest temperature, latitude and elevation.
    `surfaces` are those to train on, then those held out.
    """

    ground: np.ndarray
    held_out: np.ndarray
    weights: np.ndarray
    air: Air
    surfaces: tuple[Surfaces, Surfaces]
    sources: Sequence[str]

    @classmethod
    def build(cls, folder: Path, atmospheres: int | None = None) -> Database:
        """Screen and thin the profiles in `folder`, add raised and dried copies, and run LOWTRAN.

        `atmospheres` caps their number, for a quick trial.
        """
        soundings, sources = _read_profiles(folder / "profiles")
        library = Library.read(folder / "emissivity" / "ecostress")
        rng = np.random.default_rng(0)
        profiles, weights = _with_copies(soundings, rng)
        ground = np.array([(p.temperature[0], p.lat, p.elevation) for p in profiles])
        held_out = np.array([_is_held_out(p) for p in profiles])
        groups = _groups(ground, held_out)
        if not all(map(len, groups)):
            cause = "too few clear profiles to train and test in each zone of latitude"
            raise InputError(folder / "profiles", cause, "Add TIGR's; see docs/training.md.")
        kept, weights = _choose(groups, weights, atmospheres, rng)
        sources += [
            f"{len(library)} spectra of the ECOSTRESS library (JPL/Caltech)",
            "LOWTRAN 7 (Air Force Geophysics Laboratory)",
        ]
        air = _simulate([profiles[index] for index in kept])
        return cls(ground[kept], held_out[kept], weights, air, library.split(), sources)

    def fewer(self, atmospheres: int) -> Database:
        """About so many of the atmospheres, for a quick trial."""
        groups = _groups(self.ground, self.held_out)
        kept, weights = _choose(groups, self.weights, atmospheres, np.random.default_rng(0))
        spectra = self.air.transmittance, self.air.path_radiance, self.air.sky_radiance
        air = Air(self.air.view_zeniths, *(values[kept] for values in spectra))
        ground, held_out = self.ground[kept], self.held_out[kept]
        return replace(self, ground=ground, held_out=held_out, weights=weights, air=air)

    def cases(
        self,
        bands: Sequence[Response],
        count: int,
        rng: np.random.Generator,
        *,
        held_out: bool = False,
        view_zeniths: tuple[float, float] = (0, 70),
        sand: bool = False,
    ) -> Cases:
        """Random pixels, with noise. Held-out ones share no site or spectrum with the others.

        With `sand`, they are all of sand seas, within 50° of the equator and above freezing.
        """
        surfaces = self.surfaces[held_out]
        weights = self.weights * (self.held_out == held_out)
        if sand:
            temperature, lat, _ = self.ground.T
            weights = weights * (temperature > _COLDEST_SAND) * (abs(lat) < _SAND_LATITUDE)
        atmosphere = rng.choice(weights.size, count, p=weights / weights.sum())
        temperature, lat, elevation = self.ground[atmosphere].T
        angle = rng.uniform(*view_zeniths, count)
        radiances, lwup = np.empty((len(bands), count)), np.empty(count)
        for start in range(0, count, _CASES_AT_ONCE):
            part = slice(start, start + _CASES_AT_ONCE)
            if sand:
                surface = surfaces.draw_sand(temperature[part], rng)
            else:
                surface = surfaces.draw(temperature[part], elevation[part], rng)
            seen = self.air.observe(bands, atmosphere[part], angle[part], *surface)
            radiances[:, part], lwup[part] = seen
        noisy = [_with_noise(*pair, rng) for pair in zip(radiances, bands, strict=True)]
        return Cases(np.array(noisy), angle, lat, elevation, lwup)


def _groups(ground: np.ndarray, held_out: np.ndarray) -> list[np.ndarray]:
    """The atmospheres to train on, then those held out, of each zone of latitude in turn."""
    zones = np.digitize(abs(ground[:, 1]), _ZONE_EDGES)
    return [np.flatnonzero(2 * zones + held_out == group) for group in range(6)]


def _choose(
    groups: list[np.ndarray], weights: np.ndarray, atmospheres: int | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """About so many atmospheres, or all, and their weights."""
    if atmospheres is not None and atmospheres < _FEWEST_ATMOSPHERES:
        raise UsageError(f"--atmospheres must be at least {_FEWEST_ATMOSPHERES}.")
    if atmospheres is not None and atmospheres < weights.size:
        caps = [atmospheres // 4, atmospheres // 12] * 3
        groups = [rng.permutation(g)[:cap] for g, cap in zip(groups, caps, strict=True)]
    # Soundings crowd the Arctic, so each zone is weighted by its area.
    shares = [
        weights[group] * (area / weights[group].sum())
        for group, area in zip(groups, _ZONE_AREAS.repeat(2), strict=True)
    ]
    return np.concatenate(groups), np.concatenate(shares)


def _read_profiles(folder: Path) -> tuple[list[Profile], list[str]]:
    profiles: list[Profile] = []
    sources = []
    for pattern, (read, credit) in _PROFILE_SETS.items():
        paths = [
            path for path in sorted(folder.iterdir()) if Path(path.name.lower()).match(pattern)
        ]
        paths = [path for path in paths if not path.name.startswith(".")]
        profiles += [profile for path in paths for profile in read(path)]
        sources += [credit] * bool(paths)
    clear = list(filter(passes_screening, profiles))
    if not clear:
        cause = f"it has no clear profile in a file named {' or '.join(_PROFILE_SETS)}"
        raise InputError(folder, cause, "docs/training.md says where to get them.")
    return thin(clear), sources


def _with_copies(
    soundings: Sequence[Profile], rng: np.random.Generator
) -> tuple[list[Profile], np.ndarray]:
    """The soundings, and copies for what launch sites miss, with a weight for each.

    Those are high ground and hot deserts. Without dry copies, the fits take a desert's
    reversed split window for a cold surface under warmer air, and read low.
    """
    raised = [p.above(rng.uniform(p.elevation, 6000)) for p in soundings[::2]]
    warm = [p for p in soundings if p.temperature[0] > 285]
    dried = [replace(p, water=p.water * rng.uniform(0.1, 0.5)) for p in warm]
    weighted = [(profile, 1.0) for profile in soundings]
    weighted += [(copy, _COPY_WEIGHT) for copy in raised + dried if passes_screening(copy)]
    return [profile for profile, _ in weighted], np.array([weight for _, weight in weighted])


def _is_held_out(profile: Profile) -> bool:
    """One box of 10° in four, so that a station's soundings all fall on one side."""
    return (profile.lon % 360 // 10 + 2 * (profile.lat // 10)) % 4 == 0


def _simulate(profiles: Sequence[Profile]) -> Air:
    with Progress().stage("Running LOWTRAN 7", len(profiles)) as advance:
        return simulate_air(profiles, _VIEW_ZENITHS, progress=advance)


def _with_noise(radiance: np.ndarray, band: Response, rng: np.random.Generator) -> np.ndarray:
    """Add noise, so that no fit leans on a difference finer than a real sensor gives.

    In the window it is 0.1 K at 300 K, just above MODIS's and VIIRS's NEΔT. Outside it is
    0.5 K, twice band 33's, since LOWTRAN's 20 cm-1 resolution is coarse for such bands.
    """
    kelvin = 0.1 if 8 < band.centre < 9.2 or 10.2 < band.centre < 12.6 else 0.5
    noise = planck.radiance(band.centre, 300 + kelvin) - planck.radiance(band.centre, 300.0)
    return radiance + rng.normal(0, noise, radiance.size)
