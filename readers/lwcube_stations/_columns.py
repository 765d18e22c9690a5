"""Finds the column of each variable, and its flags, by the names that loggers and networks use."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence

from lwcube.plugin import InputError
from lwcube.stations import Layout, column_key
from lwcube_stations._shared import named
from lwcube_stations._units import FLUXES

_USUAL = {
    "lwup": "lwup lwout lwu ulr",
    "lwdn": "lwdn lwin lwd lwdown dlr",
    "lwnet": "lwnet",
    "swdn": "swdn swin swd swdown rg ghi dsr",
    "swup": "swup swout swu usr",
    "rn": "rn rnet netrad netradiation",
    "air_temperature": "airtemperature ta tair",
    "relative_humidity": "relativehumidity rh",
    "surface_pressure": "surfacepressure airpressure pressure pa",
}
# NEON, NEAD, PANGAEA, Synoptic and HiWATER. These give way to the names above.
_OTHER = {
    "lwup": "outlw olwr outgoingradiationlw",
    "lwdn": "inlw ilwr incomingradiationlw",
    "lwnet": "netlw netradiationlw",
    "swdn": "insw iswr solarradiation",
    "swup": "outsw oswr rswr outgoingradiationsw",
    "air_temperature": "airtemp airtc ta1",
    "relative_humidity": "rh1",
    "surface_pressure": "press psurf popopopo pppp",
}
_BANDS = {"lw": ("lw", "longwave"), "sw": ("sw", "shortwave")}
_WAYS = {
    "up": ("up", "out", "outgoing", "upwelling", "upward"),
    "dn": ("down", "in", "incoming", "downwelling", "downward"),
    "net": ("net",),
}
# Names in words, such as "Incoming longwave radiation". These give way to all others.
_SPELT_OUT = {
    band + way: " ".join(
        f"{name}{word}{end} {word}{name}{end}"
        for name in _BANDS[band]
        for word in _WAYS[way]
        for end in ("", "radiation")
    )
    for band in _BANDS
    for way in _WAYS
    if band + way in _USUAL
}
_NAMES = {
    key: (variable, rank)
    for rank, names in reversed(list(enumerate((_USUAL, _OTHER, _SPELT_OUT))))
    for variable, keys in names.items()
    for key in keys.split()
}
# What may follow: a mean, a correction, a sensor's place or height, and units. Never _F or _SD.
_SUFFIX = re.compile(r"cor|corr|corrected|avg|ave|mean|average|set|pi|[a-z]?\d++m?|k?w(m2?)?")
_FLUX_KEY = re.compile(
    f"({'|'.join(key for key in _NAMES if _NAMES[key][0] in FLUXES)})({_SUFFIX.pattern}){{0,8}}"
)
# Water in soil, snow and cloud or on leaves; and net, potential, direct or diffuse radiation.
_NEITHER_UP_NOR_DOWN = re.compile(r"^(sw[cep]|lw[cps])|net|pot|dir|dif")
_FLAG_ENDINGS = ("flag", "qc", "qf", "qa", "qcflag", "finalqf", "quality", "qualityflag")
_FLAG_BEGINNINGS = ("qc", "qf", "flag")

ROW_FLAGS = ("flag", "qc", "qf", "qcflag", "qualityflag")
"""Columns that flag every value of a row."""


def might_be_flux(key: str) -> bool:
    """Judged by its `column_key`, which has lost the breaks between words."""
    return _FLUX_KEY.fullmatch(key) is not None


def _meaning(name: str) -> tuple[str, tuple[bool, bool, int]] | None:
    """A column's variable and rank. A corrected column comes first, and then a bare name."""
    key = column_key(name)
    spaced = re.sub(r"(?=Mean|Avg|Cor)", " ", re.sub(r"[(\[（].*", "", name))
    words = re.findall(r"[^\W_]+", spaced.casefold())
    if key in _NAMES:
        return _NAMES[key][0], (True, False, _NAMES[key][1])
    for count in range(len(words) - 1, 0, -1):
        stem, suffixes = "".join(words[:count]), words[count:]
        if stem in _NAMES and all(map(_SUFFIX.fullmatch, suffixes)):
            corrected = any(word.startswith("cor") for word in suffixes)
            return _NAMES[stem][0], (not corrected, True, _NAMES[stem][1])
    return None


def choose(source: str, names: Sequence[str], layout: Layout) -> dict[str, str]:
    """The columns that the user named or, if they named no flux, all that are recognised."""
    asked = {v: name for v in _USUAL if (name := named(names, layout.columns.get(v)))}
    if asked.keys() & FLUXES:
        return asked
    rivals: dict[str, list[tuple[tuple[bool, bool, int], str]]] = {}
    for name in names:
        if (found := _meaning(name)) and found[0] not in asked:
            rivals.setdefault(found[0], []).append((found[1], name))
    for variable in rivals.keys() & layout.columns.keys():
        raise _no_such_column(source, layout.columns[variable], names)
    chosen = {variable: _best(source, variable, ranked) for variable, ranked in rivals.items()}
    if chosen.keys() & FLUXES:
        _warn_of_unread_fluxes(source, names, chosen)
    return chosen | asked


def _no_such_column(source: str, wanted: str, names: Collection[str]) -> InputError:
    return InputError(source, f"has no column {wanted!r}", f"Its columns: {', '.join(names)}.")


def _warn_of_unread_fluxes(source: str, names: Sequence[str], chosen: Mapping[str, str]) -> None:
    """Of columns whose names are of a band that still lacks its upward or downward flux."""
    read = tuple(map(column_key, chosen.values()))
    for band, spellings in _BANDS.items():
        lacking = [band + way for way in ("up", "dn") if band + way not in chosen]
        unread = [
            name
            for name in names
            if (key := column_key(name)).startswith(spellings) or spellings[1] in key
            if not (_meaning(name) or key.startswith(read) or key.endswith(_FLAG_ENDINGS))
            if not _NEITHER_UP_NOR_DOWN.search(key)
        ]
        if lacking and unread:
            warnings.warn(
                f"{source}: left out {', '.join(map(repr, unread))}, whose meaning is not known. "
                f"To use a column, name each flux, as in --column {lacking[0]}=NAME.",
                stacklevel=2,
            )


def _best(source: str, variable: str, ranked: list[tuple[tuple[bool, bool, int], str]]) -> str:
    rank = min(ranked)[0]
    first, *equals = sorted((name for own, name in ranked if own == rank), key=_natural)
    choice = f"--column {variable}=NAME"
    sensors = {re.sub(r"\d+", "", name) for name in (first, *equals)}
    if equals and (len(sensors) > 1 or first in equals) and (variable in FLUXES or not rank[1]):
        cause = f"{variable} could be the column {' or '.join(map(repr, (first, *equals)))}"
        raise InputError(source, cause, f"Choose with {choice}, or remove one.")
    others = [name for _, name in ranked if name != first] if not rank[0] else equals
    if others and variable in FLUXES:
        warnings.warn(
            f"{source}: {variable} is read from {first}, not {' or '.join(others)}. "
            f"Choose another with {choice}.",
            stacklevel=2,
        )
    return first


def _natural(name: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", name)]


def flag_of(
    source: str, names: Collection[str], variable: str, name: str, layout: Layout
) -> str | None:
    """The column of `name`'s own flags."""
    if wanted := layout.columns.get(f"{variable}_flag"):
        if flag := named(list(names), wanted):
            return flag
        raise _no_such_column(source, wanted, names)
    own = column_key(name)
    by_key = {column_key(other): other for other in names}
    for stem in (own, re.sub("(mean|avg)$", "", own), re.sub("(corr?|mean|avg)+$", "", own)):
        keys = [stem + end for end in _FLAG_ENDINGS] + [start + stem for start in _FLAG_BEGINNINGS]
        if key := next((key for key in keys if key in by_key), None):
            return by_key[key]
    return None
