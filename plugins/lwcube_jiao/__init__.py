"""Clear-sky upwelling longwave by neural network, after Jiao et al. (2015)."""

from lwcube.plugin import Algorithm, hookimpl

__all__: list[str] = []


@hookimpl
def lwcube_algorithms() -> list[Algorithm]:
    from lwcube_jiao._algorithm import Jiao

    return [Jiao()]
