"""Which model file serves an instrument: one that the user gave, or one that a plugin ships."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Literal

import pydantic

from lwcube._support.errors import InputError, UsageError
from lwcube.models._file import Model, load_model
from lwcube.plugin import Instrument, Options

# The later VIIRS units were built to the first one's band specification.
_STAND_INS = {"viirs_noaa20": "viirs_snpp", "viirs_noaa21": "viirs_snpp"}


class ModelOptions(Options):
    """Options of an algorithm that has one model file for each instrument."""

    model: tuple[Path, ...] = pydantic.Field(
        (), description="model files from `lwcube train`, one an instrument, joined by commas"
    )
    other_instruments: Literal["refuse", "shipped"] = pydantic.Field(
        "refuse", description="what to do for an instrument that no file in `model` serves"
    )

    @pydantic.field_validator("model", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        if isinstance(value, str) and not os.path.isfile(value):
            value = [part.strip() for part in value.split(",") if part.strip()]
        if isinstance(value, str | Path):
            value = [value]
        return value

    def choose(self, kind: str, instrument: Instrument, shipped: Path) -> Model:
        """The model for `instrument`. The folder `shipped` holds ``<instrument>.json`` files.

        NOAA-20 and NOAA-21 take S-NPP's where the user's files, or else the folder, have no
        other for them. `Model.serves` is then false, so say so.
        """
        names = [name for name in (str(instrument), _STAND_INS.get(str(instrument))) if name]
        given = [load_model(path, kind=kind) for path in self.model]
        for name in names:
            matches = [model for model in given if model.serves(name)]
            if len(matches) > 1:
                paths = " and ".join(model.path for model in matches)
                raise UsageError(f"{paths} are each a model for {name}. Give only one.")
            if matches:
                return matches[0]
        if given and self.other_instruments == "refuse":
            raise InputError(
                ", ".join(model.path for model in given),
                f"fitted for {', '.join(str(m.instrument) for m in given)}, not for {instrument}",
                f"Add a model for {instrument} (--set model=A,B), or use lwcube's own for it "
                "(--set other_instruments=shipped).",
            )
        for name in names:
            if (shipped / f"{name}.json").is_file():
                return load_model(shipped / f"{name}.json", kind=kind, instrument=name)
        raise UsageError(
            f"No {kind} model is shipped for {instrument}. Fit one to its spectral responses "
            "with `lwcube train`, and pass it with --set model=FILE."
        )
