"""Algorithms know arrays and nothing of files, grids or dask."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import pydantic

from lwcube._support.errors import LwcubeError
from lwcube.plugin._daily import DailyStep
from lwcube.plugin._swath import Instrument, Swath

if TYPE_CHECKING:
    import numpy as np


class Options(pydantic.BaseModel):
    """Base of an algorithm's ``--set`` options.

    A cube records each option's value. For a `pathlib.Path` it records the file's checksum, so
    a model may be moved but not changed.
    """

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )


@dataclass(frozen=True)
class Needs:
    """The fields that an algorithm reads.

    An entry of `required` is a name, or a tuple of names of which at least one must be supplied;
    all that are supplied are read. `optional` fields are read where an input supplies them.
    `hints` adds a sentence to the message for a missing field, such as an option to set instead.
    """

    required: Sequence[str | tuple[str, ...]]
    optional: Sequence[str] = ()
    hints: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Output:
    """A vocabulary field that `Algorithm.retrieve` returns.

    With `uncertainty` it also returns ``<name>_uncertainty``, one standard deviation. With
    `day_night_mean` the engine adds ``<name>_day_pass`` and ``<name>_night_pass``, and
    ``<name>_24h`` wherever day and night were both seen, unless a `DailyStep` makes that.
    With `weighted` it also returns ``<name>_weight``, from 0 to 1, for the mean of a day's
    overpasses. A weight of 0 counts as 0.001, so a cell seen only so still has a value.
    """

    name: str
    uncertainty: bool = False
    day_night_mean: bool = False
    weighted: bool = False

    def __post_init__(self) -> None:
        if self.weighted and self.day_night_mean:
            raise LwcubeError(
                f"The output {self.name} cannot be both weighted and a day_night_mean, "
                "which has weights of its own. Choose one."
            )


class Algorithm(ABC):
    """Maps a swath's fields to fluxes."""

    name: str
    summary: str = ""
    reference: str = ""
    sky: Literal["clear-sky", "all-sky"]
    default_grid: Literal["1km", "5km"] = "1km"
    options: type[Options] = Options
    revision: int = 1
    """Raise it by one whenever a correction, or a refit of a shipped model, changes any value.
    A cube records it for each granule, and redoes older granules that are given again."""
    flags: Sequence[str] = ()
    """Meanings of the bits of ``quality_flag``, lowest first, 16 at most. An all-sky method that
    knows the cloud state names that bit ``cloudy``, which validation splits by."""
    flag_notes: Mapping[str, str] = {}
    """What each of `flags` tells a user. ``lwcube plugins NAME`` prints them."""

    @abstractmethod
    def needs(self, instrument: Instrument, options: Any) -> Needs:
        """The fields to read. Raise `LwcubeError` for an instrument that cannot be served."""

    @abstractmethod
    def outputs(self, options: Any) -> Sequence[Output]:
        """The variables of the cube."""

    @abstractmethod
    def retrieve(self, swath: Swath, options: Any) -> Mapping[str, np.ndarray]:
        """Each output as float32 of the swath's shape, NaN where there is no estimate.

        With `flags`, also ``quality_flag`` as uint16. Leave the swath's arrays unchanged.
        """

    def wants(self, outline: Swath, options: Any) -> bool:
        """False for a granule outside the method's domain, which is skipped without complaint."""
        return True

    def daily_step(self, options: Any) -> DailyStep | None:
        """The step that makes daily variables from a day's overpasses and its hourly weather."""
        return None

    def margin(self, options: Any) -> int | None:
        """How many pixels away an input can change a pixel's outputs: 0 if only its own can.

        A regional build then retrieves only the rows and columns near its cells, set side by
        side. None, for a method that uses the whole granule, has it retrieve everything.
        """
        return None

    def models(self, instrument: Instrument, options: Any) -> Mapping[str, str]:
        """Where each fitted model in use comes from, by its role, for the cube's attributes."""
        return {}

    def trainer(self) -> Callable[..., Any] | None:
        """The function behind ``lwcube train NAME``. Typer turns its signature into flags."""
        return None


def find_algorithm(name: str) -> Algorithm:
    """An installed algorithm, for one plugin to build on another without importing it."""
    from lwcube.plugin._registry import installed

    return installed().algorithm(name)
