"""What the writers of gridded products share."""

from lwcube._support.errors import UsageError

Area = tuple[float, float, float, float]

SIMULATED = {"lwcube_simulated": "This file is simulated. It holds no observation."}


def checked(area: Area) -> Area:
    """West, south, east and north, with east past 180° if the area crosses the date line."""
    west, south, east, north = area
    if not (-90 <= south <= north <= 90 and abs(west) <= 360 and abs(east) <= 360):
        raise UsageError(f"area={area} is not (west, south, east, north) in degrees.")
    return west, south, east + 360 * (east < west), north
