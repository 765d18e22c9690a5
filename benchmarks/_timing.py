"""CPU time, as the least of several runs."""

import time
from collections.abc import Callable


def least_cpu(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)
