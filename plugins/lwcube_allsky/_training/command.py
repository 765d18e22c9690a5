"""The flags of ``lwcube train allsky``. This module stays light, since ``--help`` imports it."""

from pathlib import Path
from typing import Annotated

import typer

from lwcube import station_flags as flags
from lwcube.models import Model


def train(
    stations: Annotated[
        list[str], typer.Argument(metavar="STATIONS...", help="Station files, folders or globs.")
    ],
    *,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model file to write.")],
    air_error: Annotated[
        float,
        typer.Option(
            metavar="K", help="Error given to air temperature and dew point, as of a reanalysis."
        ),
    ] = 2.0,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of those errors.")] = 0,
    credit: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="Whose the data are. Repeatable.")
    ] = None,
    sites: flags.Sites = None,
    utc_offset: flags.UtcOffset = None,
    timestamps: flags.Timestamps = None,
    interval: flags.Interval = None,
    columns: flags.Columns = None,
) -> Model:
    """Fit allsky's coefficients to towers, and score them with each tower left out."""
    from lwcube.stations import read_stations
    from lwcube_allsky._training import run

    run.check_settings(air_error, seed)
    found = read_stations(
        stations,
        sites=sites,
        utc_offset=utc_offset,
        timestamps=timestamps,
        interval=interval,
        columns=columns,
        on_error=run.leave_out,
    )
    return run.train(found, Path(out), air_error=air_error, seed=seed, credits=credit or ())
