"""Matches what an algorithm needs with what the products supply."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from lwcube.plugin import Instrument, Needs, SwathReader
from lwcube.plugin._registry import installed

Alternatives = tuple[str, ...]


def required_fields(needs: Needs) -> list[Alternatives]:
    return [(entry,) if isinstance(entry, str) else entry for entry in needs.required]


def wanted_fields(needs: Needs) -> set[str]:
    return {name for entry in required_fields(needs) for name in entry} | set(needs.optional)


@dataclass(frozen=True)
class Requirements:
    """One reader's products for one instrument, seen from one algorithm's needs."""

    reader: SwathReader
    instrument: Instrument
    needs: Needs

    @property
    def required(self) -> list[Alternatives]:
        return required_fields(self.needs)

    @property
    def wanted(self) -> set[str]:
        return wanted_fields(self.needs)

    def useful(self, products: Collection[str]) -> set[str]:
        """Those of `products` that will be read: the best source of each wanted field."""
        useful, wanted = set(self.reader.always_reads(self.instrument)), self.wanted
        for product, fields in self.reader.products(self.instrument).items():
            if product in products and not wanted.isdisjoint(fields):
                useful.add(product)
                wanted.difference_update(fields)
        return useful.intersection(products)

    def fields_from(self, products: Collection[str]) -> set[str]:
        supplied = self.reader.products(self.instrument)
        return {name for product in products for name in supplied.get(product, ())} & self.wanted

    def unmet(
        self, products: Collection[str], gridded_fields: Collection[str]
    ) -> list[Alternatives]:
        available = self.fields_from(products).union(gridded_fields)
        return [entry for entry in self.required if available.isdisjoint(entry)]

    def sources(self, fields: Alternatives) -> list[str]:
        """The products that supply any of `fields`, best first."""
        tables = [self.reader.products(self.instrument)]
        tables += [reader.products for reader in installed().gridded_readers.values()]
        return [
            p for table in tables for p, has in table.items() if not set(fields).isdisjoint(has)
        ]

    def product_choices(self, entries: list[Alternatives]) -> dict[Alternatives, list[str]]:
        """The fewest choices of product that meet `entries`, each with the fields it brings."""
        choices: dict[Alternatives, list[str]] = {}
        for entry in sorted(entries, key=lambda entry: len(self.sources(entry))):
            sources = tuple(self.sources(entry))
            met_by = (choice for choice in choices if choice and set(choice) <= set(sources))
            choices.setdefault(next(met_by, sources), []).append(" or ".join(entry))
        return choices

    def explain(self, entries: list[Alternatives]) -> str:
        """Such as ``MOD35_L2 (for clear_confidence) and MOD05_L2 (for water_vapour_ir)``."""
        return " and ".join(
            f"{' or '.join(products) or 'a product that no installed reader has'} "
            f"(for {', '.join(fields[:3])}{', ...' * (len(fields) > 3)})"
            for products, fields in self.product_choices(entries).items()
        )

    def hints(self, entries: list[Alternatives]) -> str:
        hints = self.needs.hints or {}
        return "".join(dict.fromkeys(f" {hints[f]}" for e in entries for f in e if f in hints))
