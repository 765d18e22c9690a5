"""What ``--set`` can change."""

from pathlib import Path

from pydantic import Field

from lwcube.plugin import Options


class VermaOptions(Options):
    albedo: float | None = Field(
        None, ge=0, le=1, description="One shortwave albedo for all land, in place of MCD43."
    )
    emissivity: float | None = Field(
        None, ge=0.5, le=1, description="One broadband emissivity for all land."
    )
    aerosol_optical_depth: float | None = Field(
        None, ge=0, le=5, description="One aerosol optical depth at 550 nm, in place of MOD04."
    )
    reflected_longwave: bool = Field(
        False, description="Add the longwave that the ground reflects, which the paper omits."
    )
    daytime_factor: float | None = Field(
        None,
        ge=1,
        le=2.5,
        description="K of the paper's eq. 8. By default it follows the local time.",
    )
    table: Path | None = Field(None, description="A shortwave table from `lwcube train verma`.")
