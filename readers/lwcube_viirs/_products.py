"""NASA's VIIRS swath products, and which array of each holds each field."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from lwcube.formats.values import land_from_class
from lwcube.plugin import Instrument
from lwcube_viirs._instrument import BANDS, NOAA20, NOAA21, SNPP
from lwcube_viirs._layers import Band, Coded, Layer, Scaled, Shifted, lst_quality, mask_confidence


@dataclass(frozen=True, eq=False)
class Kind:
    """A product and its twins on the other satellites.

    Attributes
    ----------
    names
        The catalogue's short name on each instrument that has it, with its versions, best first.
    positions
        The arrays of its own longitude and latitude.
    cell
        The pixels along each side of one of its cells.
    """

    names: Mapping[Instrument, tuple[str, tuple[str, ...]]]
    layers: Mapping[str, Layer]
    positions: tuple[str, str] = ("geolocation_data/longitude", "geolocation_data/latitude")
    cell: int = 1


def _level_1(number: str) -> dict[Instrument, tuple[str, tuple[str, ...]]]:
    return {
        SNPP: (f"VNP{number}MOD", ("2",)),
        NOAA20: (f"VJ1{number}MOD", ("2.1",)),
        NOAA21: (f"VJ2{number}MOD", ("2.1",)),
    }


_GEO, _CLOUD, _LST = "geolocation_data/", "geophysical_data/", "VIIRS_Swath_LSTE/Data Fields/"
_AEROSOL = "Aerosol_Optical_Thickness_"
_MASK_BYTE = Coded(f"{_CLOUD}Cloud_Mask", mask_confidence, byte=0)

RADIANCE = Kind(
    _level_1("02"), {field: Band(f"observation_data/{band}") for field, band in BANDS.items()}
)
GEOLOCATION = Kind(
    _level_1("03"),
    {
        "view_zenith": Scaled(f"{_GEO}sensor_zenith"),
        "view_azimuth": Scaled(f"{_GEO}sensor_azimuth"),
        "solar_zenith": Scaled(f"{_GEO}solar_zenith"),
        "solar_azimuth": Scaled(f"{_GEO}solar_azimuth"),
        "elevation": Layer(f"{_GEO}height", optional=True),
        "land": Coded(f"{_GEO}land_water_mask", land_from_class, optional=True),
    },
)
CLOUD_MASK = Kind(
    # Version 2 adds a mask of 375 m, which is not read, so version 1 is the smaller download.
    {
        SNPP: ("CLDMSK_L2_VIIRS_SNPP", ("1", "2")),
        NOAA20: ("CLDMSK_L2_VIIRS_NOAA20", ("1", "2")),
        NOAA21: ("CLDMSK_L2_VIIRS_NOAA21", ("1",)),
    },
    {"clear_confidence": Layer(f"{_CLOUD}Integer_Cloud_Mask", instead=_MASK_BYTE)},
)
CLOUD = Kind(
    {SNPP: ("CLDPROP_L2_VIIRS_SNPP", ("1.1",)), NOAA20: ("CLDPROP_L2_VIIRS_NOAA20", ("1.1",))},
    {
        "clear_confidence": _MASK_BYTE,
        "cloud_emissivity": Scaled(f"{_CLOUD}Cloud_Effective_Emissivity"),
        # Partly cloudy pixels and cloud edges have an array of their own.
        "cloud_optical_thickness": Scaled(
            f"{_CLOUD}Cloud_Optical_Thickness",
            gaps_from=Scaled(f"{_CLOUD}Cloud_Optical_Thickness_PCL"),
            by_day_only=True,
        ),
        "cloud_top_temperature": Shifted(f"{_CLOUD}Cloud_Top_Temperature"),
        "cloud_top_pressure": Scaled(f"{_CLOUD}Cloud_Top_Pressure", optional=True),
    },
)
LAND_TEMPERATURE = Kind(
    {SNPP: ("VNP21", ("002",)), NOAA20: ("VJ121", ("002",)), NOAA21: ("VJ221", ("002",))},
    {
        "lst": Scaled(f"{_LST}LST"),
        "lst_error": Scaled(f"{_LST}LST_err", optional=True),
        "lst_quality": Coded(f"{_LST}QC", lst_quality),
        "emissivity_11um": Shifted(f"{_LST}Emis_15"),
        "emissivity_12um": Shifted(f"{_LST}Emis_16"),
        "view_zenith": Scaled(f"{_LST}View_angle"),
    },
    positions=(
        "VIIRS_Swath_LSTE/Geolocation Fields/longitude",
        "VIIRS_Swath_LSTE/Geolocation Fields/latitude",
    ),
)
AEROSOL = Kind(
    {
        SNPP: ("AERDB_L2_VIIRS_SNPP", ("2",)),
        NOAA20: ("AERDB_L2_VIIRS_NOAA20", ("2",)),
        NOAA21: ("AERDB_L2_VIIRS_NOAA21", ()),  # It is issued only in near real time.
    },
    {
        "aerosol_optical_depth": Scaled(f"{_AEROSOL}550_Land_Ocean_Best_Estimate"),
        # 1 poor, 2 moderate and 3 good are the vocabulary's steps. 0 is version 2's fill.
        "aerosol_quality": Layer(
            f"{_AEROSOL}QA_Flag_Land", gaps_from=Layer(f"{_AEROSOL}QA_Flag_Ocean"), optional=True
        ),
    },
    positions=("Longitude", "Latitude"),
    cell=8,
)

_BEST_FIRST = RADIANCE, GEOLOCATION, CLOUD_MASK, CLOUD, LAND_TEMPERATURE, AEROSOL
KINDS = {name: kind for kind in _BEST_FIRST for name, _ in kind.names.values()}
INSTRUMENT_OF = {name: flown for kind in _BEST_FIRST for flown, (name, _) in kind.names.items()}
VERSIONS = {name: known for kind in _BEST_FIRST for name, known in kind.names.values() if known}


def products_of(instrument: Instrument, *kinds: Kind) -> tuple[str, ...]:
    """The short names of `kinds`, or of all that the instrument has, best source first."""
    return tuple(k.names[instrument][0] for k in kinds or _BEST_FIRST if instrument in k.names)
