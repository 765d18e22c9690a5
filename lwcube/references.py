"""Readers of the gridded products that ``lwcube compare`` sets beside a cube.

A plugin registers one through the hook ``lwcube_reference_readers``. The reader only says what a
file holds. Forming net fluxes, averaging hours into days and refusing what is not comparable are
done for it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

__all__ = ["ReferenceFile", "ReferenceReader"]


@dataclass(frozen=True, kw_only=True, eq=False)
class ReferenceFile:
    """What one file of a reference product holds.

    Attributes
    ----------
    product, edition
        Such as "CERES EBAF" and "4.2". One comparison takes one product.
    fluxes
        The file's own name for each (flux, sky), such as ``("lwdn", "all-sky")``. Fluxes have
        the cube's plain names: lwup, lwdn, lwnet, swdn, swup, rn. Skies are "all-sky" and
        "clear-sky".
    lat, lon
        Cell centres in degrees, in the file's order; longitudes may be on any turn.
    cell_size
        Degrees of latitude and of longitude that each value averages. A zonal mean is 360 wide.
    start, end
        The UTC interval that each time step averages, datetime64.
    simulated
        True where the file says that it is simulated. The report then says so.
    """

    path: str
    product: str
    edition: str = ""
    fluxes: Mapping[tuple[str, str], str]
    lat: np.ndarray
    lon: np.ndarray
    cell_size: tuple[float, float]
    start: np.ndarray
    end: np.ndarray
    simulated: bool = False


class ReferenceReader(ABC):
    """Reads one family of products. Raise `InputError` for a file of it that cannot be used."""

    name: str
    summary: str = ""

    @abstractmethod
    def inspect(self, path: str) -> ReferenceFile | None:
        """Describe a local file without reading its fluxes, or None if it is not of this family."""

    @abstractmethod
    def read(self, file: ReferenceFile, variable: str, steps: slice) -> np.ndarray:
        """One of ``file.fluxes``' values in W m-2, as (time, lat, lon) with NaN for missing."""
