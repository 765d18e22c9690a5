"""`lwcube.catalog`."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

import yaml

from lwcube._support.errors import UsageError
from lwcube._support.output_files import output_folder, replacing
from lwcube._support.paths import is_remote

if TYPE_CHECKING:
    from lwcube._cube.reading import Cube

_MARK = "lwcube"


def catalog(
    cubes: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    out: str | os.PathLike[str],
    storage_options: Mapping[str, Any] | None = None,
) -> dict[str, Path]:
    """Write ``catalog.json`` (STAC) and ``intake.yaml`` for some cubes into the folder `out`.

    Local cubes are linked by relative paths, so they may be moved together with the catalogs.
    Returns the two files, under the keys ``stac`` and ``intake``.
    """
    from lwcube._cube.reading import Cube
    from lwcube._outputs.catalog import stac

    folder = output_folder(out).absolute()
    files = {"stac": folder / "catalog.json", "intake": folder / "intake.yaml"}
    paths = [cubes] if isinstance(cubes, str | os.PathLike) else list(cubes)
    named = _by_name([Cube.open(path, storage_options) for path in paths])
    _check_ours(files.values())

    texts: dict[Path, str] = {}
    sources: dict[str, Any] = {}
    for name, cube in named.items():
        documents = stac.describe(cube, name, _href(cube, folder / name))
        texts |= {folder / name / file: _json(document) for file, document in documents.items()}
        sources |= _intake_sources(cube, name, folder, stac.summary(cube))
    root = {
        "type": "Catalog",
        "stac_version": stac.VERSION,
        "id": _MARK,
        "description": "Cubes of surface radiation built by lwcube",
        "links": [stac.link("root", "./catalog.json")]
        + [stac.link("child", f"./{name}/collection.json") for name in named],
    }
    texts[files["stac"]] = _json(root)
    intake = {"metadata": {"version": 1, "id": _MARK}, "sources": sources}
    texts[files["intake"]] = yaml.safe_dump(intake, sort_keys=False)
    for path, text in texts.items():
        with replacing(path) as draft:
            draft.write_text(text, "ascii")
    return files


def _json(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2) + "\n"


def _by_name(cubes: list[Cube]) -> dict[str, Cube]:
    if not cubes:
        raise UsageError("Give at least one cube.")
    named: dict[str, Cube] = {}
    for cube in {cube.location: cube for cube in cubes}.values():
        stem = re.sub(r"[^a-z0-9]+", "_", PurePath(cube.location).stem.lower()).strip("_")
        name = stem = stem or cube.spec.algorithm
        number = 1
        while name in named:
            name = f"{stem}_{(number := number + 1)}"
        named[name] = cube
    return named


def _check_ours(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.exists() and not re.search(rf'\bid"?: "?{_MARK}\b'.encode(), path.read_bytes()):
            raise UsageError(f"{path} was not written by lwcube. Choose another --out.")


def _href(cube: Cube, folder: Path) -> str:
    if is_remote(cube.location):
        return cube.location
    # A system resolves `..` from where the folder really is, past any link.
    return Path(os.path.relpath(os.path.realpath(cube.location), folder.resolve())).as_posix()


def _intake_sources(cube: Cube, name: str, folder: Path, summary: str) -> dict[str, Any]:
    # intake reads the path as a Jinja template, in which a brace must be quoted.
    path = _href(cube, folder).replace("{", "{{ '{' }}")
    urlpath = path if is_remote(cube.location) else "{{ CATALOG_DIR }}/" + path
    return {
        f"{name}_{grid}_{period}": {
            "driver": "zarr",
            "description": f"{summary} ({grid}, {period})",
            "args": {"urlpath": urlpath, "group": f"{grid}/{period}", "consolidated": True},
            "metadata": {key: cube.attrs[key] for key in ("algorithm", "sky", "simulated_input")},
        }
        for grid in cube.spec.grids
        for period in cube.spec.periods
    }
