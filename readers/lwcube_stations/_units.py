"""Turns a column from the units that its file states to those of `VARIABLES`."""

import re
import unicodedata
import warnings

import numpy as np

from lwcube.plugin import InputError
from lwcube.stations import VARIABLES
from lwcube_stations._shared import ZERO_CELSIUS

FLUXES = tuple(name for name, (units, _, _) in VARIABLES.items() if units == "W m-2")

_WORDS = {
    "kilo": "k",
    "mega": "m",
    r"watts?": "w",
    r"joules?": "j",
    r"(square|sq)(met(er|re)s?|m)|met(er|re)s?squared": "m2",
    r"met(er|re)s?": "m",
    r"langleys?|ly": "calcm2",
    r"per|deg(rees?)?": "",
    r"days?": "d",
    r"hours?|hr": "h",
}
# MJ is always mega, and mW always milli. A langley is a thermochemical calorie per cm².
_POWER = {"w": 1, "kw": 1e3, "mw": 1e-3}
_ENERGY = {"j": 1, "kj": 1e3, "mj": 1e6, "wh": 3600, "kwh": 3.6e6, "cal": 4.184}
_AREA = {"m2": 1, "cm2": 1e-4}
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_TO_WATTS = {p + a: watts / m2 for p, watts in _POWER.items() for a, m2 in _AREA.items()} | {
    spelling: joules / m2 / seconds
    for e, joules in _ENERGY.items()
    for a, m2 in _AREA.items()
    for t, seconds in _SECONDS.items()
    for spelling in (e + a + t, e + t + a)
}
# The factor and the offset.
_WEATHER = {
    "air_temperature": {
        **dict.fromkeys(("k", "kelvin"), (1.0, 0.0)),
        **dict.fromkeys(("c", "oc", "celsius", "celcius"), (1.0, ZERO_CELSIUS)),
        **dict.fromkeys(("f", "of", "fahrenheit"), (5 / 9, ZERO_CELSIUS - 32 * 5 / 9)),
    },
    "relative_humidity": {},
    "surface_pressure": {
        **dict.fromkeys(("hpa", "mb", "mbar", "millibar", "millibars"), (1.0, 0.0)),
        **dict.fromkeys(("pa", "pascal", "pascals"), (0.01, 0.0)),
        **dict.fromkeys(("mmhg", "torr"), (1.333224, 0.0)),
        "kpa": (10.0, 0.0),
        "inhg": (33.86389, 0.0),
        "psi": (68.94757, 0.0),
        "bar": (1000.0, 0.0),
        "atm": (1013.25, 0.0),
    },
}
_SAYS_NOTHING = re.compile(r"|\d+c?m|avg|mean|na|none|corrected")
_SHARES = ("cent", "pct", "fraction", "frac", "unitless", "0", "rh")
_IN_PROSE = re.compile(
    r"(?<![a-z])(?:[km]?(?:Wh?|J)|cal)[\s_./·]*c?m[\s_^*]*[-−⁻]?[2²]"
    r"(?:[\s_./·]*(?:min|day|hour|hr|[dhs])(?![a-z])(?:\^?-?1)?)?|(?<=_)(?:kW|MJ|mV)$",
    re.IGNORECASE,
)


def flux_units_in(text: str) -> list[str]:
    """Those that a name or a title mentions, as in ``Rn_kW_m2``."""
    return _IN_PROSE.findall(text)


def watts(units: str) -> float | None:
    """What one of these units is in W m-2; None if it is no flux."""
    return _TO_WATTS.get(_key(units))


def _key(units: str) -> str:
    """``W m-2``, ``W/m²``, ``watts/meter^2`` and ``W+1m-2`` are all ``wm2``."""
    key = unicodedata.normalize("NFKC", units.replace("µ", "u").replace("μ", "u")).lower()
    key = re.sub(r"[^a-z0-9]", "", re.sub(r"(?<![\d.])1(?![\d.])", "", key))
    for word, letter in _WORDS.items():
        key = re.sub(word, letter, key)
    return key


def converted(source: str, variable: str, name: str, units: str, values: np.ndarray) -> np.ndarray:
    """A flux in unknown units is refused. Weather in unknown units is left out, with a warning."""
    key = _key(units)
    if variable in FLUXES:
        if factor := 1 if _SAYS_NOTHING.fullmatch(key) and "%" not in units else watts(units):
            return values * factor
        cause = f"{name!r} is in {units}, not in W m-2 or another rate of energy per area"
        raise InputError(source, cause, "Convert the column, or mend its units.")
    if key in _WEATHER[variable]:
        factor, offset = _WEATHER[variable][key]
        return values * factor + offset
    if _SAYS_NOTHING.fullmatch(key) or (variable == "relative_humidity" and key in _SHARES):
        return _by_size(variable, values)
    warnings.warn(f"{source}: left out {name!r}, whose units {units} are unknown.", stacklevel=2)
    return np.full_like(values, np.nan)


def _by_size(variable: str, values: np.ndarray) -> np.ndarray:
    """The usual units of screen weather can be told apart, since their ranges do not overlap."""
    if np.isnan(values).all():
        return values
    typical = np.nanmedian(values)
    if variable == "air_temperature" and typical < 150:
        return values + ZERO_CELSIUS
    if variable == "relative_humidity" and typical <= 1.05:
        return values * 100
    if variable == "surface_pressure" and not 200 < typical < 2000:
        return values * (10 if typical <= 200 else 0.01)
    return values
