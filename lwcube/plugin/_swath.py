"""The arrays that pass from a reader to an algorithm."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np


@dataclass(frozen=True, order=True)
class Instrument:
    """A sensor on a platform, in lower case: ``Instrument("modis", "terra")``."""

    sensor: str
    platform: str

    def __str__(self) -> str:
        return f"{self.sensor}_{self.platform}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Swath:
    """One granule's fields on its own pixels. ``swath[name]`` gives a field at every pixel.

    Attributes
    ----------
    lon, lat
        Pixel centres in degrees, float32 (rows, columns), NaN where unknown.
    time
        UTC of each row, datetime64 (rows,), NaT where unknown.
    rows_per_scan
        Rows that one sweep of the mirror records. Footprints are measured inside a scan,
        because neighbouring scans overlap.
    fields
        float32 in vocabulary units, NaN for missing. A field may be coarser than the swath by a
        whole factor (5 km cells on 1 km pixels), and a profile has its level axis first.
    deleted
        True at pixels that the instrument never sends (VIIRS's bow-tie rows). Gridding looks
        past them, whereas a cloudy or missing pixel blanks its cells.
    simulated
        True where the files say that they are simulated. The cube and its reports then say so.
    scan_numbers
        In an outline, the scan that each row lies in, from 0 to the granule's last.
    """

    instrument: Instrument
    lon: np.ndarray
    lat: np.ndarray
    time: np.ndarray
    rows_per_scan: int
    fields: Mapping[str, np.ndarray] = field(default_factory=dict)
    deleted: np.ndarray | None = None
    simulated: bool = False
    scan_numbers: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.lon.shape[0], self.lon.shape[1]

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def __getitem__(self, name: str) -> np.ndarray:
        return self.expand(self.fields[name])

    def expand(self, values: np.ndarray) -> np.ndarray:
        """Repeat a coarse float array over the pixels of each cell; pixels beyond it are NaN."""
        if values.shape[-2:] == self.shape:
            return values
        rows, columns = self.shape
        factor = self.cell_size(values)
        wide = values.repeat(factor, axis=-1)[..., :columns]
        expanded = np.full((*values.shape[:-2], rows, columns), np.nan, np.float32)
        for offset in range(factor):
            target = expanded[..., offset::factor, : wide.shape[-1]]
            shared = min(target.shape[-2], wide.shape[-2])
            target[..., :shared, :] = wide[..., :shared, :]
        return expanded

    def cell_size(self, values: np.ndarray) -> int:
        """The pixels along each side of one of a field's cells."""
        return max(1, round(self.shape[1] / values.shape[-1]))

    def take(self, rows: np.ndarray, columns: np.ndarray | None = None) -> Swath:
        """The swath at some ascending rows and columns, which split no scan and no cell."""

        def cut(values: np.ndarray) -> np.ndarray:
            size = self.cell_size(values)
            for axis, pixels in ((-2, rows), (-1, columns)):
                if pixels is not None:
                    cells = pixels[::size] // size
                    values = values.take(cells[cells < values.shape[axis]], axis)
            return values

        return replace(
            self,
            lon=cut(self.lon),
            lat=cut(self.lat),
            time=self.time[rows],
            fields={name: cut(values) for name, values in self.fields.items()},
            deleted=None if self.deleted is None else cut(self.deleted),
            scan_numbers=None,
        )

    def take_scans(self, scans: np.ndarray) -> Swath:
        """The swath of some of its scans, side by side."""
        rows = np.add.outer(scans * self.rows_per_scan, np.arange(self.rows_per_scan)).ravel()
        return self.take(rows[rows < self.shape[0]])
