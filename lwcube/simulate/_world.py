"""An invented planet whose state is a function of place and time."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from lwcube._support.errors import UsageError
from lwcube.simulate._conditions import Conditions

FLUXES = ("lwup", "lwdn", "lwnet", "swdn", "swup", "rn")


@dataclass(frozen=True)
class World:
    """Land, sea, relief, snow, weather and cloud, all fixed by `seed`.

    `land_fraction` and `cloud_cover` are shares of the whole globe; 0 and 1 hold everywhere.
    """

    seed: int = 0
    land_fraction: float = 0.6
    cloud_cover: float = 0.35

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise UsageError(f"A world's seed must be 0 or more, not {self.seed}.")
        for name in ("land_fraction", "cloud_cover"):
            if not 0 <= getattr(self, name) <= 1:
                raise UsageError(f"{name} must be from 0 to 1, not {getattr(self, name)}.")

    def at(self, lon: ArrayLike, lat: ArrayLike, time: ArrayLike) -> Conditions:
        """The truth at degrees east and north and at UTC times, which broadcast together."""
        return Conditions(self, lon, lat, time)

    def daily_mean(
        self, lon: ArrayLike, lat: ArrayLike, day: str | date | np.datetime64, *, samples: int = 48
    ) -> dict[str, np.ndarray]:
        """The mean over a UTC day of lwup, lwdn, lwnet, swdn, swup and rn, in W m-2."""
        lon, lat = np.broadcast_arrays(lon, lat)
        seconds = ((np.arange(samples) + 0.5) * 86400 / samples).astype("timedelta64[s]")
        truth = self.at(lon[..., None], lat[..., None], np.asarray(day, "datetime64[D]") + seconds)
        return {name: getattr(truth, name).mean(axis=-1) for name in FLUXES}
