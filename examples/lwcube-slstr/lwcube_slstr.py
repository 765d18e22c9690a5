"""The thermal bands of Sentinel-3 SLSTR, nadir view, from SL_1_RBT folders, through satpy."""

from functools import partial

import numpy as np

from lwcube.physics import planck
from lwcube.plugin import Field, Instrument, hookimpl
from lwcube.satpy_adapter import SatpyField, SatpyProduct, SatpyReader

# The mean and standard deviation of the wavelengths in each band's measured response, µm.
BANDS = {
    "S3A": {"S8": (10.857, 0.253), "S9": (12.032, 0.315)},
    "S3B": {"S8": (10.824, 0.254), "S9": (12.045, 0.313)},
}
# Bits of confidence_in.
UNFILLED, SUMMARY_CLOUD = 1 << 5, 1 << 14

FOLDER = (
    r"(?P<platform>S3[AB])_SL_1_RBT____(?P<start>\d{8}T\d{6})_\d{8}T\d{6}_"
    r"(?P<version>\d{8}T\d{6})_\w+\.SEN3/"
)
NADIR = {"view": "nadir", "resolution": 1000}
THERMAL = {**NADIR, "stripe": "i"}


def band_radiance(centre: float, spread: float, kelvin: np.ndarray) -> np.ndarray:
    """SLSTR gives brightness temperatures, and the models take the band's mean radiance."""
    return (planck.radiance(centre - spread, kelvin) + planck.radiance(centre + spread, kelvin)) / 2


def clear_confidence(flags: np.ndarray) -> np.ndarray:
    """The product's own cloud tests say only yes or no: 0 cloudy, 3 clear."""
    bits = np.nan_to_num(flags, nan=UNFILLED).astype(np.uint16)
    return np.select([bits & UNFILLED > 0, bits & SUMMARY_CLOUD > 0], [np.nan, 0], 3)


def band(platform: str, name: str) -> SatpyProduct:
    convert = partial(band_radiance, *BANDS[platform][name])
    radiance = SatpyField(name, query=THERMAL, units="K", convert=convert)
    return SatpyProduct(FOLDER + rf"{name}_BT_in\.nc", {f"radiance_{name.lower()}": radiance})


def reader(platform: str) -> SatpyReader:
    mask = SatpyField("confidence", query=THERMAL, convert=clear_confidence)
    angle = SatpyField("satellite_zenith_angle", query=NADIR)
    return SatpyReader(
        name=f"slstr-{platform.lower()}",
        summary=f"Sentinel-{platform[1:]} SLSTR Level 1B: S8 and S9 at nadir, with its cloud flag",
        satpy_reader="slstr_l1b",
        platforms={platform: Instrument("slstr", platform.lower())},
        start_format="%Y%m%dT%H%M%S",
        roles={"window_11um": "radiance_s8", "window_12um": "radiance_s9"},
        table={
            "geodetic_in": SatpyProduct(FOLDER + r"geodetic_in\.nc", geolocation=True),
            "S8_BT_in": band(platform, "S8"),
            "S9_BT_in": band(platform, "S9"),
            "flags_in": SatpyProduct(FOLDER + r"flags_in\.nc", {"clear_confidence": mask}),
            "geometry_tn": SatpyProduct(FOLDER + r"geometry_tn\.nc", {"view_zenith": angle}),
        },
    )


@hookimpl
def lwcube_readers() -> list[SatpyReader]:
    return [reader(platform) for platform in BANDS]


@hookimpl
def lwcube_fields() -> list[Field]:
    units = "W m-2 sr-1 um-1"
    return [Field(f"radiance_s{n}", units, (0, 30), f"SLSTR S{n} radiance") for n in (8, 9)]
