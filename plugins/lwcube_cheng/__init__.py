"""Longwave fluxes after Cheng et al. (2017) and the GLASS product (Zeng et al. 2020)."""

from lwcube.plugin import Algorithm, hookimpl

__all__: list[str] = []


@hookimpl
def lwcube_algorithms() -> list[Algorithm]:
    from lwcube_cheng._cheng import Cheng
    from lwcube_cheng._glass import Glass
    from lwcube_cheng._single_product import ChengVapour, LstEmissivity

    return [Cheng(), Glass(), ChengVapour(), LstEmissivity()]
