"""``lwcube train cheng``."""

import numpy as np

from lwcube.models import Model
from lwcube.radiative import fitting
from lwcube_cheng import science
from lwcube_cheng._lwup import KIND

_BANDS = {"modis": ("29", "31", "32"), "viirs": ("m14", "m15", "m16")}
_CASES_AN_ANGLE = 30_000


def train(
    instrument: fitting.InstrumentName,
    out: fitting.Out,
    responses: fitting.Responses = None,
    bands: fitting.Bands = None,
    data: fitting.Data = None,
    atmospheres: fitting.Atmospheres = None,
    seed: fitting.Seed = 0,
) -> Model:
    """Fit the 15 linear LWUP formulae, which cheng and glass use, to simulations."""
    fit = fitting.LwupFit(
        instrument=instrument,
        out=out,
        responses=responses,
        bands=bands,
        data=data,
        atmospheres=atmospheres,
        seed=seed,
        usual_bands=_BANDS,
    )
    by_angle = [fit.cases(_CASES_AN_ANGLE, (angle, angle)) for angle in science.VIEW_ZENITHS]
    coefficients = np.array(
        [
            [_fit_zone(cases.radiances, cases.lwup, cases.lat, zone) for cases in by_angle]
            for zone in science.ZONES.values()
        ]
    )
    radiances = np.hstack([cases.radiances for cases in by_angle])
    return fit.save(
        KIND,
        "the linear LWUP formulae (Zeng et al. 2020, eq. 1)",
        {"coefficients": coefficients.round(4)},
        dict(zip(fit.bands, radiances, strict=True)),
        lambda cases: science.linear_lwup(
            coefficients, list(cases.radiances), cases.view_zenith, cases.lat
        ),
    )


def _fit_zone(
    radiances: np.ndarray, lwup: np.ndarray, lat: np.ndarray, zone: tuple[int, int]
) -> np.ndarray:
    """Least squares over every latitude at which the zone's formula has a share."""
    inside = (abs(lat) >= zone[0] - science.BLEND) & (abs(lat) <= zone[1] + science.BLEND)
    terms = np.vstack([np.ones(lwup.size), radiances]).T
    return np.linalg.lstsq(terms[inside], lwup[inside])[0]
