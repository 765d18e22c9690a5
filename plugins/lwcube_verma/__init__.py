"""All-sky net radiation over land, after Verma et al. (2016), doi:10.3390/rs8090739.

The science works on plain arrays: see `shortwave`, `radiation` and `daily`.
"""

from lwcube.plugin import Algorithm, hookimpl
from lwcube_verma._algorithm import Verma

__all__: list[str] = []


@hookimpl
def lwcube_algorithms() -> list[Algorithm]:
    return [Verma()]
