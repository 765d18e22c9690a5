"""Sun-synchronous orbits, and where a whiskbroom scanner on one looks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_EQUATOR, _POLE = 6378.137, 6356.752314  # WGS 84, km
_DAY = 86400.0  # s for the Earth to turn once under a sun-synchronous plane


@dataclass(frozen=True)
class Orbit:
    """A frozen sun-synchronous orbit, lowest over the North Pole.

    Attributes
    ----------
    radius
        Mean distance from the Earth's centre, km.
    inclination
        Degrees.
    minutes
        From one ascending node to the next.
    ascending_hour
        Local mean time of the northbound equator crossing: 22.5 for Terra, 13.5 for Aqua.
    """

    radius: float
    inclination: float
    minutes: float
    ascending_hour: float
    eccentricity: float = 0.001


@dataclass(frozen=True, eq=False)
class Scanner:
    """A mirror that sweeps a column of detectors across the track.

    Attributes
    ----------
    scan_angles
        Degrees from nadir of each column, positive to the left of the direction of flight.
    row_angle
        Degrees between neighbouring detectors.
    seconds
        From one scan to the next.
    """

    scan_angles: np.ndarray
    row_angle: float
    rows_per_scan: int
    seconds: float


class Crossing(NamedTuple):
    """The satellite's degrees past the ascending node, and that node's longitude, at a moment."""

    argument: float
    node: float


class View(NamedTuple):
    """Where pixels lie and how they are seen, in degrees; `distance` is to the sensor, km."""

    lon: np.ndarray
    lat: np.ndarray
    zenith: np.ndarray
    azimuth: np.ndarray
    distance: np.ndarray


def crossing_over(orbit: Orbit, lon: float, lat: float, night: bool) -> Crossing:
    """The satellite over a point; for one nearer the pole than it flies, as close as it gets."""
    tilt = math.radians(orbit.inclination)
    geocentric = math.atan(math.tan(math.radians(lat)) * (_POLE / _EQUATOR) ** 2)
    argument = math.asin(max(-1, min(1, math.sin(geocentric) / math.sin(tilt))))
    if night == (6 <= orbit.ascending_hour < 18):
        argument = math.pi - argument
    east_of_node = math.atan2(math.cos(tilt) * math.sin(argument), math.cos(argument))
    return Crossing(math.degrees(argument), lon - math.degrees(east_of_node))


def utc_hour(orbit: Orbit, crossing: Crossing) -> float:
    """The hour of the UTC day at which the orbit's plane lies as it does in `crossing`."""
    return (orbit.ascending_hour - crossing.node / 15) % 24


def scan(orbit: Orbit, scanner: Scanner, crossing: Crossing, seconds: np.ndarray) -> View:
    """The pixels of the scans made `seconds` after `crossing`, on the WGS 84 ellipsoid."""
    seconds = seconds[:, None, None]
    argument = np.radians(crossing.argument + 6 * seconds / orbit.minutes)
    tilt = math.radians(orbit.inclination)
    radius = orbit.radius * (1 - orbit.eccentricity * np.sin(argument))
    rows = np.arange(scanner.rows_per_scan)[:, None] - (scanner.rows_per_scan - 1) / 2
    pitch, roll = np.radians(rows * scanner.row_angle), np.radians(scanner.scan_angles)

    # The axes turn with the orbit's plane: x points to the ascending node, z to the north.
    def in_plane(angle: np.ndarray) -> np.ndarray:
        sine = np.sin(angle)
        return np.stack([np.cos(angle), sine * math.cos(tilt), sine * math.sin(tilt)])

    up, ahead = in_plane(argument), in_plane(argument + np.pi / 2)
    left = np.array([0, -math.sin(tilt), math.cos(tilt)]).reshape(3, 1, 1, 1)
    sight = np.cos(pitch) * (np.sin(roll) * left - np.cos(roll) * up) + np.sin(pitch) * ahead
    distance = _distance_to_ellipsoid(radius * up, sight)
    x, y, z = radius * up + distance * sight

    east_of_node = np.arctan2(y, x)
    lon = (np.degrees(east_of_node) + crossing.node - 360 * seconds / _DAY + 180) % 360 - 180
    lat = np.arctan2(z * (_EQUATOR / _POLE) ** 2, np.sqrt(x * x + y * y))
    zenith, azimuth = _seen_from_ground(*(a.astype(np.float32) for a in (east_of_node, lat, sight)))
    planes = lon, np.degrees(lat), zenith, azimuth, distance
    return View(*(plane.reshape(-1, len(roll)).astype(np.float32) for plane in planes))


def _distance_to_ellipsoid(origin: np.ndarray, sight: np.ndarray) -> np.ndarray:
    stretch = (_EQUATOR / _POLE) ** 2

    def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return a[0] * b[0] + a[1] * b[1] + stretch * a[2] * b[2]

    square, cross = dot(sight, sight), dot(origin, sight)
    return -(cross + np.sqrt(cross**2 - square * (dot(origin, origin) - _EQUATOR**2))) / square


def _seen_from_ground(
    lon: np.ndarray, lat: np.ndarray, sight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Zenith and azimuth, in degrees, of the way back along `sight` from radians `lon`, `lat`."""
    x, y, z = -sight
    outward, east = x * np.cos(lon) + y * np.sin(lon), y * np.cos(lon) - x * np.sin(lon)
    north, up = z * np.cos(lat) - outward * np.sin(lat), z * np.sin(lat) + outward * np.cos(lat)
    level = np.sqrt(east * east + north * north)
    return np.degrees(np.arctan2(level, up)), np.degrees(np.arctan2(east, north))
