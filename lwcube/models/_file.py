"""The model file: JSON with a checksum. Nothing in it is ever run. See `lwcube.models`."""

from __future__ import annotations

import functools
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pydantic

from lwcube._support.errors import InputError
from lwcube._support.output_files import replacing

FORMAT = 1
MAX_BYTES = 16 * 2**20
_MARK = "lwcube_model"
_RESTORE = "Restore it from a copy, or make it again with `lwcube train`."
_CHOOSE = "Give a file written by `lwcube train`."


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """What a model file holds.

    Attributes
    ----------
    kind
        Which code can use it, such as ``jiao-network``.
    instrument
        ``sensor_platform``, a sensor alone for all its platforms, or None for any.
    inputs
        Names of the quantities that it takes, in order.
    valid_ranges
        Lowest and highest value seen in training, by input.
    origin
        One line on how it was made, which a cube records. A refit says so here.
    sources
        The data and codes that it was trained on, with their credits.
    scores, settings
        Measured errors and the training's arguments: any JSON values.
    arrays
        Finite numbers by name. They are read back as read-only float64.
    """

    kind: str
    origin: str
    arrays: Mapping[str, np.ndarray]
    instrument: str | None = None
    inputs: Sequence[str] = ()
    valid_ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    sources: Sequence[str] = ()
    scores: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    path: str = "model"

    def serves(self, instrument: object) -> bool:
        """Whether it was fitted for this `Instrument`, or for the one of this name."""
        name = str(instrument)
        return self.instrument in (None, name) or name.startswith(f"{self.instrument}_")

    def origin_for(self, instrument: object) -> str:
        """`origin`, with a word on it if this model only stands in for the instrument's own."""
        if self.serves(instrument):
            return self.origin
        return f"{instrument} uses the model of {self.instrument}: {self.origin}"

    def array(self, name: str, *shape: int | None) -> np.ndarray:
        """An array, or `InputError` if it is absent or not of `shape` (None for any length)."""
        values = self.arrays.get(name)
        if values is None:
            raise InputError(self.path, f"the model has no array {name!r}", _RESTORE)
        if shape and (
            len(shape) != values.ndim
            or any(want not in (None, got) for want, got in zip(shape, values.shape, strict=True))
        ):
            cause = f"the model's array {name!r} has the shape {values.shape}, not {shape}"
            raise InputError(self.path, cause, _RESTORE)
        return values


class _Strict(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(allow_inf_nan=False, defer_build=True)


class _Array(_Strict):
    shape: list[pydantic.NonNegativeInt]
    values: list[float]


class _Document(_Strict):
    kind: str
    instrument: str | None
    origin: str
    inputs: tuple[str, ...]
    valid_ranges: dict[str, tuple[float, float]]
    sources: tuple[str, ...]
    scores: dict[str, Any]
    settings: dict[str, Any]
    arrays: dict[str, _Array]


def _checksum(document: Mapping[str, Any]) -> str:
    """Of the content, so that an editor's indentation, key order or encoding does not matter."""
    content = {key: value for key, value in document.items() if key != "sha256"}
    as_floats = json.loads(json.dumps(content), parse_int=float)
    canonical = json.dumps(as_floats, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def _encode(model: Model) -> bytes:
    header = {name: getattr(model, name) for name in _Document.model_fields if name != "arrays"}
    header = json.loads(json.dumps({_MARK: FORMAT, **header}, default=lambda v: v.tolist()))
    # Through text, so that float32 is written with its own few digits.
    arrays = {
        name: {"shape": np.shape(values), "values": [float(str(v)) for v in np.ravel(values)]}
        for name, values in model.arrays.items()
    }
    header["sha256"] = _checksum({**header, "arrays": arrays})
    head = json.dumps(header, indent=1, ensure_ascii=False, allow_nan=False).removesuffix("\n}")
    rows = [f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in arrays.items()]
    return (head + ',\n "arrays": {\n' + ",\n".join(rows) + "\n }\n}\n").encode()


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model file, atomically. A number that is not finite is a `ValueError`."""
    content = _encode(model)
    if len(content) > MAX_BYTES:
        cause = f"the model would take {len(content):,} bytes, past the limit of {MAX_BYTES:,}"
        raise InputError(path, cause, "Fit a smaller one.")
    with replacing(path) as partial:
        partial.write_bytes(content)


def load_model(
    path: str | os.PathLike[str], *, kind: str | None = None, instrument: object = None
) -> Model:
    """Read a model file, and check its `kind` and `instrument` if they are given.

    Raises `InputError` for a file that is damaged, foreign, newer or for something else.
    Reading an unchanged file again costs almost nothing.
    """
    try:
        with open(path, "rb") as file:
            model = _decode(os.fspath(path), file.read(MAX_BYTES + 1))
    except OSError as error:
        cause = f"the model file cannot be read ({error.strerror})"
        raise InputError(path, cause, "Check its path and permissions.") from error
    if kind is not None and model.kind != kind:
        raise InputError(path, f"it is a {model.kind!r} model, not a {kind!r} one", _CHOOSE)
    if instrument is not None and not model.serves(instrument):
        cause = f"the model was fitted for {model.instrument}, not for {instrument}"
        raise InputError(path, cause, f"Give a model trained for {instrument}.")
    return model


@functools.lru_cache(maxsize=16)
def _decode(path: str, content: bytes) -> Model:
    document = _parse(path, content)
    try:
        if document.get("sha256") != _checksum(document):
            raise InputError(path, "the model file is damaged: its checksum is wrong", _RESTORE)
        members = dict(_Document.model_validate(document))
        arrays = {
            name: np.reshape(array.values, array.shape)
            for name, array in members.pop("arrays").items()
        }
    except (ValueError, RecursionError) as error:
        cause = f"the model file is malformed ({' '.join(str(error).split())[:160]})"
        raise InputError(path, cause, _RESTORE) from error
    for values in arrays.values():
        values.flags.writeable = False
    return Model(**members, arrays=arrays, path=path)


def _parse(path: str, content: bytes) -> dict[str, Any]:
    if len(content) > MAX_BYTES:
        raise InputError(path, f"it is past a model's limit of {MAX_BYTES >> 20} MiB", _CHOOSE)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        if not content or _MARK.encode() in content:
            cause = "the model file is damaged: it is cut short or no longer JSON"
            raise InputError(path, cause, _RESTORE) from error
        document = None
    version = document.get(_MARK) if isinstance(document, dict) else None
    if not isinstance(version, int | float):
        raise InputError(path, "it is not an lwcube model file", _CHOOSE)
    if version > FORMAT:
        cause = f"it has model format {version}, and this lwcube reads up to {FORMAT}"
        raise InputError(path, cause, "Upgrade lwcube.")
    return document
