"""The one time at which gridded inputs are sampled for a granule."""

from datetime import datetime

import numpy as np

from lwcube.plugin import Swath


def middle_time(swath: Swath) -> datetime | None:
    known = np.sort(swath.time[~np.isnat(swath.time)])
    return known[known.size // 2].astype("datetime64[s]").item() if known.size else None
