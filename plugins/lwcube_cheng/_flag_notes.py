"""What the quality flags of this plugin's four algorithms tell a user."""

FLAG_NOTES = {
    "probably_clear": "The mask says probably clear, not confident clear",
    "clear_by_lst_quality": (
        "It counts as clear because its surface temperature has the best quality"
    ),
    "outside_training_range": "The LWUP model extrapolates",
    "view_beyond_60_degrees": "The view is past the last angle for which there is a linear formula",
    "infrared_vapour": "The vapour is MOD05's 5 km infrared field, and so less certain",
    "no_water_vapour": "No input gives the vapour, so LWDN is missing",
    "power_law_lwdn": "LWDN is by Cheng eq. 5",
    "dry_and_elevation_unknown": "LWDN is by Cheng eq. 2, where eq. 5 may have been due",
    "lwdn_may_read_high": "Under 0.5 cm of vapour, poleward of 60°, or known to be above 2000 m",
    "reanalysis_vapour": "A reanalysis stands in for MOD05",
    "substitute_bands": "Another sensor's bands stand in for those of MODIS",
    "cloudy": "The mask says cloudy or probably cloudy",
    "doubtfully_clear": "The mask says clear, but the surface temperature product does not",
    "no_cloud_retrieval": (
        "No cloud was retrieved. A cloudy pixel then has no LWDN, and a doubtfully clear one has "
        "the air's alone"
    ),
    "emissivity_from_land_cover": "The surface's emissivity is that of its land cover",
    "emissivity_assumed": "The surface's emissivity is the option's",
    "reanalysis_temperature": "A reanalysis stands in for MOD06's surface temperature",
    "vapour_above_6_cm": "The vapour is past the end of the fit",
    "lower_lst_quality": "The surface temperature is not of the best quality",
}
