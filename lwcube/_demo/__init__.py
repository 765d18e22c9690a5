"""From nothing to a cube, a map and two reports, by way of simulated granules."""

from __future__ import annotations

import contextlib
import json
import os
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from dask.system import cpu_count

import lwcube
from lwcube import simulate
from lwcube._build.workers.cluster import local_cluster
from lwcube._demo.folder import DemoFiles, claim, holds_demo, record
from lwcube._demo.references import write_ceres, write_stations
from lwcube._demo.scenarios import Scenario, scenario_for
from lwcube._figures.maps import draw_map
from lwcube._support.errors import LwcubeError
from lwcube._support.output_files import output_folder, replacing
from lwcube.plugin import Algorithm
from lwcube.plugin._registry import installed

if TYPE_CHECKING:
    from distributed import Client, Future
    from matplotlib.figure import Figure

_MOST_WORKERS = 4


def demo(
    folder: str | os.PathLike[str] = "demo",
    *,
    algorithm: str = "cheng",
    client: Client | None = None,
    progress: bool = True,
) -> DemoFiles:
    """Simulate three days of Terra and Aqua, build ``demo.zarr`` from them, map it and check it.

    Running it again replaces the demo's own files in `folder`, and no others. `client` is a dask
    client on this machine to use in place of new workers. The result has the path of each output:
    `cube`, `map`, `granules`, `ceres`, `stations`, `compare` and `validate`.
    """
    chosen = installed().algorithm(algorithm)
    scenario = scenario_for(chosen)
    overpasses = list(scenario.overpasses(chosen))
    rerun = holds_demo(output_folder(folder))
    files = claim(output_folder(folder))

    def say(text: str) -> None:
        if progress:
            print(text, flush=True)

    say("The input is simulated: an invented landscape and weather, in NASA's file layouts.\n")
    if rerun:
        say(f"This replaces the earlier demo in {folder}.")
    workers = min(cpu_count(), _MOST_WORKERS)
    with contextlib.nullcontext(client) if client else local_cluster(workers) as cluster:
        say(f"1. Simulating {len(overpasses)} Terra and Aqua granules in {files.granules}")
        if scenario.reanalysis:
            say("   and each day's hourly reanalysis, in the layout of ERA5")
        granules = _simulate(cluster, overpasses, files, scenario, chosen.sky)

        settings = "".join(f", {key}={value}" for key, value in scenario.options.items())
        say(f"2. Building {files.cube} at 1 km with {chosen.name}{settings}")
        for notice in _build(cluster, granules, files, scenario, chosen, progress):
            say(f"   Note: {notice}")

        def check(name: str, *paths: Path) -> Future:
            return cluster.submit(_check, name, *map(Path.absolute, paths), pure=False)

        compared = check("compare", files.cube, files.ceres, files.compare)
        validated = check("validate", files.cube, files.stations, files.validate)
        say(f"3. Drawing {files.map}")
        variable = _draw(files, scenario, chosen)
        say(f"4. Comparing with a simulated CERES file\n{compared.result()}")
        say(f"5. Validating at simulated stations\n{validated.result()}")
    say(_how_to_open(files.cube, variable))
    return files


def _build(
    client: Client,
    granules: list[Path],
    files: DemoFiles,
    scenario: Scenario,
    algorithm: Algorithm,
    progress: bool,
) -> Sequence[str]:
    """Build the cube, and give the build's notices."""
    report = lwcube.build(
        granules,
        algorithm=algorithm.name,
        out=files.cube,
        grid="1km",
        bbox=scenario.bbox,
        options=dict(scenario.options),
        client=client,
        progress=progress,
    )
    if report.problems:
        raise LwcubeError(f"The demo's build could not use an input. {report.problems[0]}")
    record(files, [files.cube])
    return report.notices


def _check(name: str, cube: Path, reference: Path, out: Path) -> str:
    """Write a report, on a worker, and give its summary."""
    try:
        summary = getattr(lwcube, name)(cube, reference, out=out).attrs["summary"]
    except LwcubeError as error:
        # A plugin's outputs may have no counterpart, which leaves its cube no less usable.
        summary = f"No report: {error}"
    return textwrap.indent(summary, "   ")


def _simulate(
    client: Client,
    overpasses: list[dict[str, Any]],
    files: DemoFiles,
    scenario: Scenario,
    sky: str,
) -> list[Path]:
    folder = files.granules.absolute()
    futures = [client.submit(_write, folder, arguments, pure=False) for arguments in overpasses]
    write_ceres(files.ceres, scenario, sky)
    write_stations(files.stations, scenario)
    granules = [
        simulate.write_reanalysis(folder, scenario.surroundings, day=day, world=scenario.world)
        for day in scenario.days
        if scenario.reanalysis
    ]
    record(files, granules)
    for future in futures:
        record(files, written := future.result())
        granules += written
    return granules


def _write(folder: Path, arguments: dict[str, Any]) -> list[Path]:
    return list(simulate.write_overpass(folder, **arguments).files.values())


def _draw(files: DemoFiles, scenario: Scenario, algorithm: Algorithm) -> str:
    """Save the map, and give the name of the variable on it."""
    first = algorithm.outputs(algorithm.options(**scenario.options))[0]
    name = scenario.shown or first.name + "_24h" * first.day_night_mean
    field = lwcube.open(files.cube, "1km", "8day", chunks=None)[name].isel(time=0)
    start, end = scenario.days[0], scenario.days[-1]
    title = (
        f"{field.attrs['long_name'].capitalize()}\n{algorithm.name} at 1 km, Terra and Aqua, "
        f"{start.day} to {end.day} {end:%B %Y}"
    )
    ax = draw_map(
        field,
        bbox=scenario.view,
        title=title,
        simulated=True,
        land=lambda lon, lat: scenario.world.at(lon, lat, np.datetime64(start)).land,
    )
    with replacing(files.map) as draft:
        cast("Figure", ax.figure).savefig(draft)
    return name


def _how_to_open(cube: Path, variable: str) -> str:
    quoted = json.dumps(str(cube), ensure_ascii=False)
    return (
        "\nOpen the cube in Python:\n\n"
        "    import xarray as xr\n"
        f'    daily = xr.open_zarr({quoted}, group="1km/daily")\n\n'
        "    import lwcube  # the same, cropped to the data, with selection by place\n"
        f"    daily = lwcube.open({quoted})\n"
        f'    print(daily["{variable}"].lwcube.mean().to_series())\n'
    )
