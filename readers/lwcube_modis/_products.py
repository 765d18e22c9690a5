"""Which array of which product holds each field."""

from lwcube.formats.values import land_from_class
from lwcube.plugin import Field
from lwcube_modis._sources import (
    PRESSURE_LEVELS,
    Band,
    Coded,
    Levels,
    Scaled,
    Source,
    SurfacePressure,
    lst_quality,
    mask_confidence,
    mask_land,
)

_THERMAL_BANDS = (*range(20, 26), *range(27, 37))
_SOUNDING_BANDS = (24, 25, *range(27, 37))
_SOLAR_ARRAYS = {
    **dict.fromkeys((1, 2), "EV_250_Aggr1km_RefSB"),
    **dict.fromkeys(range(3, 8), "EV_500_Aggr1km_RefSB"),
    **dict.fromkeys((*range(8, 20), 26), "EV_1KM_RefSB"),
}
# Bands 13 and 14 come in two gains, and the high one saturates over land.
_LOW_GAIN = {13: "13lo", 14: "14lo"}
_LEVELS = len(PRESSURE_LEVELS)
_NEAR_VAPOUR, _THERMAL_VAPOUR = "Water_Vapor_Near_Infrared", "Water_Vapor_Infrared"

ANGLES = {
    "view_zenith": ("Sensor", "Zenith"),
    "view_azimuth": ("Sensor", "Azimuth"),
    "solar_zenith": ("Solar", "Zenith"),
    "solar_azimuth": ("Solar", "Azimuth"),
}


def _angles(km: int, separator: str) -> dict[str, Source]:
    return {field: Scaled(separator.join(words), km) for field, words in ANGLES.items()}


# By short name less its MOD or MYD, best source first.
PRODUCTS: dict[str, dict[str, Source]] = {
    "03": {
        **_angles(1, ""),
        "elevation": Source("Height", 1, optional=True),
        "land": Coded("Land/SeaMask", 1, land_from_class, optional=True),
    },
    "021KM": {
        **{
            f"radiance_{band}": Band("EV_1KM_Emissive", 1, str(band), "radiance")
            for band in _THERMAL_BANDS
        },
        **{
            f"reflectance_{band}": Band(array, 1, _LOW_GAIN.get(band, str(band)), "reflectance")
            for band, array in _SOLAR_ARRAYS.items()
        },
        **_angles(5, ""),
        "elevation": Source("Height", 5, optional=True),
    },
    "35_L2": {
        "clear_confidence": Coded("Cloud_Mask", 1, mask_confidence, layers=6, layer=0),
        "land": Coded("Cloud_Mask", 1, mask_land, layers=6, layer=0),
        **_angles(5, "_"),
    },
    "05_L2": {
        "water_vapour_nir": Scaled(_NEAR_VAPOUR, 1, optional_beside=_THERMAL_VAPOUR),
        "water_vapour_nir_confidence": Coded("Cloud_Mask_QA", 1, mask_confidence, optional=True),
        "water_vapour_ir": Scaled(_THERMAL_VAPOUR, 5, optional_beside=_NEAR_VAPOUR),
        **_angles(5, "_"),
    },
    "06_L2": {
        "cloud_fraction": Scaled("Cloud_Fraction", 5),
        "cloud_emissivity": Scaled("Cloud_Effective_Emissivity", 5),
        # From collection 6 on, partly cloudy pixels and cloud edges have an array of their own.
        "cloud_optical_thickness": Scaled(
            "Cloud_Optical_Thickness", 1, gaps_from="Cloud_Optical_Thickness_PCL"
        ),
        "cloud_top_temperature": Scaled("Cloud_Top_Temperature", 5),
        "cloud_top_pressure": Scaled("Cloud_Top_Pressure", 5, optional=True),
        "cloud_surface_temperature": Scaled("Surface_Temperature", 5),
        "surface_pressure": SurfacePressure("Surface_Pressure", 5, optional=True),
        **_angles(5, "_"),
    },
    "07_L2": {
        "profile_pressure": Levels("Retrieved_Temperature_Profile", 5, layers=_LEVELS),
        "profile_temperature": Scaled("Retrieved_Temperature_Profile", 5, layers=_LEVELS),
        "profile_dew_point": Scaled("Retrieved_Moisture_Profile", 5, layers=_LEVELS),
        "profile_height": Scaled("Retrieved_Height_Profile", 5, layers=_LEVELS),
        "profile_water_vapour": Scaled("Water_Vapor", 5, optional=True),
        "surface_pressure": SurfacePressure("Surface_Pressure", 5, optional=True),
        "elevation": Source("Surface_Elevation", 5, optional=True),
        **{
            f"brightness_temperature_{band}": Scaled(
                "Brightness_Temperature", 5, layers=len(_SOUNDING_BANDS), layer=index
            )
            for index, band in enumerate(_SOUNDING_BANDS)
        },
        **_angles(5, "_"),
    },
    "11_L2": {
        "lst": Scaled("LST", 1, offset_first=False),
        "lst_error": Scaled("Error_LST", 1, offset_first=False, optional=True),
        "lst_quality": Coded("QC", 1, lst_quality, optional=True),
        "emissivity_11um": Scaled("Emis_31", 1, offset_first=False),
        "emissivity_12um": Scaled("Emis_32", 1, offset_first=False),
        "view_zenith": Scaled("View_angle", 1, offset_first=False),
    },
    "04_L2": {
        "aerosol_optical_depth": Scaled(
            "AOD_550_Dark_Target_Deep_Blue_Combined", 10, instead="Optical_Depth_Land_And_Ocean"
        ),
        "aerosol_quality": Source(
            "AOD_550_Dark_Target_Deep_Blue_Combined_QA_Flag",
            10,
            instead="Land_Ocean_Quality_Flag",
            optional=True,
        ),
        **_angles(10, "_"),
    },
}

# The spacing of each product's own Latitude and Longitude.
POSITION_KM = {**dict.fromkeys(PRODUCTS, 5), "03": 1, "04_L2": 10}

FIELDS = (
    *(
        Field(
            f"radiance_{band}",
            "W m-2 sr-1 um-1",
            (0, 150),
            f"top-of-atmosphere radiance, MODIS band {band}",
            "toa_outgoing_radiance_per_unit_wavelength",
        )
        for band in _THERMAL_BANDS
    ),
    *(
        Field(
            f"reflectance_{band}",
            "1",
            (-0.05, 2),
            f"top-of-atmosphere reflectance times the cosine of solar zenith, MODIS band {band}",
        )
        for band in _SOLAR_ARRAYS
    ),
    *(
        Field(
            f"brightness_temperature_{band}",
            "K",
            (150, 400),
            f"mean brightness temperature of a cell's clear pixels, MODIS band {band}",
            "toa_brightness_temperature",
        )
        for band in _SOUNDING_BANDS
    ),
)
