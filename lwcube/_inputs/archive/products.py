"""Which of the archive's products an algorithm needs."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

from lwcube._inputs.requirements import Alternatives, Requirements
from lwcube._support.errors import LwcubeError, UsageError, unknown_name
from lwcube.plugin import GriddedReader, Instrument, SwathReader
from lwcube.plugin._registry import installed

DEFAULT_INSTRUMENTS = ("modis_terra", "modis_aqua")
# These only describe the other fields of their files, and are worth no download of their own.
_COMPANIONS = ("reanalysis_elevation",)


class Products(NamedTuple):
    """One instrument's products. `elsewhere` explains the needed ones that NASA does not have.

    `stand_ins` are the products to try in turn on days that lack a chosen gridded one.
    """

    requirements: Requirements
    required: list[str]
    further: list[str]
    elsewhere: list[str]
    stand_ins: dict[str, list[str]]


def sources_of(instruments: str | Iterable[str] | None) -> list[tuple[str, Instrument]]:
    """Each instrument, with the first reader that has it: for VIIRS, that of NASA's files."""
    known: dict[str, tuple[str, Instrument]] = {}
    for reader in reversed(installed().swath_readers.values()):
        known |= {str(instrument): (reader.name, instrument) for instrument in reader.instruments}
    given = DEFAULT_INSTRUMENTS if instruments is None else instruments
    listed = given.split(",") if isinstance(given, str) else given
    if not (names := dict.fromkeys(str(name).strip().lower() for name in listed)):
        raise UsageError("--instruments is empty. Name one, such as modis_aqua.")
    for name in names:
        if name not in known:
            raise unknown_name("instrument", name, known)
    return [known[name] for name in names]


def choose_products(
    requirements: Requirements, optional: bool, at_hand: Collection[str] = ()
) -> Products:
    """The fewest products for the required fields, with geolocation; then for the `optional` ones.

    The user's own gridded files, with the fields `at_hand`, stand in for the archive's gridded
    products. They never stand in for the instrument's own.
    """
    own = requirements.fields_from(requirements.reader.products(requirements.instrument))

    def to_fetch(entries: Iterable[Alternatives]) -> list[Alternatives]:
        return [e for e in entries if own.intersection(e) or set(e).isdisjoint(at_hand)]

    choices = requirements.product_choices(to_fetch(requirements.required))
    if () in choices:
        raise LwcubeError(
            f"No installed reader supplies {', '.join(choices[()])} for {requirements.instrument}."
        )
    stand_ins: dict[str, list[str]] = {}

    def best_of(choice: Alternatives) -> list[str]:
        archived = [product for product in choice if _is_archived(requirements, product)]
        stand_ins.update(dict.fromkeys(archived[:1], archived[1:]))
        return archived[:1]

    required = list(requirements.reader.always_reads(requirements.instrument))
    required += [product for choice in choices for product in best_of(choice)]
    elsewhere = [
        f"{' or '.join(choice)} (for {', '.join(fields)})"
        for choice, fields in choices.items()
        if not best_of(choice)
    ]
    unmet: list[Alternatives] = [
        (name,)
        for name in (requirements.needs.optional if optional else ())
        if name not in _COMPANIONS and set(requirements.sources((name,))).isdisjoint(required)
    ]
    further = [
        p for choice in requirements.product_choices(to_fetch(unmet)) for p in best_of(choice)
    ]
    # Nor is a product that they partly replace worth fetching for the rest.
    further = [p for p in further if gridded_fields(requirements, p).isdisjoint(at_hand)]
    required, further = list(dict.fromkeys(required)), list(dict.fromkeys(further))
    return Products(requirements, required, further, elsewhere, stand_ins)


def reader_of(requirements: Requirements, product: str) -> SwathReader | GriddedReader:
    if product in requirements.reader.products(requirements.instrument):
        return requirements.reader
    return next(r for r in installed().gridded_readers.values() if product in r.products)


def gridded_fields(requirements: Requirements, product: str) -> set[str]:
    """The fields of a gridded product; none for one of the instrument's own."""
    reader = reader_of(requirements, product)
    return set(reader.products[product] if isinstance(reader, GriddedReader) else ())


def _is_archived(requirements: Requirements, product: str) -> bool:
    """A reader that declares no versions may have any of its products there."""
    versions = reader_of(requirements, product).archive_versions
    return product in versions or not versions
