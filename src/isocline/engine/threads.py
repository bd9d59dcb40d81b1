"""Work on several threads that Ctrl-C can stop."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_parallel(work: Callable[[], Iterator[object]], threads: int) -> None:
    """Exhaust `work()` on each of so many threads, this one included.

    The work yields between slices. If one thread fails or is interrupted, all stop there.
    """
    abandoned = threading.Event()

    def exhaust() -> None:
        try:
            for _ in work():
                if abandoned.is_set():
                    return
        except BaseException:
            abandoned.set()
            raise

    if threads <= 1:
        return exhaust()
    with ThreadPoolExecutor(threads - 1) as pool:
        try:
            helpers = [pool.submit(exhaust) for _ in range(threads - 1)]
            exhaust()
            for helper in helpers:
                while not helper.done():  # On Windows, a wait with no timeout ignores Ctrl-C.
                    wait([helper], timeout=0.2)
                helper.result()
        finally:
            abandoned.set()
