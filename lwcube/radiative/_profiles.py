"""Atmospheric profiles: reading, raising the ground, screening and thinning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lwcube._support.errors import InputError
from lwcube._support.text import read_text
from lwcube.formats.netcdf import opened
from lwcube.physics import humidity

_METRES_PER_KELVIN = 287.05 / 9.80665
_WATER_MASS, _OZONE_MASS = 18.015 / 28.964, 47.998 / 28.964
# fmt: off
_TIGR_PRESSURES = np.array([
    1013, 955.12, 900.33, 848.69, 800, 724.78, 651.04, 584.8, 525, 471.86, 423.85, 380.73, 341.99,
    307.2, 275.95, 247.87, 222.65, 200, 161.99, 131.2, 106.27, 86.07, 69.71, 56.46, 45.73, 37.04,
    24.79, 16.6, 11.11, 7.43, 4.98, 3.33, 2.23, 1.5, 1, 0.55, 0.3, 0.17, 0.09, 0.05, 0.024,
    0.0089, 0.0026,
])
# fmt: on
_TIGR_RECORD = 135
_AGAIN = "Download it again; docs/training.md says where from."


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile:
    """A clear column of air, from the ground up.

    Pressure is in hPa, temperature in K, water and ozone in kg for each kg of dry air, and the
    ground's elevation in m.
    """

    pressure: np.ndarray
    temperature: np.ndarray
    water: np.ndarray
    ozone: np.ndarray
    elevation: float = 0.0
    lat: float = 0.0
    lon: float = 0.0

    def at(self, pressure: np.ndarray) -> Profile:
        """The same air on other levels, interpolated in the logarithm of pressure."""

        def interpolate(values: np.ndarray) -> np.ndarray:
            return np.interp(-np.log(pressure), -np.log(self.pressure), values)

        def gas(values: np.ndarray) -> np.ndarray:
            return np.exp(interpolate(np.log(np.maximum(values, 1e-12))))

        return replace(
            self,
            pressure=pressure,
            temperature=interpolate(self.temperature),
            water=gas(self.water),
            ozone=gas(self.ozone),
            elevation=float(interpolate(self.heights())[0]),
        )

    def heights(self) -> np.ndarray:
        """Of each level above the sea, in m."""
        virtual = self.temperature * (1 + 0.608 * self.water)
        depths = -np.diff(np.log(self.pressure)) * (virtual[1:] + virtual[:-1]) / 2
        return self.elevation + _METRES_PER_KELVIN * np.append(0, np.cumsum(depths))

    def above(self, elevation: float) -> Profile:
        """The part over ground at `elevation` m."""
        ground = np.exp(np.interp(elevation, self.heights(), np.log(self.pressure)))
        return self.at(np.append(ground, self.pressure[self.pressure < 0.999 * ground]))

    def dew_point(self) -> np.ndarray:
        specific = np.maximum(self.water / (1 + self.water), 1e-12)
        vapour = humidity.vapour_pressure_from_specific_humidity(specific, self.pressure)
        return humidity.dew_point(vapour)

    def water_vapour(self) -> float:
        """The column's water, in cm."""
        return float(-np.trapezoid(self.water / (1 + self.water), self.pressure) * 10 / 9.80665)


def read_tigr(path: Path) -> list[Profile]:
    """The TIGR-2000 soundings, from their 43-level text file."""
    try:
        records = np.array(read_text(path).split(), float).reshape(-1, _TIGR_RECORD)
    except ValueError as error:
        raise InputError(path, "it is not a whole 43-level TIGR file", _AGAIN) from error
    return [
        Profile(
            pressure=_TIGR_PRESSURES,
            temperature=record[4:47][::-1],
            water=record[49:92][::-1],
            ozone=record[92:][::-1],
            lon=record[1] / 100,
            lat=record[2] / 100,
        )
        # Jiao's third criterion: the lowest level must reach the ground.
        for record in records[records[:, 48] <= _TIGR_PRESSURES[0]]
    ]


def read_rfmip(path: Path) -> list[Profile]:
    """The present-day columns of RFMIP's input file."""
    try:
        with opened(str(path)) as file:
            file.set_auto_mask(False)
            pressure, lat, lon = (file[name][:] for name in ("pres_level", "lat", "lon"))
            gases = (file[name][0] for name in ("temp_level", "water_vapor", "ozone"))
            columns = list(zip(pressure, *gases, lat, lon, strict=True))
    except (IndexError, ValueError) as error:
        raise InputError(path, f"it is not RFMIP's input file ({error})", _AGAIN) from error
    return [from_model_column(*column) for column in columns]


def from_model_column(
    pressure: np.ndarray,
    temperature: np.ndarray,
    water: np.ndarray,
    ozone: np.ndarray,
    lat: float = 0.0,
    lon: float = 0.0,
) -> Profile:
    """A weather model's column, top first: Pa and K on levels, mole fractions between them."""
    levels = np.maximum(pressure.astype(float), 1e-3) / 100
    layers = (levels[1:] + levels[:-1]) / 2
    return Profile(
        pressure=levels[::-1],
        temperature=temperature[::-1].astype(float),
        water=np.interp(levels, layers, water)[::-1] * _WATER_MASS,
        ozone=np.interp(levels, layers, ozone)[::-1] * _OZONE_MASS,
        elevation=max(0.0, 8000 * float(np.log(1013 / levels[-1]))),
        lat=float(lat),
        lon=float(lon),
    )


def passes_screening(profile: Profile) -> bool:
    """Whether it is a sound, clear profile by Jiao et al. (2015) section 3.1, below 100 hPa.

    A `Profile` starts at the ground, which is the third of the five criteria.
    """
    low = profile.pressure >= 100
    air, dew = profile.temperature[low], profile.dew_point()[low]
    relative_humidity = humidity.vapour_pressure(dew) / humidity.vapour_pressure(air)
    return bool(
        air[0] > 220
        and np.abs(np.diff([air, dew])).max() <= 20
        and (air > dew).all()
        and relative_humidity.max() < 0.9
    )


def thin(profiles: Sequence[Profile], air: float = 2.0, dew: float = 4.0) -> list[Profile]:
    """Drop each profile within `air` and `dew` K (RMS, lower troposphere) of an earlier one."""
    shares = np.linspace(1, 0.4, 7)
    columns = [profile.at(profile.pressure[0] * shares) for profile in profiles]
    shapes = np.array([(c.temperature / air, c.dew_point() / dew) for c in columns])
    kept: list[int] = []
    for index, shape in enumerate(shapes):
        alike = (np.square(shapes[kept] - shape).mean(axis=-1) < 1).all(axis=-1)
        if not alike.any():
            kept.append(index)
    return [profiles[index] for index in kept]
