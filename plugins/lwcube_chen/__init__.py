"""Chen et al. (2020): all-sky daily net radiation at high latitudes, from Level 1B alone."""

from lwcube.plugin import Algorithm, hookimpl
from lwcube_chen._algorithm import Chen

__all__: list[str] = []


@hookimpl
def lwcube_algorithms() -> list[Algorithm]:
    return [Chen()]
