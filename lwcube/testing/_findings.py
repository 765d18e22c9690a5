"""Collects breaches of the contract, and checks what readers and algorithms have in common."""

from __future__ import annotations

import pickle
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from lwcube.plugin import Field
from lwcube.plugin._registry import installed

T = TypeVar("T")

# Real data have strays, which a build drops and counts. More than this is a fault of the plugin's.
_STRAYS = 0.01


class Findings:
    def __init__(self, plugin: Any, fields: Iterable[Field]) -> None:
        self._plugin = plugin
        self._breaches: list[str] = []
        self.vocabulary = installed().fields | {field.name: field for field in fields}
        name = getattr(plugin, "name", None)
        self.require(isinstance(name, str) and bool(name), "it has no `name`")

    def require(self, holds: Any, breach: str) -> bool:
        if not holds and breach not in self._breaches:
            self._breaches.append(breach)
        return bool(holds)

    @contextmanager
    def surviving(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.require(False, f"{action} raises {type(error).__name__}: {error}")

    def pickled(self, thing: T) -> T:
        """What a worker process would get; or the thing itself, with the breach noted."""
        with self.surviving(f"pickling {type(thing).__name__}"):
            return pickle.loads(pickle.dumps(thing))
        return thing

    def known(self, names: Iterable[str]) -> None:
        for name in names:
            breach = f"{name} is not in the vocabulary; add it through the hook lwcube_fields"
            self.require(name in self.vocabulary, breach)

    def array(self, name: str, values: Any, dtype: type = np.float32) -> bool:
        kind = getattr(values, "dtype", "") if type(values) is np.ndarray else type(values).__name__
        breach = f"{name} is {kind}, not a plain NumPy array of {np.dtype(dtype)}"
        return self.require(type(values) is np.ndarray and values.dtype == dtype, breach)

    def in_range(self, name: str, values: np.ndarray, strays: float = _STRAYS) -> None:
        if field := self.vocabulary.get(name):
            self.between(name, values, field.valid_range, field.units, strays)

    def between(
        self, name: str, values: np.ndarray, limits: tuple[float, float], units: str, strays: float
    ) -> None:
        present, (low, high) = values[~np.isnan(values)], np.array(limits, np.float32)
        outside = present[(present < low) | (present > high)]
        if outside.size > strays * present.size or np.isinf(outside).any():
            self.require(
                False,
                f"{name} has {outside.size} of {present.size} values outside {low:g} to {high:g} "
                f"{units}, such as {outside[0]:g}; check its units, and use NaN for missing",
            )

    def conclude(self) -> None:
        if self._breaches:
            heading = f"{type(self._plugin).__name__} breaks the plugin contract:"
            raise AssertionError("\n- ".join([heading, *self._breaches]))


def same(first: Mapping[str, np.ndarray], second: Mapping[str, np.ndarray]) -> bool:
    return first.keys() == second.keys() and all(
        np.array_equal(first[name], second[name], equal_nan=True) for name in first
    )
