"""Chooses the air and the cloud above each station state, to agree with its downward longwave.

A column that would not give the station's longwave has radiances unrelated to its net radiation,
and teaches a network to ignore the thermal bands.
"""

import numpy as np
import pandas as pd

from lwcube.physics.longwave import emission
from lwcube_chen._simulation.thermal import ThermalTables

# Surface air in K, and how much warmer it is 1 km up: means of TIGR's soundings poleward of 50°.
_INVERSION = (235, 245, 255, 265, 275, 285), (7.6, 5.3, 0.5, -2.4, -4.1, -4.6)
_INVERSION_SPREAD = 4.5  # K, in the same soundings
# The share of a change in the screen air's emission that reaches the ground, for a layer that
# fades over 200 m. It is a fit to LOWTRAN, with a residual of 1.2 W m-2.
_GROUND_LAYER_EMISSIVITY = 0.34
_LONGWAVE_ERROR = 6.0  # W m-2, of the radiometer and of our estimate together
_CLOUDS_PER_SOUNDING = 4

# Round figures for polar cloud, before the station's fluxes have had their say.
_CLEAR_SHARE = 0.35
_MEDIAN_THICKNESS, _THICKNESS_SPREAD = 4.0, 1.2
_ICE_EXTINCTION, _WATER_EXTINCTION = 0.001, 0.015  # m-1


def choose(
    states: pd.DataFrame, thickness: np.ndarray, tables: ThermalTables, random: np.random.Generator
) -> pd.DataFrame:
    """`states` with a sounding and a cloud each. `thickness` is the cloud's, or NaN if unknown.

    Every sounding is tried under several random clouds. One trial is kept, with a chance that
    follows how usual its inversion is and how nearly it gives the state's downward longwave.
    """
    ground, air, lwdn = (states[name].to_numpy() for name in ("elevation", "air", "lwdn"))
    usual_aloft = air + np.interp(air, *_INVERSION)
    best, chosen = np.full(len(states), -np.inf), dict[str, np.ndarray]()
    for sounding in range(len(tables.profiles)):
        oddness = (tables.temperature(sounding, ground + 1000) - usual_aloft) / _INVERSION_SPREAD
        for _ in range(_CLOUDS_PER_SOUNDING):
            trial = _cloud(tables, sounding, ground, thickness, random)
            given = _downward_longwave(tables, sounding, ground, air, trial)
            misfit = (given - lwdn) / _LONGWAVE_ERROR
            # The largest log weight plus Gumbel noise is a draw in proportion to the weights.
            merit = random.gumbel(size=len(states)) - (oddness**2 + misfit**2) / 2
            trial["sounding"] = np.full(len(states), sounding)
            chosen = {k: np.where(merit > best, v, chosen.get(k, v)) for k, v in trial.items()}
            best = np.maximum(merit, best)
    return states.assign(**chosen, water_vapour=tables.water_vapour(chosen["sounding"], ground))


def _cloud(
    tables: ThermalTables,
    sounding: int,
    ground: np.ndarray,
    known_thickness: np.ndarray,
    random: np.random.Generator,
) -> dict[str, np.ndarray]:
    count = len(ground)
    guess = np.minimum(random.lognormal(np.log(_MEDIAN_THICKNESS), _THICKNESS_SPREAD, count), 100)
    guess *= random.random(count) > _CLEAR_SHARE
    thickness = np.where(np.isnan(known_thickness), guess, known_thickness)
    deep = random.random(count) < 0.35 + thickness / 100
    top = np.where(deep, random.uniform(3000, 9000, count), random.uniform(400, 3000, count))
    top = np.minimum(top, 10_000 - ground)
    temperature = tables.temperature(sounding, ground + top)
    is_ice = temperature < random.uniform(235, 260, count)
    depth = thickness / np.where(is_ice, _ICE_EXTINCTION, _WATER_EXTINCTION)
    return {
        "cloud_thickness": thickness,
        "cloud_height": top,
        "cloud_base": np.maximum(top - depth, 100),
        "cloud_temperature": temperature,
        "cloud_is_ice": is_ice,
    }


def _downward_longwave(
    tables: ThermalTables,
    sounding: int,
    ground: np.ndarray,
    air: np.ndarray,
    cloud: dict[str, np.ndarray],
) -> np.ndarray:
    """LOWTRAN's clear sky, the cloud's base seen through its window, and the air at the ground."""
    clear = tables.clear_longwave(sounding, ground)
    lowest, low, base = (
        emission(tables.temperature(sounding, ground + height))
        for height in (0, 300, cloud["cloud_base"])
    )
    window = np.maximum(1 - clear / low, 0)
    from_cloud = window * -np.expm1(-0.75 * cloud["cloud_thickness"]) * base
    return clear + from_cloud + _GROUND_LAYER_EMISSIVITY * (emission(air) - lowest)
