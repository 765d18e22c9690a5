"""What an LWUP model is fitted to and scored on."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Cases:
    """Simulated pixels. `radiances` is (bands, cases), and the rest have one value a case."""

    radiances: np.ndarray
    view_zenith: np.ndarray
    lat: np.ndarray
    elevation: np.ndarray
    lwup: np.ndarray
