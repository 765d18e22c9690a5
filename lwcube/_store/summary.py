"""What a cube holds, from its ledger's root alone."""

import os
from collections.abc import Mapping
from typing import Any

from lwcube._store.conventions import root_attributes
from lwcube._store.ledger import Ledger
from lwcube._store.objects import Objects


def info(
    cube: str | os.PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """A cube's root attributes, with its groups, variables, dates and number of granules."""
    state = Ledger.open(Objects(cube, storage_options)).state
    spec = state.spec
    return root_attributes(state) | {
        "zarr_format": spec.zarr_format,
        "groups": [f"{grid}/{period}" for grid in spec.grids for period in spec.periods],
        "variables": [variable.name for variable in spec.variables],
        "quality_flag": [f"{1 << bit}: {meaning}" for bit, meaning in enumerate(spec.flags)],
        "first_day": state.first_day and state.first_day.isoformat(),
        "last_day": state.last_day and state.last_day.isoformat(),
        "days_with_granules": len(state.days),
        "granules": sum(day.granules for day in state.days.values()),
    }
