"""Runs the trainer that an algorithm's plugin supplies."""

import inspect
from collections.abc import Callable
from typing import Any

from lwcube._support.errors import UsageError, unknown_name
from lwcube.plugin._registry import installed


def trainable() -> dict[str, Callable[..., Any]]:
    """The trainer of each algorithm that has one."""
    found = {name: algorithm.trainer() for name, algorithm in installed().algorithms.items()}
    return {name: trainer for name, trainer in found.items() if trainer is not None}


def find_trainer(name: str) -> Callable[..., Any]:
    algorithm = installed().algorithms.get(name)
    trainer = algorithm.trainer() if algorithm else None
    if trainer is not None:
        return trainer
    if algorithm is None:
        raise unknown_name("algorithm to train", name, trainable())
    raise UsageError(f"{name} has no model of its own to train. Choices: {', '.join(trainable())}.")


def train(name: str, /, **arguments: Any) -> Any:
    """Fit an algorithm's model, as ``lwcube train NAME`` does, and return what its trainer does.

    The arguments are that command's flags, with underscores for hyphens::

        lwcube.train("jiao", instrument="modis_aqua", out="aqua.json")
    """
    trainer = find_trainer(name)
    signature = inspect.signature(trainer)
    try:
        signature.bind(**arguments)
    except TypeError as error:
        choices = ", ".join(signature.parameters)
        raise UsageError(f"Training {name}: {error}. Its arguments are {choices}.") from error
    return trainer(**arguments)
