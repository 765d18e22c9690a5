"""The command ``lwcube train verma``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer


def train(
    data: Annotated[
        Path,
        typer.Option(
            envvar="LWCUBE_REFERENCE_DATA",
            help="Folder whose physics/optics holds ecRad's droplet and ice scattering tables.",
        ),
    ],
    out: Annotated[Path, typer.Option(help="The table file to write.")],
    aerosol_scattering_albedo: Annotated[float, typer.Option(help="From 0.5 to 1.")] = 0.93,
    aerosol_angstrom: Annotated[float, typer.Option(help="Ångström exponent, 0 to 3.")] = 1.3,
    ozone: Annotated[float, typer.Option(help="Column in atm-cm, 0.05 to 0.7.")] = 0.3,
) -> Any:
    """Compute the shortwave table by multiple scattering. It takes a few minutes."""
    from lwcube.models import save_model
    from lwcube.plugin import UsageError
    from lwcube_verma._table_maker import make_table

    settings = {}
    for name, value, low, high in (
        ("aerosol_scattering_albedo", aerosol_scattering_albedo, 0.5, 1),
        ("aerosol_angstrom", aerosol_angstrom, 0, 3),
        ("ozone", ozone, 0.05, 0.7),
    ):
        if not low <= value <= high:
            raise UsageError(f"{name} is {value}. Give a value from {low} to {high}.")
        settings[name] = value
    if Path(out).is_dir():
        raise UsageError(f"{out} is a folder. Give the name of the file to write.")
    model = make_table(Path(data) / "physics" / "optics", settings)
    save_model(model, out)
    typer.echo(f"Wrote {out}. Against the solver, between the table's nodes:")
    for name, score in model.scores.items():
        typer.echo(f"  {name}: {score}")
    return model
