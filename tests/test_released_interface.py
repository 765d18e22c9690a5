"""Every released name, parameter and flag is still there. Lines are added, and never removed."""

import dataclasses
import inspect
import pkgutil
from pathlib import Path

import typer

from lwcube._cli import make_app

LINES = Path(__file__).with_name("released-interface.txt").read_text().splitlines()[1:]


def has_flag(line):
    _, *words, flag = line.split()
    command = typer.main.get_command(make_app())
    for word in words:
        command = command.get_command(None, word)
    return any(flag in (*p.opts, *p.secondary_opts) for p in command.params)


def has_name(line):
    name, _, listed = line.removesuffix(")").partition("(")
    owner, _, last = name.rpartition(".")
    owner = pkgutil.resolve_name(owner)
    if not hasattr(owner, last):
        fields = (
            [f.name for f in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
        )
        return last in (
            *fields,
            *inspect.get_annotations(owner),
            *getattr(owner, "model_fields", ()),
        )
    if not listed:
        return True
    now = inspect.signature(getattr(owner, last)).parameters.values()
    required = [p.name for p in now if p.default is p.empty and "VAR" not in p.kind.name]
    positional = [p.name for p in now if "POSITIONAL" in p.kind.name]
    then = [word.strip("*=") for word in listed.split(", ")]
    in_order = [name for name in then if name in positional]
    return (
        set(then) <= {p.name for p in now}
        and set(required) <= set(listed.split(", "))
        and positional[: len(in_order)] == in_order
    )


def test_nothing_released_is_gone():
    gone = [line for line in LINES if not (has_flag if " --" in line else has_name)(line)]
    assert gone == []


def test_a_loss_would_be_noticed():
    assert not has_flag("lwcube build --nope")
    assert not has_name("lwcube.build(inputs, out, nope=)")
    assert not has_name("lwcube.grids.project(lat, lon)")
    assert not has_name("lwcube.nope")
