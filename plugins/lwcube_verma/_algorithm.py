"""What the engine needs to know of the method."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lwcube.physics import sun
from lwcube.plugin import Algorithm, Instrument, Needs, Output, Swath, swath_fields
from lwcube_verma._flags import FLAG_NOTES, Flag
from lwcube_verma._options import VermaOptions
from lwcube_verma._retrieve import OUTPUTS, retrieve
from lwcube_verma.shortwave import MAX_ZENITH, ShortwaveTable

_SWATH_FIELDS: tuple[str | tuple[str, ...], ...] = (
    "land",
    "clear_confidence",
    "cloud_optical_thickness",
    "cloud_top_pressure",
    "lst",
)
_RETRIEVED_AIR: tuple[str | tuple[str, ...], ...] = (
    "cloud_surface_temperature",
    "surface_pressure",
    ("water_vapour_nir", "water_vapour_ir"),
    "profile_pressure",
    "profile_temperature",
    "profile_dew_point",
)
# What an instrument that sounds no profiles needs in their place, and may also use.
_MODELLED_AIR = ("air_temperature", ("dew_point", "specific_humidity"), "elevation")
_MODELLED_EXTRAS = ("skin_temperature", "reanalysis_water_vapour", "reanalysis_elevation")
_REANALYSIS = ("air_temperature", "skin_temperature", "dew_point", "specific_humidity")
# An outline's points are up to a degree apart.
_OUTLINE_MARGIN = 1.0


class Verma(Algorithm):
    name = "verma"
    summary = "All-sky net radiation over land by day: at overpass, daytime and 24-hour"
    reference = "Verma et al. (2016), Remote Sensing 8, 739, doi:10.3390/rs8090739"
    sky = "all-sky"
    default_grid = "5km"
    options = VermaOptions
    revision = 2
    flags = tuple(name.lower() for name in Flag.__members__)
    flag_notes = FLAG_NOTES

    def needs(self, instrument: Instrument, options: VermaOptions) -> Needs:
        if "profile_temperature" in swath_fields(instrument):
            required = [*_SWATH_FIELDS, *_RETRIEVED_AIR]
            optional = ["elevation", "land_cover", *_REANALYSIS]
        else:
            required = [*_SWATH_FIELDS, *_MODELLED_AIR]
            optional = ["land_cover", *_MODELLED_EXTRAS]
        hints: dict[str, str] = {}
        for option, needed, extras in (
            ("albedo=0.2", ("albedo_black_sky", "albedo_white_sky"), ("albedo_quality",)),
            ("emissivity=0.97", ("emissivity_11um", "emissivity_12um"), ("broadband_emissivity",)),
            ("aerosol_optical_depth=0.1", ("aerosol_optical_depth",), ("aerosol_quality",)),
        ):
            if getattr(options, option.partition("=")[0]) is None:
                required += needed
                optional += extras
                hints |= dict.fromkeys(needed, f"Or use a constant, such as --set {option}.")
        return Needs(required, optional, hints)

    def outputs(self, options: VermaOptions) -> Sequence[Output]:
        return [Output(name, uncertainty=True) for name in OUTPUTS]

    def wants(self, outline: Swath, options: VermaOptions) -> bool:
        cosine = sun.cos_zenith(outline.time[:, None], outline.lon, outline.lat)
        return bool((cosine > np.cos(np.radians(MAX_ZENITH + _OUTLINE_MARGIN))).any())

    def retrieve(self, swath: Swath, options: VermaOptions) -> Mapping[str, np.ndarray]:
        return retrieve(swath, options)

    def models(self, instrument: Instrument, options: VermaOptions) -> Mapping[str, str]:
        return {"shortwave_table": ShortwaveTable.load(options.table).origin}

    def trainer(self) -> Callable[..., Any]:
        from lwcube_verma._train import train

        return train
