"""All-sky longwave for every day, by lwcube's own method."""

from lwcube.plugin import Algorithm, hookimpl

__all__: list[str] = []


@hookimpl
def lwcube_algorithms() -> list[Algorithm]:
    from lwcube_allsky._algorithm import AllSky

    return [AllSky()]
