"""What is true of VIIRS's moderate-resolution bands, whoever packs the files."""

import numpy as np

from lwcube.plugin import Field, Instrument

SNPP = Instrument("viirs", "snpp")
NOAA20 = Instrument("viirs", "noaa20")
NOAA21 = Instrument("viirs", "noaa21")
INSTRUMENTS = (SNPP, NOAA20, NOAA21)

ROWS_PER_SCAN = 16
COLUMNS = 3200
SCAN_SECONDS = 1.7864
GRANULE_SCANS = 48  # The most in one of NOAA's granules.
LARGEST_COUNT = 65527
BOW_TIE_COUNT = 65533

BANDS = {f"radiance_m{number}": f"M{number}" for number in (14, 15, 16)}
FIELDS = tuple(
    Field(
        name,
        "W m-2 sr-1 um-1",
        (0, 150),
        f"top-of-atmosphere radiance, VIIRS band {band}",
        "toa_outgoing_radiance_per_unit_wavelength",
    )
    for name, band in BANDS.items()
)


def bow_tie(scans: int) -> np.ndarray:
    """True at the pixels that are deleted on board, because the next scan sees their ground."""
    from_side = np.minimum(np.arange(COLUMNS), np.arange(COLUMNS)[::-1])
    from_end = np.minimum(np.arange(ROWS_PER_SCAN), np.arange(ROWS_PER_SCAN)[::-1])
    rows_deleted = (from_side < 1008).astype(int) + (from_side < 640)
    return np.tile(from_end[:, None] < rows_deleted, (scans, 1))


def nominal_times(first: np.datetime64, scans: int) -> np.ndarray:
    return first + np.arange(scans) * np.timedelta64(round(SCAN_SECONDS * 1e6), "us")
