"""CPU time of the longwave retrievals on one core, for a full MODIS granule of random pixels."""

import os
import sys
import time
from collections.abc import Callable

import numpy as np

from lwcube.models import Network
from lwcube.plugin import Instrument, Swath, find_algorithm

SHAPE = (2030, 1354)
CLEAR_SHARE = 0.4
NETWORK_TARGET = 20.0  # million pixels a second


def granule() -> Swath:
    rng = np.random.default_rng(0)

    def uniform(low: float, high: float, shape: tuple[int, int] = SHAPE) -> np.ndarray:
        return rng.uniform(low, high, shape).astype(np.float32)

    def spread(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, SHAPE).astype(np.float32, order="C")

    patches = np.kron(rng.random((203, 136)) < CLEAR_SHARE, np.ones((10, 10)))[:, : SHAPE[1]]
    fields = {f"radiance_{band}": uniform(7, 8) for band in (29, 31, 32, 33)} | {
        "view_zenith": spread(np.abs(np.linspace(-65, 65, SHAPE[1]))),
        "clear_confidence": spread(3 * patches),
        "elevation": uniform(0, 3300),
        "water_vapour_nir": uniform(0.2, 4),
        "water_vapour_ir": uniform(0.2, 4, (406, 270)),
    }
    return Swath(
        instrument=Instrument("modis", "terra"),
        lon=spread(np.linspace(-110, -85, SHAPE[1])),
        lat=spread(np.linspace(45, 27, SHAPE[0])[:, None]),
        time=np.full(SHAPE[0], np.datetime64("2020-07-01T17:00")),
        rows_per_scan=10,
        fields=fields,
    )


def cpu_seconds(run: Callable[[], object]) -> float:
    times = []
    for _ in range(7):
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    return float(np.median(times))


def retrieval_seconds(name: str, swath: Swath) -> float:
    algorithm = find_algorithm(name)
    return cpu_seconds(lambda: algorithm.retrieve(swath, algorithm.options()))


def plain_forward_pass(network: Network, inputs: list[np.ndarray]) -> np.ndarray:
    """The peer: the same network as whole-array NumPy."""
    hidden, output = network.layers()
    low, high = network.input_range.T
    scaled = (np.stack(inputs, axis=-1) - low) / (high - low)
    return np.tanh(scaled @ hidden[:, :-1].T + hidden[:, -1]) @ output[:-1] + output[-1]


def main() -> int:
    swath = granule()
    inputs = [swath[name] for name in list(swath.fields)[:5]]
    network = Network.random(inputs, inputs[0], neurons=11)
    millions = swath.lat.size / 1e6
    speed = millions / cpu_seconds(lambda: network.predict(inputs))
    peer = millions / cpu_seconds(lambda: plain_forward_pass(network, inputs))
    cheng = retrieval_seconds("cheng", swath)
    print(f"network, 5 inputs and 11 neurons: {speed:.0f} Mpixel/s (target {NETWORK_TARGET:.0f})")
    print(f"  the same as whole-array NumPy: {peer:.0f} Mpixel/s")
    print(f"cheng, {CLEAR_SHARE:.0%} clear: {cheng:.3f} s")
    print(f"jiao, {CLEAR_SHARE:.0%} clear: {retrieval_seconds('jiao', swath):.3f} s")
    return int(speed < NETWORK_TARGET)


if __name__ == "__main__":
    one_thread = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    if not one_thread.items() <= os.environ.items():  # NumPy reads these as it loads
        os.execve(sys.executable, [sys.executable, *sys.argv], os.environ | one_thread)
    sys.exit(main())
