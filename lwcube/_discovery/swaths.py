"""Granules as arrays, in this process, for training and for trying an algorithm out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from lwcube._discovery.fetching import local_copies
from lwcube._discovery.inventory import inspect_file, take_inventory
from lwcube._discovery.listing import Inputs, Listing
from lwcube._discovery.reading import GranuleInputs
from lwcube._discovery.supply import Supply
from lwcube._errors import InputError
from lwcube._registry import installed
from lwcube.plugin import Needs, Swath, report_unusable


def swaths(
    inputs: Inputs,
    fields: Sequence[str] | Needs,
    *,
    wanted: Callable[[Swath], bool] | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> Iterator[Swath]:
    """Read `fields` from each granule among `inputs`, in order of time.

    `wanted` is shown each granule's outline, and may turn it down before it is read. A granule
    that cannot be read is passed over with a warning that says why.
    """
    options = storage_options or {}
    needs = fields if isinstance(fields, Needs) else Needs(tuple(fields))
    inventory = take_inventory(Listing(inputs, options), lambda path: inspect_file(path, options))
    for problem in inventory.problems:
        report_unusable(problem)
    gridded_fields = {name for file in inventory.gridded for name in file.fields}
    for key, files in sorted(inventory.granules.items()):
        supply = Supply(installed().swath_readers[key.reader], key.instrument, needs)
        paths = {p: files[p].path for p in supply.useful(files) or files}
        gridded = {f: name for f, name in inventory.gridded.items() if f.start <= key.start < f.end}
        served = {name for file in gridded for name in file.fields}
        granule = GranuleInputs(key, paths, gridded, served, gridded_fields)
        try:
            with local_copies(options) as local:
                if wanted and not wanted(granule.outline(supply, local)):
                    continue
                if shortfall := granule.shortfall(supply):
                    raise shortfall
                swath = granule.read(supply, local)
        except InputError as error:
            report_unusable(error)
        else:
            yield swath
