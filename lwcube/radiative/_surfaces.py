"""Pixels' surfaces: library spectra, mixed in about the shares that the Earth has them.

A pixel mixes two spectra. The shares are our estimate, with the sea scaled down. Sand seas are a
further 8% of the training, within 50° of the equator: a soil with the features of a quartz-rich
spectrum, deepened until 8.6 µm is 0.08 to 0.38 less emissive than 11 µm.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lwcube._support.errors import InputError
from lwcube.radiative._tables import read_two_columns
from lwcube.radiative.thermal import WAVENUMBERS

# The start of an ECOSTRESS file's name, and its material. The first match counts.
_MATERIALS = {
    "vegetation.": "leaf",
    "nonphotosyntheticvegetation.": "litter",
    "soil.": "soil",
    "rock.": "rock",
    "manmade.": "paving",
    "water.snow.": "snow",
    "water.frost.": "snow",
    "water.ice.": "snow",
    "water.": "water",
}
# Each kind of pixel: its share, its two materials, and the range of the first one's cover.
# Open water is scaled down from its true share, because it varies little and is easy to fit.
_KINDS = {
    "water": (0.20, "water", "water", (1.0, 1.0)),
    "forest": (0.24, "leaf", "litter", (0.6, 1.0)),
    "grass and crops": (0.26, "leaf", "soil", (0.2, 1.0)),
    "dry shrubland": (0.14, "litter", "soil", (0.1, 0.8)),
    "desert": (0.13, "soil", "rock", (0.4, 1.0)),
    "bare rock": (0.02, "rock", "soil", (0.4, 1.0)),
    "town": (0.01, "paving", "leaf", (0.4, 1.0)),
    "snow": (0.0, "snow", "litter", (0.7, 1.0)),
}
_SAND = "sand sea"
KINDS = (*_KINDS, _SAND)
_WATER, _SNOW = list(_KINDS).index("water"), list(_KINDS).index("snow")
_FREEZING = 273.15
_HOTTEST_SKIN = 345.0
# Quartz reflects strongly near 8.6 µm, and hardly at all near 11 µm.
_QUARTZ_DIP, _WINDOW = (np.abs(1e4 / WAVENUMBERS - um) < 0.25 for um in (8.6, 11.0))
_LEAST_DIP, _DEEPEST_SAND = 0.08, 0.38
_LAYOUT = "Give the ECOSTRESS library's own .spectrum.txt files."


def _read_spectrum(path: Path) -> np.ndarray | None:
    """Emissivity on `WAVENUMBERS`, held level past its ends; None if it misses the window."""
    _, table = read_two_columns(path, _LAYOUT)
    wavelength, reflectance = table[table[:, 0].argsort()].T
    if wavelength[0] > 7 or wavelength[-1] < 12.5:
        return None
    return np.clip(1 - np.interp(1e4 / WAVENUMBERS, wavelength, reflectance) / 100, 0, 1)


class Surfaces(ABC):
    """Gives pixels their skin temperatures and emissivity spectra."""

    @abstractmethod
    def mix(self, kind: str, count: int, rng: np.random.Generator) -> np.ndarray:
        """Emissivity (count, `WAVENUMBERS`) of random pixels of one of `KINDS`."""

    def draw(
        self, air_temperature: np.ndarray, elevation: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """A skin temperature and an emissivity spectrum under each of these airs."""
        count = air_temperature.size
        kind = rng.choice(len(_KINDS), count, p=[share for share, *_ in _KINDS.values()])
        # Jiao varies a retrieved skin temperature by 10 K each way. A sounding has only the
        # air's, so half of the land is first warmed as by the Sun: more where hot or high.
        strongest = np.interp(air_temperature, [250, 300], [3, 20]) + elevation / 400
        sunlit = rng.uniform(0, strongest) * (rng.random(count) < 0.5)
        spread = rng.uniform(-10, 10, count)
        sea = air_temperature + 0.4 * spread
        kind[(kind == _WATER) & (sea < _FREEZING - 2)] = _SNOW
        skin = np.where(kind == _WATER, sea, air_temperature + spread + sunlit)
        kind[(kind != _WATER) & (skin < _FREEZING) & (rng.random(count) < 0.6)] = _SNOW

        emissivity = np.empty((count, WAVENUMBERS.size), np.float32)
        for index, name in enumerate(_KINDS):
            emissivity[kind == index] = self.mix(name, int(np.sum(kind == index)), rng)
        return np.minimum(skin, _HOTTEST_SKIN), emissivity

    def draw_sand(
        self, air_temperature: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `draw`, for sand seas: from 8 K under the air at night to 30 K over it by day."""
        emissivity = self.mix(_SAND, air_temperature.size, rng)
        skin = air_temperature + rng.uniform(-8, 30, air_temperature.size)
        return np.minimum(skin, _HOTTEST_SKIN), emissivity


@dataclass(frozen=True)
class Mixtures(Surfaces):
    """Pixels that are already mixed: (pixels, `WAVENUMBERS`) of each of `KINDS`."""

    spectra: Mapping[str, np.ndarray]

    def mix(self, kind: str, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.choice(self.spectra[kind], count)


@dataclass(frozen=True)
class Library(Surfaces):
    """Emissivity spectra (spectra, `WAVENUMBERS`), by material."""

    spectra: Mapping[str, np.ndarray]

    @classmethod
    def read(cls, folder: Path) -> Library:
        found = defaultdict(list)
        for path in sorted(folder.glob("*.spectrum.txt")):
            matches = [m for start, m in _MATERIALS.items() if path.name.lower().startswith(start)]
            if matches and (spectrum := _read_spectrum(path)) is not None:
                found[matches[0]].append(spectrum)
        scarce = [m for m in dict.fromkeys(_MATERIALS.values()) if len(found[m]) < 2]
        if scarce:
            raise InputError(
                folder,
                f"it has fewer than two thermal spectra of {', '.join(scarce)}",
                "Add them from the ECOSTRESS spectral library; see docs/training.md.",
            )
        return cls({name: np.array(spectra, np.float32) for name, spectra in found.items()})

    def __len__(self) -> int:
        return sum(map(len, self.spectra.values()))

    def split(self) -> tuple[Library, Library]:
        """Spectra to train on, and every fourth of each material to test on."""
        held = slice(1, None, 4)
        return (
            Library({name: np.delete(rows, held, axis=0) for name, rows in self.spectra.items()}),
            Library({name: rows[held] for name, rows in self.spectra.items()}),
        )

    def mix(self, kind: str, count: int, rng: np.random.Generator) -> np.ndarray:
        if kind == _SAND:
            return self._sand(count, rng)
        _, first, second, covers = _KINDS[kind]
        cover = rng.uniform(*covers, (count, 1)).astype(np.float32)
        one, other = (self._sample(material, count, rng) for material in (first, second))
        return cover * one + (1 - cover) * other

    def _sand(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Sand seas, which the library hardly has.

        Each is a soil with the features of a quartz-rich spectrum, deepened as coarse grains
        deepen them.
        """
        soils = self.spectra["soil"]
        ground = np.vstack([soils, self.spectra["rock"]])
        dips = ground[:, _WINDOW].mean(axis=1) - ground[:, _QUARTZ_DIP].mean(axis=1)
        rich = rng.choice(np.flatnonzero(dips >= min(_LEAST_DIP, dips.max())), count)
        cover = rng.uniform(_LEAST_DIP, _DEEPEST_SAND, count) / np.maximum(dips[rich], _LEAST_DIP)
        soil = rng.choice(soils, count)
        return (soil + cover[:, None].astype(np.float32) * (ground[rich] - soil)).clip(0.4, 1)

    def _sample(self, material: str, size: int, rng: np.random.Generator) -> np.ndarray:
        spectra = rng.choice(self.spectra[material], size)
        if material in ("leaf", "litter"):
            # A canopy traps much of what one leaf, as the library measures it, reflects.
            return 1 - (1 - spectra) * rng.uniform(0.3, 0.8, (size, 1)).astype(np.float32)
        return spectra
