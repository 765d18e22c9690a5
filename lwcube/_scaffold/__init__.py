"""`lwcube.new_plugin`."""

from __future__ import annotations

import os
import re
import tempfile
from pathlib import Path
from string import Template

import lwcube
from lwcube._support.errors import UsageError, unknown_name
from lwcube._support.output_files import output_folder
from lwcube.plugin._registry import installed

_TEMPLATES = Path(__file__).parent / "templates"
_KINDS = ("reader", "algorithm")


def new_plugin(name: str, *, kind: str = "reader", out: str | os.PathLike[str] = ".") -> Path:
    """Write a working plugin package, with its tests, into the new folder ``lwcube-NAME`` in `out`.

    `kind` is ``"reader"`` or ``"algorithm"``. Returns the folder.
    """
    if kind not in _KINDS:
        raise unknown_name("kind of plugin", kind, _KINDS)
    name = _checked_name(name)
    folder = output_folder(out) / f"lwcube-{name}"
    if os.path.lexists(folder):
        raise UsageError(f"{folder} exists already. Choose another name, or move it away.")
    words = {
        "name": name,
        "kind": kind,
        "package": f"lwcube_{name.replace('-', '_')}",
        "class_name": name.title().replace("-", "") + kind.title(),
        "version": lwcube.__version__,
    }
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"{words['package']}/__init__.py": f"{kind}.py",
        f"tests/test_{kind}.py": f"test_{kind}.py",
    }
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder.parent) as scratch:
        draft = Path(scratch, folder.name)
        for target, template in files.items():
            text = (_TEMPLATES / f"{template}.template").read_text("utf-8")
            (draft / target).parent.mkdir(parents=True, exist_ok=True)
            (draft / target).write_text(Template(text).substitute(words), "utf-8")
        draft.rename(folder)
    return folder


def _checked_name(given: str) -> str:
    name = given.strip().lower().replace("_", "-").removeprefix("lwcube-")
    if len(name) > 40 or not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise UsageError(
            f"{given!r} cannot name a package. Use up to 40 plain letters, digits and hyphens, "
            "starting with a letter: avhrr, say."
        )
    registry = installed()
    if name in {*registry.versions, *registry.readers, *registry.algorithms}:
        raise UsageError(f"An installed plugin has the name {name!r}. Choose another.")
    return name
