"""CPU time to read full simulated granules, beside pyhdf, python-geotiepoints and satpy."""

import sys
import tempfile
import warnings

import dask
import numpy as np
import satpy
from _timing import least_cpu
from geotiepoints.modisinterpolator import modis_5km_to_1km
from pyhdf.SD import SD

from lwcube import simulate
from lwcube.plugin import Granule
from lwcube_modis import ModisReader, _tie_points
from lwcube_viirs import L1bReader

CHENG_FIELDS = [
    *("radiance_29", "radiance_31", "radiance_32", "view_zenith", "elevation", "land"),
    *("clear_confidence", "water_vapour_nir", "water_vapour_ir"),
]
VIIRS_FIELDS = ["radiance_m14", "radiance_m15", "radiance_m16", "view_zenith"]
CHENG_ARRAYS = {
    "MOD021KM": {"EV_1KM_Emissive": [8, 10, 11]},
    "MOD03": dict.fromkeys(["Longitude", "Latitude", "SensorZenith", "Height", "Land/SeaMask"]),
    "MOD35_L2": {"Cloud_Mask": [0]},
    "MOD05_L2": dict.fromkeys(["Water_Vapor_Near_Infrared", "Water_Vapor_Infrared"]),
}


def inflate_with_pyhdf(granule: Granule) -> None:
    for product, arrays in CHENG_ARRAYS.items():
        file = SD(granule.files[product])
        for name, planes in arrays.items():
            array = file.select(name)
            for plane in planes or [slice(None)]:
                array[plane]
            array.endaccess()
        file.end()


def load_with_satpy(granule: Granule) -> None:
    with satpy.config.set(download_aux=False), dask.config.set(scheduler="synchronous"):
        scene = satpy.Scene(filenames=list(granule.files.values()), reader="viirs_l1b")
        scene.load(["M14", "M15", "M16"], calibration="radiance")
        scene.load(["satellite_zenith_angle", "m_lon", "m_lat"], resolution=742)
        dask.compute(*(array.data for array in scene))


def simulated(folder: str, instrument: str, scans: int, products: list[str]) -> tuple:
    scene, files = simulate.write_overpass(folder, instrument, scans=scans, products=products)
    return scene, Granule(scene.instrument, scene.start, {k: str(v) for k, v in files.items()})


def main(folder: str) -> bool:
    viirs = simulated(folder, "viirs_snpp", 202, ["VNP02MOD", "VNP03MOD"])[1]
    scene, granule = simulated(folder, "modis_terra", 203, list(CHENG_ARRAYS))
    reader = ModisReader()
    ties = [np.array(plane[2::5, 2::5]) for plane in (scene.lon, scene.lat, scene.view_zenith)]
    names = [granule.files["MOD03"].replace("A2020", f"A{2001 + n % 24}") for n in range(100_000)]
    rows = {
        "read and unpack cheng's inputs (target: pyhdf inflating them)": (
            least_cpu(lambda: reader.read(granule, CHENG_FIELDS), 5),
            least_cpu(lambda: inflate_with_pyhdf(granule), 5),
        ),
        "tie points to 1 km (target: python-geotiepoints)": (
            least_cpu(lambda: _tie_points.positions(*ties[:2]), 5),
            least_cpu(lambda: modis_5km_to_1km(*ties), 5),
        ),
        "read three VIIRS bands, view zenith and positions (target: satpy)": (
            least_cpu(lambda: L1bReader().read(viirs, VIIRS_FIELDS), 5),
            least_cpu(lambda: load_with_satpy(viirs), 5),
        ),
        "outline": (least_cpu(lambda: reader.outline(granule), 5), 0.05),
        "identify 100,000 names": (least_cpu(lambda: [*map(reader.identify, names)], 5), 0.8),
    }
    for label, (measured, target) in rows.items():
        print(f"{label}: {measured:.3f} s, target {target:.3f} s")
    return all(measured <= target for measured, target in rows.values())


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="satpy")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(scratch) else 1)
