"""A daily step: an algorithm's own way from a day's overpasses and weather to its means."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from lwcube.plugin._swath import Swath
from lwcube.plugin._vocabulary import Field

if TYPE_CHECKING:
    import numpy as np


class DailyStep(ABC):
    """Runs for each tile and UTC day, and again when its overpasses or gridded inputs change."""

    outputs: Sequence[str]
    """The vocabulary fields that `means` returns, each with a ``<name>_uncertainty``."""
    gridded: Sequence[str]
    """The fields that `course` reads where a gridded input has them. Name them in `needs` too."""
    steady: Sequence[str] = ()
    """Those of `gridded` that stay the same all day, and so are sampled once."""
    carried: Sequence[Field] = ()
    """Further arrays that `Algorithm.retrieve` returns. Only `means` sees them."""

    @abstractmethod
    def course(self, hours: Sequence[Swath]) -> Mapping[str, np.ndarray]:
        """Whatever `means` must know of the day's weather, as arrays of the swaths' shape.

        `hours` are the gridded fields at 00:30, 01:30 and so on, at points 15 cells apart.
        """

    @abstractmethod
    def means(
        self, course: Mapping[str, np.ndarray], overpasses: Sequence[Mapping[str, np.ndarray]]
    ) -> Mapping[str, np.ndarray]:
        """The outputs of some 1 km cells, each from its own inputs alone.

        All arrays are flat. `course` is interpolated to the cells. Each overpass has what
        `retrieve` returned, with NaN and no flags at the cells that it did not see.
        """
