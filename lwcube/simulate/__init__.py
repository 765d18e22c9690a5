"""Simulated granules with a known truth, for demos, tests and plugin authors.

    from lwcube import simulate

    scene, files = simulate.write_overpass("granules", "modis_aqua", over=(10, 45), scans=8)
    files["MYD021KM"]           # HDF4 in the real layout, beside the other products
    scene.lon, scene.truth.lwup  # what a retrieval should recover at each pixel

    world = simulate.World(seed=3, cloud_cover=0, land_fraction=1)
    simulate.write_overpass("clear", night=True, world=world, products=["MOD03", "MOD05_L2"])
    world.at(10.0, 45.0, "2020-07-01T12:00").rn             # what a station would measure
    world.daily_mean(10.0, 45.0, "2020-07-01")["rn"]

The planet is invented: its climate follows latitude and season, but its coasts are not Earth's.
"""

from lwcube.simulate._conditions import Conditions
from lwcube.simulate._orbit import Orbit, Scanner
from lwcube.simulate._overpass import SceneWriter, Written, observe, write_overpass
from lwcube.simulate._scene import Scene
from lwcube.simulate._world import World

__all__ = [
    "Conditions",
    "Orbit",
    "Scanner",
    "Scene",
    "SceneWriter",
    "World",
    "Written",
    "observe",
    "write_overpass",
]
