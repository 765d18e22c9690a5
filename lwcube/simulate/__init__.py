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

No retrieval's equations are used:

- **Land and weather** are fractal fields on the sphere. Climate follows latitude, season, height
  and distance from the sea, and weather drifts east by 8° a day.
- **The air** cools by 6.2 K a km. Cold ground chills only the lowest air, which makes an inversion
  below about 269 K. Cloud weakens it.
- **The orbit** is sun-synchronous over the WGS 84 ellipsoid. Each detector's line of sight is
  traced, which gives the bow-tie.
- **LWDN** is by Dilley and O'Brien (1998), plus the cloud base. LWUP is emission plus reflection.
  Shortwave has bulk absorption and scattering, and one two-stream cloud.
- **Thermal bands** are Planck emission and reflected sky, through gases, vapour and a grey cloud,
  with sensor noise. Five constants a band are fitted to LOWTRAN 7. Solar bands see Lambertian
  ground under cloud, haze, air and vapour.
- **Level 2 products** are the truth plus noise, and are missing where the real ones would be.
"""

from lwcube.simulate._albedo import write_albedo
from lwcube.simulate._conditions import Conditions
from lwcube.simulate._orbit import Orbit, Scanner
from lwcube.simulate._overpass import SceneWriter, Written, observe, write_overpass
from lwcube.simulate._reanalysis import write_reanalysis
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
    "write_albedo",
    "write_overpass",
    "write_reanalysis",
]
