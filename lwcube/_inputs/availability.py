"""Which instruments an algorithm runs on, and from which products."""

from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import ValidationError

from lwcube._inputs.requirements import Requirements
from lwcube._support.errors import LwcubeError
from lwcube.plugin import Algorithm, Instrument, SwathReader
from lwcube.plugin._registry import installed


@dataclass(frozen=True)
class Route:
    """One reader's way to an algorithm. `needs` lists its products, or says why there is none."""

    needs: str
    runs: bool = False
    also: Sequence[str] = ()


def availability(algorithm: Algorithm) -> dict[Instrument, list[Route]]:
    """With the default options: each instrument's routes that run, or else why it has none."""
    routes: dict[Instrument, list[Route]] = {}
    for reader in installed().swath_readers.values():
        for instrument in reader.instruments:
            routes.setdefault(instrument, []).append(_route(algorithm, reader, instrument))
    return {
        instrument: [route for route in found if route.runs] or found[:1]
        for instrument, found in routes.items()
    }


def _route(algorithm: Algorithm, reader: SwathReader, instrument: Instrument) -> Route:
    try:
        needs = algorithm.needs(instrument, algorithm.options())
    except ValidationError:
        return Route("it depends on options that have no default")
    except LwcubeError as error:
        return Route(f"no: {error}")
    requirements = Requirements(reader, instrument, needs)
    choices = requirements.product_choices(requirements.required)
    if () in choices:
        return Route(f"no: none of its products gives {', '.join(choices[()])}")
    named = {product for choice in choices for product in choice}
    extras = [*reader.always_reads(instrument)]
    for field in needs.optional:
        sources = requirements.sources((field,))
        if named.isdisjoint(sources):
            extras += sources
    also = [product for product in dict.fromkeys(extras) if product not in named]
    return Route(", ".join(" or ".join(choice) for choice in choices), runs=True, also=also)
