"""The times at which gridded inputs are sampled for a granule."""

import numpy as np

from lwcube.plugin import Swath


def row_minutes(swath: Swath) -> np.ndarray | None:
    """The minute of each row, or the middle one's where it has none. None if no row has one."""
    minutes = swath.time.astype("datetime64[m]")
    known = np.sort(minutes[~np.isnat(minutes)])
    return np.where(np.isnat(minutes), known[known.size // 2], minutes) if known.size else None
