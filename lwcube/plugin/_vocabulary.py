"""The name, unit, physical range and CF standard name of each shared field."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Field:
    """A quantity that readers supply or algorithms produce."""

    name: str
    units: str
    valid_range: tuple[float, float]
    long_name: str
    standard_name: str | None = None


def _flux(name: str, low: float, high: float, long_name: str, standard_name: str) -> list[Field]:
    flux = Field(name, "W m-2", (low, high), long_name, standard_name)
    return [
        flux,
        replace(flux, name=f"{name}_daytime", long_name=f"{long_name}, sunrise-to-sunset mean"),
        replace(flux, name=f"{name}_24h", long_name=f"{long_name}, 24-hour mean"),
    ]


_AIR = (150.0, 350.0)
_SKIN = (150.0, 400.0)
_FRACTION = (0.0, 1.0)
_VAPOUR = "lwe_thickness_of_atmosphere_mass_content_of_water_vapor"
_CONFIDENCE = "0 cloudy, 1 probably cloudy, 2 probably clear, 3 confident clear"

# fmt: off
CORE_FIELDS = (
    *_flux("lwup", 30, 1200, "upwelling longwave", "surface_upwelling_longwave_flux_in_air"),
    *_flux("lwdn", 20, 750, "downwelling longwave", "surface_downwelling_longwave_flux_in_air"),
    *_flux("lwnet", -1000, 500, "net longwave", "surface_net_downward_longwave_flux"),
    *_flux("swdn", 0, 1600, "downwelling shortwave", "surface_downwelling_shortwave_flux_in_air"),
    *_flux("swup", 0, 1600, "upwelling shortwave", "surface_upwelling_shortwave_flux_in_air"),
    *_flux("rn", -1000, 1600, "net radiation", "surface_net_downward_radiative_flux"),
    # Geometry
    Field("view_zenith", "degree", (0, 90), "view zenith angle", "sensor_zenith_angle"),
    Field("view_azimuth", "degree", (-180, 360), "view azimuth angle", "sensor_azimuth_angle"),
    Field("solar_zenith", "degree", (0, 180), "solar zenith angle", "solar_zenith_angle"),
    Field("solar_azimuth", "degree", (-180, 360), "solar azimuth angle", "solar_azimuth_angle"),
    # Surface
    Field("elevation", "m", (-500, 9000), "height of the ground", "surface_altitude"),
    Field("land", "1", _FRACTION, "1 on land and coast, 0 on water", "land_binary_mask"),
    Field("land_cover", "1", (1, 17), "IGBP land-cover class, 17 for water"),
    Field("lst", "K", _SKIN, "clear-sky land surface temperature", "surface_temperature"),
    Field("lst_error", "K", (0, 11), "stated error of lst"),
    Field("lst_quality", "1", (0, 3), "0 best, 1 other quality, 2 none (cloud), 3 none (other)"),
    Field("emissivity_11um", "1", (0.49, 1), "surface emissivity near 11 µm (MODIS band 31)"),
    Field("emissivity_12um", "1", (0.49, 1), "surface emissivity near 12 µm (MODIS band 32)"),
    Field("broadband_emissivity", "1", (0.5, 1), "broadband emissivity",
          "surface_longwave_emissivity"),
    Field("albedo_black_sky", "1", _FRACTION, "black-sky shortwave albedo"),
    Field("albedo_white_sky", "1", _FRACTION, "white-sky shortwave albedo"),
    Field("albedo_quality", "1", _FRACTION, "0 full inversion, 1 magnitude inversion"),
    Field("surface_pressure", "hPa", (300, 1100), "surface pressure", "surface_air_pressure"),
    # Cloud
    Field("clear_confidence", "1", (0, 3), f"cloud mask: {_CONFIDENCE}"),
    Field("cloud_fraction", "1", _FRACTION, "cloud fraction", "cloud_area_fraction"),
    Field("cloud_emissivity", "1", _FRACTION, "effective cloud emissivity"),
    Field("cloud_optical_thickness", "1", (0, 160), "cloud optical thickness",
          "atmosphere_optical_thickness_due_to_cloud"),
    Field("cloud_top_temperature", "K", _AIR, "cloud-top temperature",
          "air_temperature_at_cloud_top"),
    Field("cloud_top_pressure", "hPa", (1, 1100), "cloud-top pressure",
          "air_pressure_at_cloud_top"),
    Field("cloud_surface_temperature", "K", _SKIN,
          "all-sky surface temperature that the cloud retrieval assumed", "surface_temperature"),
    # Atmosphere
    Field("water_vapour_nir", "cm", (0, 20), "column water vapour, near infrared", _VAPOUR),
    Field("water_vapour_nir_confidence", "1", (0, 3),
          f"cloud mask carried with water_vapour_nir: {_CONFIDENCE}"),
    Field("water_vapour_ir", "cm", (0, 20), "column water vapour, thermal infrared", _VAPOUR),
    Field("aerosol_optical_depth", "1", (-0.1, 5), "aerosol optical depth at 550 nm",
          "atmosphere_optical_thickness_due_to_ambient_aerosol_particles"),
    Field("aerosol_quality", "1", (0, 3), "aerosol confidence, 0 none to 3 very good"),
    Field("profile_water_vapour", "cm", (0, 20), "column water vapour of the profile", _VAPOUR),
    Field("profile_pressure", "hPa", (0, 1100), "pressure of each level, top first",
          "air_pressure"),
    Field("profile_temperature", "K", _AIR, "air temperature by level", "air_temperature"),
    Field("profile_dew_point", "K", _AIR, "dew point by level", "dew_point_temperature"),
    Field("profile_height", "m", (-1000, 65000), "height of each level", "geopotential_height"),
    # Reanalysis
    Field("air_temperature", "K", _AIR, "near-surface air temperature", "air_temperature"),
    Field("dew_point", "K", _AIR, "near-surface dew point", "dew_point_temperature"),
    Field("specific_humidity", "kg kg-1", (0, 0.06), "near-surface specific humidity",
          "specific_humidity"),
    Field("skin_temperature", "K", _SKIN, "all-sky skin temperature", "surface_temperature"),
    Field("reanalysis_water_vapour", "cm", (0, 20), "column water vapour of a reanalysis", _VAPOUR),
    Field("reanalysis_elevation", "m", (-500, 9000), "height of a reanalysis's own ground",
          "surface_altitude"),
)
# fmt: on
