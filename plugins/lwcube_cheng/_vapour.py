"""Which column of water vapour serves a pixel: a retrieved one, or a reanalysis's."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from lwcube.physics.height import column_aloft
from lwcube.plugin import Instrument, Needs, Options, Swath, notice, swath_fields
from lwcube.plugin.pixels import Arrays

RETRIEVED = ("water_vapour_nir", "water_vapour_ir")
MODELLED = "reanalysis_water_vapour"
HEIGHTS = ("elevation", "reanalysis_elevation")
FLAG = "reanalysis_vapour"


class VapourOptions(Options):
    vapour: Literal["best", "retrieved", "reanalysis"] = Field(
        "best", description="the source of water vapour; best is retrieved, or else reanalysis"
    )


@dataclass(frozen=True)
class Column:
    """Water vapour in cm, and where it is a thermal retrieval or a reanalysis's."""

    cm: np.ndarray
    infrared: np.ndarray
    modelled: np.ndarray

    @classmethod
    def best(cls, pixels: Arrays, like: np.ndarray) -> "Column":
        """From those of `inputs` that `pixels` has, in the shape of `like`."""
        unknown = np.full_like(like, np.nan)
        near, thermal = (pixels.get(name, unknown) for name in RETRIEVED)
        has_near = near > 0
        cm = np.where(has_near, near, thermal)
        missing = np.isnan(cm)
        if MODELLED in pixels:
            cm = np.where(missing, column_aloft(pixels[MODELLED], rise(pixels, like)), cm)
        return cls(cm, ~(has_near | missing), missing & ~np.isnan(cm))


def rise(pixels: Arrays, like: np.ndarray) -> np.ndarray:
    """Each pixel's height above the reanalysis's ground, NaN if either is unknown."""
    own, modelled = (pixels.get(name, np.full_like(like, np.nan)) for name in HEIGHTS)
    return own - modelled


def needs(instrument: Instrument, options: VapourOptions, hint: str) -> Needs:
    sources = _sources(options)
    sources = tuple(n for n in sources if n == MODELLED or n in swath_fields(instrument)) or sources
    return Needs([sources], HEIGHTS if MODELLED in sources else (), dict.fromkeys(sources, hint))


def inputs(swath: Swath, options: VapourOptions) -> Arrays:
    return {name: swath[name] for name in (*_sources(options), *HEIGHTS) if name in swath}


def announce(swath: Swath, options: VapourOptions) -> None:
    """Have the cube record that a reanalysis may stand in."""
    if MODELLED not in swath or MODELLED not in _sources(options):
        return
    notice(
        f"Reanalysis water vapour stands in for MOD05's at pixels with the flag {FLAG}. "
        "That is lwcube's substitution, not the paper's."
    )
    if not all(name in swath and np.isfinite(swath.fields[name]).any() for name in HEIGHTS):
        notice(
            "Reanalysis is not moved to each pixel's height, so it errs in mountains. Supply the "
            "geolocation product, and the reanalysis's geopotential or surface pressure."
        )


def _sources(options: VapourOptions) -> tuple[str, ...]:
    by_option = {"best": (*RETRIEVED, MODELLED), "retrieved": RETRIEVED, "reanalysis": (MODELLED,)}
    return by_option[options.vapour]
