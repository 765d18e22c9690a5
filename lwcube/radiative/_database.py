"""The simulation database that LWUP models are fitted to, after Jiao et al. (2015) section 3.1."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import Progress

from lwcube._errors import InputError, UsageError
from lwcube.physics import planck
from lwcube.radiative._profiles import passes_screening, read_rfmip, thin
from lwcube.radiative._surfaces import Library
from lwcube.radiative.fitting import Cases
from lwcube.radiative.thermal import Air, Profile, Response, read_tigr, simulate_air

_VIEW_ZENITHS = (0, 30, 45, 53, 60, 65, 70)
_ZONE_EDGES = (30, 60)
_ZONE_AREAS = np.array([0.5, 0.366, 0.134])
_COPY_WEIGHT = 0.4  # of a raised or dried copy, beside a real sounding
_FEWEST_ATMOSPHERES = 24
_CASES_AT_ONCE = 1024

_PROFILE_SETS: Mapping[str, tuple[Callable[[Path], list[Profile]], str]] = {
    "*rfmip*.nc": (read_rfmip, "RFMIP 1.2 present-day profiles (University of Colorado)"),
    "*tigr*43lev*.dsf": (
        read_tigr,
        "TIGR-2000 v1.2 soundings (Laboratoire de Météorologie Dynamique)",
    ),
}


def physics_folder(given: str | os.PathLike[str] | None = None) -> Path:
    """The folder of training inputs: `given` or ``LWCUBE_REFERENCE_DATA``, or its ``physics``."""
    root = given or os.environ.get("LWCUBE_REFERENCE_DATA")
    remedy = "docs/training.md says what it holds and where to get each part."
    if not root:
        raise UsageError(
            "Training needs a folder of atmospheric profiles and emissivity spectra. Name it "
            f"with --data or LWCUBE_REFERENCE_DATA; {remedy}"
        )
    for folder in (Path(root, "physics"), Path(root)):
        if (folder / "profiles").is_dir():
            return folder
    raise InputError(root, "it is not a folder that has profiles/ or physics/profiles/", remedy)


@dataclass(frozen=True, eq=False)
class Database:
    """Atmospheres and surfaces, each parted into those to train on and those held out."""

    profiles: Sequence[Profile]
    held_out: np.ndarray
    weights: np.ndarray
    air: Air
    library: Library
    sources: Sequence[str]

    @classmethod
    def build(cls, folder: Path, atmospheres: int | None = None) -> Database:
        """Screen and thin the profiles in `folder`, add raised and dried copies, and run LOWTRAN.

        `atmospheres` caps their number, for a quick trial.
        """
        if atmospheres is not None and atmospheres < _FEWEST_ATMOSPHERES:
            raise UsageError(f"--atmospheres must be at least {_FEWEST_ATMOSPHERES}.")
        soundings, sources = _read_profiles(folder / "profiles")
        library = Library.read(folder / "emissivity" / "ecostress")
        rng = np.random.default_rng(0)
        profiles, weights = _with_copies(soundings, rng)
        zones = np.digitize([abs(p.lat) for p in profiles], _ZONE_EDGES)
        held_out = np.array([_is_held_out(p) for p in profiles])
        groups = [np.flatnonzero(2 * zones + held_out == group) for group in range(6)]
        if not all(map(len, groups)):
            cause = "too few clear profiles to train and test in each zone of latitude"
            raise InputError(folder / "profiles", cause, "Add TIGR's; see docs/training.md.")
        if atmospheres is not None and atmospheres < len(profiles):
            caps = [atmospheres // 4, atmospheres // 12] * 3
            groups = [rng.permutation(g)[:cap] for g, cap in zip(groups, caps, strict=True)]
        # Soundings crowd the Arctic, so each zone is weighted by its area.
        for group in groups:
            weights[group] *= _ZONE_AREAS[zones[group]] / weights[group].sum()
        kept = np.concatenate(groups)
        profiles = [profiles[index] for index in kept]
        sources += [
            f"{len(library)} spectra of the ECOSTRESS library (JPL/Caltech)",
            "LOWTRAN 7 (Air Force Geophysics Laboratory)",
        ]
        return cls(profiles, held_out[kept], weights[kept], _simulate(profiles), library, sources)

    def cases(
        self,
        bands: Sequence[Response],
        count: int,
        rng: np.random.Generator,
        *,
        held_out: bool = False,
        view_zeniths: tuple[float, float] = (0, 70),
    ) -> Cases:
        """Random pixels, with noise. Held-out ones share no site or spectrum with the others."""
        library = self.library.split()[held_out]
        weights = self.weights * (self.held_out == held_out)
        atmosphere = rng.choice(weights.size, count, p=weights / weights.sum())
        columns = np.array([(p.temperature[0], p.lat, p.elevation) for p in self.profiles])
        temperature, lat, elevation = columns[atmosphere].T
        angle = rng.uniform(*view_zeniths, count)
        radiances, lwup = np.empty((len(bands), count)), np.empty(count)
        for start in range(0, count, _CASES_AT_ONCE):
            part = slice(start, start + _CASES_AT_ONCE)
            surface = library.draw(temperature[part], elevation[part], rng)
            seen = self.air.observe(bands, atmosphere[part], angle[part], *surface)
            radiances[:, part], lwup[part] = seen
        noisy = [_with_noise(*pair, rng) for pair in zip(radiances, bands, strict=True)]
        return Cases(np.array(noisy), angle, lat, elevation, lwup)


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
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Running LOWTRAN 7", total=len(profiles))
        return simulate_air(profiles, _VIEW_ZENITHS, progress=lambda: bar.advance(task))


def _with_noise(radiance: np.ndarray, band: Response, rng: np.random.Generator) -> np.ndarray:
    """Add noise, so that no fit leans on a difference finer than a real sensor gives.

    In the window it is 0.1 K at 300 K, just above MODIS's and VIIRS's NEΔT. Outside it is
    0.5 K, twice band 33's, since LOWTRAN's 20 cm-1 resolution is coarse for such bands.
    """
    kelvin = 0.1 if 8 < band.centre < 9.2 or 10.2 < band.centre < 12.6 else 0.5
    noise = planck.radiance(band.centre, 300 + kelvin) - planck.radiance(band.centre, 300.0)
    return radiance + rng.normal(0, noise, radiance.size)
