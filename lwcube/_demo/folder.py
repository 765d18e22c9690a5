"""The demo's folder, in which a rerun replaces the demo's own files and nothing else."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
from pathlib import Path

from lwcube._cube.reading import Cube
from lwcube._support.errors import CubeError, UsageError

_MARKER = ".lwcube-demo"
_REPORT_FILES = ("report.html", "metrics.json", "matchups.csv")


@dataclass(frozen=True)
class DemoFiles:
    """Where the demo put what it made."""

    granules: Path
    ceres: Path
    stations: Path
    cube: Path
    map: Path
    compare: Path
    validate: Path


def holds_demo(folder: Path) -> bool:
    return (folder / _MARKER).is_file()


def claim(folder: Path) -> DemoFiles:
    """Make `folder` ready, or refuse it untouched if the demo's names are taken by other files."""
    files = DemoFiles(
        granules=folder / "granules",
        ceres=folder / "simulated_ceres.nc",
        stations=folder / "simulated_stations.csv",
        cube=folder / "demo.zarr",
        map=folder / "demo.png",
        compare=folder / "compare",
        validate=folder / "validate",
    )
    # The marker lists what the last run finished, so files that the user put beside those stay.
    marker = folder / _MARKER
    finished = marker.read_text(errors="replace").splitlines() if marker.is_file() else None
    taken = [path for path in vars(files).values() if path.exists() or path.is_symlink()]
    if finished is not None:
        replaced = files.cube in taken and _is_foreign(files.cube, files.cube.name in finished)
        taken = [path for path in taken if path.is_symlink() or (replaced and path == files.cube)]
    if taken:
        raise UsageError(
            f"{taken[0]} was not made by the demo, which would overwrite it. "
            "Move it, or choose another folder: lwcube demo DIR"
        )

    folder.mkdir(parents=True, exist_ok=True)
    for path in files.granules.glob("*"):
        if path.name in (finished or ()):
            path.unlink()
    marker.write_text("")
    for report in (files.compare, files.validate):
        for name in _REPORT_FILES:
            (report / name).unlink(missing_ok=True)
    if files.cube.exists():
        shutil.rmtree(files.cube)
    return files


def record(files: DemoFiles, finished: list[Path]) -> None:
    """Note granule files, or the cube, as the demo's own."""
    with (files.cube.parent / _MARKER).open("a") as marker:
        marker.writelines(f"{path.name}\n" for path in finished)


def _is_foreign(cube: Path, was_finished: bool) -> bool:
    try:
        opened = Cube.open(cube)
    except CubeError:
        # An interrupted run may leave a cube that does not open yet; a finished one does not.
        return was_finished or cube.is_file()
    return bool(opened.days()) and not opened.attrs.get("simulated_input")
