"""Emission by the ground and by clear air. Temperatures are in K and fluxes in W m-2.

Arguments broadcast, and a float32 array stays float32 beside a Python number.
"""

import numpy as np

__all__ = [
    "PRATA_COLUMN",
    "SIGMA",
    "air_emissivity",
    "broadband_emissivity",
    "column_emissivity",
    "emission",
    "land_cover_emissivity",
]

SIGMA = 5.670374419e-8
PRATA_COLUMN = 46.5
"""Prata's column of vapour in cm is this times vapour pressure in hPa over air temperature in K."""

# Means of ECOSTRESS library spectra (JPL/Caltech) over 8 to 13.5 µm, weighted at 295 K.
_CONIFER, _BROADLEAF, _GRASS, _DRY_PLANT = 0.991, 0.977, 0.983, 0.963
_SOIL, _ROCK, _PAVING, _SNOW, _WATER = 0.960, 0.915, 0.947, 0.986, 0.985

# Each IGBP class as an even mixture of those materials. The mixtures are lwcube's assumption.
_MIXTURES = {
    1: (_CONIFER,),  # evergreen needleleaf forest
    2: (_BROADLEAF,),  # evergreen broadleaf forest
    3: (_CONIFER, _DRY_PLANT),  # deciduous needleleaf forest
    4: (_BROADLEAF, _DRY_PLANT),  # deciduous broadleaf forest
    5: (_CONIFER, _BROADLEAF, _DRY_PLANT),  # mixed forest
    6: (_BROADLEAF, _DRY_PLANT, _SOIL),  # closed shrubland
    7: (_DRY_PLANT, _SOIL),  # open shrubland
    8: (_BROADLEAF, _GRASS, _DRY_PLANT),  # woody savanna
    9: (_BROADLEAF, _GRASS, _DRY_PLANT, _SOIL),  # savanna
    10: (_GRASS, _DRY_PLANT, _SOIL),  # grassland
    11: (_GRASS, _WATER),  # wetland
    12: (_GRASS, _SOIL),  # cropland
    13: (_PAVING, _BROADLEAF),  # urban
    14: (_GRASS, _SOIL, _BROADLEAF),  # cropland and natural mosaic
    15: (_SNOW,),  # snow and ice
    16: (_SOIL, _ROCK),  # barren
    17: (_WATER,),  # water
}
_BY_CLASS = np.array([np.nan, *map(np.mean, _MIXTURES.values())], np.float32)


def emission(temperature: np.ndarray | float, emissivity: np.ndarray | float = 1.0) -> np.ndarray:
    """Flux in W m-2 from a grey body, ε σ T⁴, with T in K and ε from 0 to 1."""
    return np.square(temperature * temperature) * SIGMA * emissivity


def air_emissivity(
    air_temperature: np.ndarray | float, vapour_pressure: np.ndarray | float
) -> np.ndarray:
    """Clear-sky emissivity from screen-level temperature in K and vapour pressure in hPa.

    Prata's (1996) formula, as Zeng et al. (2020) give it in eq. 6 and 7,
    doi:10.1109/JSTARS.2020.2992472.
    """
    return column_emissivity(PRATA_COLUMN * vapour_pressure / air_temperature)  # eq. 7


def column_emissivity(water_vapour: np.ndarray | float) -> np.ndarray:
    """Clear-sky emissivity from the column of water vapour in cm.

    Prata's (1996) formula, as Zeng et al. (2020) give it in eq. 6. It runs from 0.67 in dry air
    towards 1, and goes with the air's temperature at screen level.
    """
    return 1 - (1 + water_vapour) * np.exp(-np.sqrt(1.2 + 3 * water_vapour))


def broadband_emissivity(
    emissivity_11um: np.ndarray | float, emissivity_12um: np.ndarray | float
) -> np.ndarray:
    """Broadband emissivity from that of MODIS bands 31 and 32, capped at 1.

    Verma et al. (2016) eq. 2, doi:10.3390/rs8090739, where 1.307 is a misprint of 1.037. It is
    meant for land, whose band emissivities are above about 0.9.
    """
    e31, e32 = emissivity_11um, emissivity_12um
    return np.minimum(0.273 + 1.778 * e31 - 1.807 * e31 * e32 - 1.037 * e32 + 1.774 * e32**2, 1)


def land_cover_emissivity(land_cover: np.ndarray | float) -> np.ndarray:
    """A typical broadband emissivity for each IGBP class, 1 to 17; NaN for anything else."""
    known = (land_cover >= 1) & (land_cover <= 17)
    return _BY_CLASS[np.where(known, land_cover, 0).astype(np.intp)]
