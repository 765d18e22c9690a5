"""The flags of ``lwcube train chen``. This module stays light, since ``--help`` imports it."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lwcube import station_flags as flags
from lwcube.models import Model
from lwcube_chen.science import THRESHOLD


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def train(
    granules: Annotated[
        list[str] | None,
        typer.Argument(metavar="[GRANULE]...", help="MODIS Level 1B files, folders or globs."),
    ] = None,
    *,
    out: Annotated[Path, _option("FILE", "The model file to write.")],
    stations: Annotated[
        list[str] | None, _option("PATH", "Station files, a folder or a glob. Repeatable.")
    ] = None,
    matchups: Annotated[
        list[Path] | None, _option("CSV", "A table of match-ups to train on. Repeatable.")
    ] = None,
    simulate: Annotated[
        Path | None, _option("FOLDER", "Simulate radiances from this data, as for the default.")
    ] = None,
    test_matchups: Annotated[
        Path | None, _option("CSV", "Match-ups of other sites, used only to score the model.")
    ] = None,
    save_matchups: Annotated[Path | None, _option("CSV", "Also write the match-ups.")] = None,
    threshold: Annotated[
        float, _option("SHARE", "Lit share of the day above which model I is used.")
    ] = THRESHOLD,
    blend: Annotated[
        float, _option("SHARE", "Span below the threshold over which model I hands over.")
    ] = 0.0,
    neurons: Annotated[int, _option("N", "Hidden neurons in each network.")] = 40,
    search_neurons: Annotated[
        bool, typer.Option("--search-neurons", help="Try 5 to 50 neurons, in steps of 5.")
    ] = False,
    insolation: Annotated[
        bool,
        typer.Option(
            "--insolation", help="Add the day's sunlight at the top of the air as an input."
        ),
    ] = False,
    genetic: Annotated[
        bool, typer.Option("--genetic/--random-start", help="How starting weights are picked.")
    ] = True,
    compare_starts: Annotated[
        int, _option("N", "Also score N genetic starts against N random ones.")
    ] = 0,
    iterations: Annotated[int, _option("N", "Most Levenberg-Marquardt steps in a fit.")] = 40,
    seed: Annotated[int, _option("N", "Seed of every random choice.")] = 0,
    sites: flags.Sites = None,
    site: flags.SiteId = None,
    lat: flags.Lat = None,
    lon: flags.Lon = None,
    elevation: flags.Elevation = None,
    utc_offset: flags.UtcOffset = None,
    timestamps: flags.Timestamps = None,
    interval: flags.Interval = None,
    columns: flags.Columns = None,
    encoding: flags.Encoding = None,
) -> Model:
    """Train Chen's two networks on granules and stations, or on a table of match-ups.

    A table of match-ups has a row for each overpass. Its columns are site, lat, time (UTC), rn_24h
    (the station's mean for that UTC day, W m-2), radiance_27 to radiance_36 (W m-2 sr-1 µm-1),
    reflectance_1 to reflectance_7 and reflectance_19 (times the cosine of the solar zenith, as in
    Level 1B; empty at night), solar_zenith, view_zenith, relative_azimuth (degrees; 0 with the Sun
    behind the sensor) and elevation (m). It may also have platform (terra or aqua), and simulated
    (true for simulated radiances).
    """
    from lwcube_chen._training import run

    settings = run.Settings(
        threshold=threshold,
        blend=blend,
        neurons=neurons,
        search_neurons=search_neurons,
        insolation=insolation,
        genetic=genetic,
        compare_starts=compare_starts,
        iterations=iterations,
        seed=seed,
    )
    station_options = {
        "sites": sites,
        "site": site,
        "lat": lat,
        "lon": lon,
        "elevation": elevation,
        "utc_offset": utc_offset,
        "timestamps": timestamps,
        "interval": interval,
        "columns": columns,
        "encoding": encoding,
    }
    sources = run.Sources(
        granules=run.listed(granules),
        stations=run.listed(stations),
        station_options=station_options,
        matchups=run.listed(matchups),
        test_matchups=test_matchups,
        simulate=simulate,
    )
    return run.train(sources, settings, Path(out), save_matchups and Path(save_matchups))
