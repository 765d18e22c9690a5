"""The thermal bands of Sentinel-3 SLSTR, nadir view, from SL_1_RBT folders, through satpy."""

from functools import partial

import numpy as np

from lwcube.physics import planck
from lwcube.plugin import Field, Instrument, hookimpl
from lwcube.satpy_adapter import SatpyField, SatpyProduct, SatpyReader

# ESA's nominal centre and width of each band, µm.
BANDS = {"S8": (10.85, 0.9), "S9": (12.0, 1.0)}
# Bits of confidence_in.
UNFILLED, SUMMARY_CLOUD = 1 << 5, 1 << 14

FOLDER = (
    r"(?P<platform>S3[AB])_SL_1_RBT____(?P<start>\d{8}T\d{6})_\d{8}T\d{6}_"
    r"(?P<version>\d{8}T\d{6})_\w+\.SEN3/"
)
NADIR = {"view": "nadir", "resolution": 1000}
THERMAL = {**NADIR, "stripe": "i"}


def band_radiance(band: str, kelvin: np.ndarray) -> np.ndarray:
    """SLSTR gives brightness temperatures, and the models take the band's mean radiance."""
    centre, width = BANDS[band]
    wavelengths = centre + width * np.array([-1 / 3, 0, 1 / 3])
    return sum(planck.radiance(float(wavelength), kelvin) for wavelength in wavelengths) / 3


def clear_confidence(flags: np.ndarray) -> np.ndarray:
    """The product's own cloud tests say only yes or no: 0 cloudy, 3 clear."""
    bits = np.nan_to_num(flags, nan=UNFILLED).astype(np.uint16)
    return np.select([bits & UNFILLED > 0, bits & SUMMARY_CLOUD > 0], [np.nan, 0], 3)


def band(name: str) -> SatpyProduct:
    radiance = SatpyField(name, query=THERMAL, units="K", convert=partial(band_radiance, name))
    return SatpyProduct(FOLDER + rf"{name}_BT_in\.nc", {f"radiance_{name.lower()}": radiance})


READER = SatpyReader(
    name="slstr",
    summary="Sentinel-3 SLSTR Level 1B: S8 and S9 at nadir, with the product's cloud flag",
    satpy_reader="slstr_l1b",
    platforms={"S3A": Instrument("slstr", "s3a"), "S3B": Instrument("slstr", "s3b")},
    start_format="%Y%m%dT%H%M%S",
    table={
        "geodetic_in": SatpyProduct(FOLDER + r"geodetic_in\.nc", geolocation=True),
        "S8_BT_in": band("S8"),
        "S9_BT_in": band("S9"),
        "flags_in": SatpyProduct(
            FOLDER + r"flags_in\.nc",
            {"clear_confidence": SatpyField("confidence", query=THERMAL, convert=clear_confidence)},
        ),
        "geometry_tn": SatpyProduct(
            FOLDER + r"geometry_tn\.nc",
            {"view_zenith": SatpyField("satellite_zenith_angle", query=NADIR)},
        ),
    },
)


@hookimpl
def lwcube_readers() -> list[SatpyReader]:
    return [READER]


@hookimpl
def lwcube_fields() -> list[Field]:
    units = "W m-2 sr-1 um-1"
    return [Field(f"radiance_{n.lower()}", units, (0, 30), f"SLSTR {n} radiance") for n in BANDS]
