"""What a cube holds, from its ledger alone."""

import os
from collections.abc import Mapping
from typing import Any

from lwcube._cube.citations import citations
from lwcube._cube.conventions import root_attributes
from lwcube._cube.ledger.ledger import Ledger
from lwcube._cube.ledger.revisions import older_days, older_values_notice
from lwcube._cube.storage.store import ObjectStore
from lwcube.plugin._registry import installed


def info(
    cube: str | os.PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """A cube's root attributes, with its groups, variables, dates and number of granules.

    ``cite`` lists the ``papers``, ``data`` and ``software`` to cite for it.
    """
    ledger = Ledger.open(ObjectStore(cube, storage_options))
    state, spec = ledger.state, ledger.state.spec
    revision = getattr(installed().algorithms.get(spec.algorithm), "revision", 1)
    revision = max(revision, state.revision)
    return root_attributes(state) | {
        "older_values": older_values_notice(state, revision) or "none",
        "older_days": [day.isoformat() for day in older_days(state, revision)],
        "zarr_format": spec.zarr_format,
        "groups": [f"{grid}/{period}" for grid in spec.grids for period in spec.periods],
        "variables": [variable.name for variable in spec.variables],
        "quality_flag": [f"{1 << bit}: {meaning}" for bit, meaning in enumerate(spec.flags)],
        "first_day": state.first_day and state.first_day.isoformat(),
        "last_day": state.last_day and state.last_day.isoformat(),
        "days_with_granules": len(state.days),
        "granules": sum(day.granules for day in state.days.values()),
        "cite": citations(ledger),
    }
