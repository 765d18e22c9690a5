"""Granules as arrays, in this process, for training and for trying an algorithm out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from lwcube._inputs.inventory import inspect_file, take_inventory
from lwcube._inputs.reading import GranuleInputs
from lwcube._inputs.remote import local_copies
from lwcube._inputs.requirements import Requirements
from lwcube._support.errors import InputError
from lwcube._support.listing import Inputs, Listing
from lwcube.plugin import Needs, Swath, notice, report_unusable
from lwcube.plugin._registry import installed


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
    for text in inventory.notices():
        notice(text)
    gridded_fields = {name for file in inventory.gridded for name in file.fields}
    for key, files in sorted(inventory.granules.items()):
        requirements = Requirements(installed().swath_readers[key.reader], key.instrument, needs)
        paths = {p: files[p].path for p in requirements.useful(files) or files}
        gridded = {f: name for f, name in inventory.gridded.items() if f.start <= key.start < f.end}
        served = {name for file in gridded for name in file.fields}
        granule = GranuleInputs(key, paths, gridded, served, gridded_fields)
        try:
            with local_copies(options) as local:
                if wanted and not wanted(granule.outline(requirements, local)):
                    continue
                if shortfall := granule.shortfall(requirements):
                    raise shortfall
                swath = granule.read(requirements, local)
        except InputError as error:
            report_unusable(error)
        else:
            yield swath
