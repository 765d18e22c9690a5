"""Bounds on what a file may declare, checked before anything is allocated."""

import math
from collections.abc import Sequence

from lwcube._support.errors import InputError

# A 20-minute direct-broadcast MODIS pass has 11 million pixels, and 176 million thermal counts.
MAX_PLANE = 60_000_000
MAX_VALUES = 400_000_000


def check_shape(path: str, name: str, shape: Sequence[int]) -> None:
    """Refuse an array too large to be a granule or a tile. Call it before reading the array.

    The limits are 60 million pixels and 400 million values.
    """
    plane = math.prod(sorted(shape)[-2:])
    if min(shape, default=0) < 0 or plane > MAX_PLANE or math.prod(shape) > MAX_VALUES:
        raise InputError(
            path,
            f"{name} declares the shape {' x '.join(map(str, shape))}, past the limit of "
            f"{MAX_PLANE:,} pixels and {MAX_VALUES:,} values",
            "Download the file again, or split it into granules.",
        )
