"""The demo's folder, in which a rerun replaces the demo's own files and nothing else."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
from pathlib import Path

from lwcube._errors import CubeError, UsageError
from lwcube._store import Cube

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
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file. Give the demo a folder: lwcube demo DIR")
    marker = folder / _MARKER
    taken = [path for path in vars(files).values() if path.exists() or path.is_symlink()]
    if marker.is_file():
        taken = [path for path in taken if path.is_symlink() or _holds_real_data(path, files)]
    if taken:
        raise UsageError(
            f"{taken[0]} was not made by the demo, which would overwrite it. "
            "Move it, or choose another folder: lwcube demo DIR"
        )

    folder.mkdir(parents=True, exist_ok=True)
    # The marker lists the last run's granules, so files that the user put beside them stay.
    earlier = set(marker.read_text(errors="replace").splitlines()) if marker.is_file() else ()
    for path in files.granules.glob("*"):
        if path.name in earlier:
            path.unlink()
    marker.write_text("")
    for report in (files.compare, files.validate):
        for name in _REPORT_FILES:
            (report / name).unlink(missing_ok=True)
    if files.cube.exists():
        shutil.rmtree(files.cube)
    return files


def record(files: DemoFiles, granule_files: list[Path]) -> None:
    """Note granule files as the demo's own."""
    with (files.cube.parent / _MARKER).open("a") as marker:
        marker.writelines(f"{path.name}\n" for path in granule_files)


def _holds_real_data(path: Path, files: DemoFiles) -> bool:
    if path != files.cube:
        return False
    try:
        cube = Cube.open(path)
    except CubeError:
        return path.is_file() or any(path.iterdir())
    return bool(cube.days()) and not cube.attrs.get("simulated_input")
