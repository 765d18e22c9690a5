"""What each reanalysis calls its variables, and their units."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from lwcube.formats.values import physical_range
from lwcube.plugin import InputError
from lwcube_gridded._reanalysis_times import AS_SUPPLIED

if TYPE_CHECKING:
    import netCDF4

MERRA2 = "M2T1NXSLV"
AIR, VAPOUR, ELEVATION = "air_temperature", "reanalysis_water_vapour", "reanalysis_elevation"
# These two are read only to work out the elevation.
PRESSURE, SEA_LEVEL_PRESSURE = "surface_pressure", "sea_level_pressure"
GRAVITY = 9.80665  # m s-2

VARIABLES = {
    "ERA5": {
        "t2m": AIR,
        "d2m": "dew_point",
        "skt": "skin_temperature",
        "tcwv": VAPOUR,
        "z": ELEVATION,
        "sp": PRESSURE,
        "msl": SEA_LEVEL_PRESSURE,
    },
    MERRA2: {
        "t2m": AIR,
        "t2mdew": "dew_point",
        "qv2m": "specific_humidity",
        "ts": "skin_temperature",
        "tqv": VAPOUR,
        "phis": ELEVATION,
        "ps": PRESSURE,
        "slp": SEA_LEVEL_PRESSURE,
    },
    "NCEP": {"air": AIR, "shum": "specific_humidity", "skt": "skin_temperature"},
}
# CDO's and NCAR's names for ERA5's variables.
_SYNONYMS = {"2t": "t2m", "2d": "d2m", "var_2t": "t2m", "var_2d": "d2m"}
# MERRA-2's hourly means, hourly instants and constants. Its other collections use the same names.
_MERRA2_HOURLY = ("M2T1NX", "M2I1NX", "M2C0NX")

# Scale and offset to the vocabulary's units, by the units' letters.
_TEMPERATURE_UNITS = {
    **dict.fromkeys(("k", "degk", "kelvin", "degreesk"), (1.0, 0.0)),
    **dict.fromkeys(("c", "degc", "celsius", "degreesc", "degreescelsius"), (1.0, 273.15)),
}
_PRESSURE_UNITS = {"pa": (0.01, 0.0), "hpa": (1.0, 0.0)}
_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "specific_humidity": {"": (1, 0), "kgkg": (1, 0), "gkg": (1e-3, 0), "gramskg": (1e-3, 0)},
    VAPOUR: {"kgm": (0.1, 0), "mm": (0.1, 0), "cm": (1, 0)},
    ELEVATION: {"ms": (1 / GRAVITY, 0)},
    PRESSURE: _PRESSURE_UNITS,
    SEA_LEVEL_PRESSURE: _PRESSURE_UNITS,
}


def fields_from(quantities: list[str]) -> tuple[str, ...]:
    """The fields that a file with these quantities supplies."""
    fields = (ELEVATION if name == PRESSURE else name for name in quantities)
    return tuple(dict.fromkeys(name for name in fields if name != SEA_LEVEL_PRESSURE))


def quantity_of(product: str, variable: netCDF4.Variable) -> str | None:
    """What a variable of `product` holds, if it is of use."""
    name = variable.name.lower()
    quantity = VARIABLES[product].get(_SYNONYMS.get(name, name))
    # Many things are called z, and a file is of use without them.
    if quantity in (ELEVATION, PRESSURE, SEA_LEVEL_PRESSURE):
        return quantity if _letters(variable) in _UNITS[quantity] else None
    return quantity


def product_of(path: str, dataset: netCDF4.Dataset) -> str:
    """Whose file it is. ERA5's say nothing of themselves, and nor do some cuts of MERRA-2."""
    short_name = str(getattr(dataset, "ShortName", ""))
    if short_name.startswith("M2") and not short_name.startswith(_MERRA2_HOURLY):
        cause = f"it is MERRA-2's {short_name}, which is not hourly fields at the surface"
        raise InputError(path, cause, f"Supply {MERRA2}.")
    items = dataset, *dataset.variables.values()
    about = " ".join(str(text) for item in items for text in item.__dict__.values())
    is_named_so = {"T2MDEW", "QV2M", "TQV"} & set(dataset.variables)
    if short_name.startswith("M2") or is_named_so or "2-meter_air_temperature" in about:
        return MERRA2
    has_ncep_names = {"air", "shum", "skt"} & {name.lower() for name in dataset.variables}
    return "NCEP" if has_ncep_names and ("NCEP" in about or "NMC" in about) else "ERA5"


def conversion(path: str, quantity: str, variable: netCDF4.Variable) -> tuple[float, float]:
    """The scale and offset from a variable's units to the vocabulary's."""
    if found := _UNITS.get(quantity, _TEMPERATURE_UNITS).get(_letters(variable)):
        return found
    units = str(getattr(variable, "units", "none"))
    raise InputError(path, f"{variable.name} has the unknown units {units!r}", AS_SUPPLIED)


def limits(quantity: str) -> tuple[float, float]:
    return physical_range(PRESSURE if quantity == SEA_LEVEL_PRESSURE else quantity)


def _letters(variable: netCDF4.Variable) -> str:
    return re.sub("[^a-z]", "", str(getattr(variable, "units", "none")).lower())
