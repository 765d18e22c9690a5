"""CPU time of the verma algorithm, and of its net radiation beside JPL's verma-net-radiation.

    python -m venv PEER && PEER/bin/pip install verma-net-radiation==1.11.0
    python benchmarks/verma.py --peer-python PEER/bin/python

The peer is given every input, so it downloads nothing. Both sides start from relative humidity.
"""

import argparse
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from _timing import least_cpu

from lwcube import simulate
from lwcube.plugin import Instrument, Swath
from lwcube_verma import lwcube_algorithms
from lwcube_verma.radiation import net_radiation, vapour_pressure

PEER = """
import logging, sys, time
import numpy as np
from verma_net_radiation import verma_net_radiation
logging.disable(logging.CRITICAL)
inputs, times = dict(np.load("inputs.npz")), []
for _ in range(7):
    start = time.process_time()
    result = verma_net_radiation(**inputs, GEOS5FP_connection=object(), offline_mode=True)
    times.append(time.process_time() - start)
np.savez("peer.npz", seconds=min(times), rn=result["Rn_Wm2"])
"""
RANGES = {
    "ST_C": (10, 40),
    "Ta_C": (5, 30),
    "RH": (0.2, 0.9),
    "emissivity": (0.9, 1),
    "albedo": (0.1, 0.3),
    "SWin_Wm2": (400, 1000),
}


def beside_peer(python: Path) -> bool:
    uniform = np.random.default_rng(0).uniform
    given = {name: uniform(*span, (1200, 1200)).astype("f4") for name, span in RANGES.items()}
    air, ground = given["Ta_C"] + 273.15, given["ST_C"] + 273.15

    def ours() -> np.ndarray:
        vapour = vapour_pressure(air)
        vapour *= given["RH"]
        return net_radiation(
            swdn=given["SWin_Wm2"],
            albedo=given["albedo"],
            air_temperature=air,
            vapour_pressure=vapour,
            surface_temperature=ground,
            emissivity=given["emissivity"],
        ).rn

    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder) / "inputs.npz", **given)
        subprocess.run([python.absolute(), "-c", PEER], cwd=folder, check=True)
        peer = dict(np.load(Path(folder) / "peer.npz"))
    seconds = least_cpu(ours, 7)
    # The peer clips net radiation at 0, and has another saturation formula.
    difference = np.abs(np.maximum(ours(), 0) - peer["rn"]).max()
    print(
        f"net radiation, 1200 x 1200: {seconds * 1e3:.1f} ms; peer {peer['seconds'] * 1e3:.0f} ms; "
        f"{peer['seconds'] / seconds:.1f} times as fast (target 1); "
        f"largest difference {difference:.2f} W m-2 (target 1)"
    )
    return bool(peer["seconds"] >= seconds and difference <= 1)


def hardest_granule() -> Swath:
    """A full granule of sunlit land under half cloud, with gaps in every field that has them."""
    scene = simulate.observe(over=(10, 30), scans=203, world=simulate.World(land_fraction=1))
    truth, random = scene.truth, np.random.default_rng(0)
    cloudy, coarse = truth.cloudy, np.s_[2::5, 2:-4:5]
    levels = np.linspace(50, 1000, 20, dtype="f4")[:, None, None]
    profile = np.where(cloudy, np.nan, truth.air_temperature)[coarse] * (levels / 1000) ** 0.19

    def holed(values: np.ndarray, where: np.ndarray | bool = False) -> np.ndarray:
        return np.where(where | (random.random(cloudy.shape) < 0.1), np.nan, values)

    albedo = holed(truth.albedo)
    fields = {
        "land": truth.land,
        "land_cover": np.ceil(truth.vegetation * 16).clip(1),
        "clear_confidence": 3 * ~cloudy,
        "cloud_optical_thickness": holed(truth.cloud_optical_thickness, ~cloudy),
        "water_vapour_nir": truth.water_vapour,
        "lst": holed(truth.skin_temperature, cloudy),
        "emissivity_11um": holed(np.float32(0.98), cloudy),
        "emissivity_12um": holed(np.float32(0.98), cloudy),
        "albedo_black_sky": albedo,
        "albedo_white_sky": albedo,
        "aerosol_optical_depth": holed(truth.aerosol_optical_depth, cloudy)[5::10, 5::10],
        "surface_pressure": truth.surface_pressure[coarse],
        "cloud_top_pressure": 0.6 * truth.surface_pressure[coarse],
        "air_temperature": truth.air_temperature[coarse],
        "profile_pressure": np.broadcast_to(levels, profile.shape),
        "profile_temperature": profile,
        "profile_dew_point": profile - 8,
    }
    return Swath(
        instrument=Instrument("modis", "terra"),
        lon=scene.lon,
        lat=scene.lat,
        time=scene.time,
        rows_per_scan=10,
        fields={name: values.astype("f4") for name, values in fields.items()},
    )


def full_granule() -> bool:
    swath, (algorithm,) = hardest_granule(), lwcube_algorithms()
    seconds = least_cpu(lambda: algorithm.retrieve(swath, algorithm.options()), 3)
    tracemalloc.start()
    algorithm.retrieve(swath, algorithm.options())
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(
        f"retrieval alone, simulated all-land granule with gaps everywhere: {seconds:.2f} s "
        f"(granule_cost.py holds the target), {megabytes:.0f} MB (target 500)"
    )
    return megabytes <= 500


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--peer-python", type=Path, help="a Python that has the peer installed")
    peer_python = parser.parse_args().peer_python
    met = [beside_peer(peer_python)] if peer_python else []
    if not peer_python:
        print("net radiation beside the peer: NOT MEASURED, give --peer-python")
    sys.exit(not all([*met, full_granule()]))
