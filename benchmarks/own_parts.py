"""The two parts that lwcube writes by hand, each beside the library that it replaces.

python benchmarks/own_parts.py
"""

import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date

import zarr
from distributed import Client, LocalCluster

from lwcube._build.warm_up import warm_up
from lwcube._build.workers.cluster import local_cluster, silenced_dask
from lwcube._cube.ledger.records import State
from lwcube._cube.metadata import group_arrays, metadata_objects
from lwcube._cube.storage.store import ObjectStore
from lwcube._settings.method import choose_method
from lwcube._settings.settings import BuildSettings
from lwcube._settings.spec import make_spec

DAY = date(2020, 7, 1)
STATE = State(make_spec(choose_method("cheng", {}), BuildSettings()), first_day=DAY, last_day=DAY)


def with_host() -> None:
    with local_cluster(2) as client:
        client.wait_for_workers(2)


def with_nannies() -> None:
    """As ready to work, though each worker's sandbox would still have to start."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        silenced_dask(),
        LocalCluster(n_workers=2, **loopback) as cluster,
        Client(cluster) as client,
    ):
        client.run(warm_up)


def metadata_by_hand() -> None:
    with tempfile.TemporaryDirectory() as folder:
        ObjectStore(folder).put(metadata_objects(STATE))


def metadata_by_zarr() -> None:
    with tempfile.TemporaryDirectory() as folder:
        root = zarr.open_group(folder, mode="w", zarr_format=2)
        for grid in STATE.spec.grids:
            for period in STATE.spec.periods:
                for array in group_arrays(STATE, grid, period):
                    layout = {"shape": array.shape, "chunks": array.chunks, "dtype": array.dtype}
                    made = root.create_array(array.path, attributes=array.attributes, **layout)
                    if array.values is not None:
                        made[...] = array.values
        zarr.consolidate_metadata(folder)


def seconds(work: Callable[[], None]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    gains = []
    for title, ours, theirs in (
        ("Starting and stopping two workers", with_host, with_nannies),
        ("Writing a cube's metadata", metadata_by_hand, metadata_by_zarr),
    ):
        own, library = seconds(ours), seconds(theirs)
        print(f"{title}: {own:.2f} s; the library {library:.2f} s")
        gains.append(library > own)
    sys.exit(not all(gains))
