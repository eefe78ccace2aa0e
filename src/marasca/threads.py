"""Choosing how many threads to use, and sharing work among them.

Each of marasca's threads takes whole batches of work. Meanwhile BLAS, the library behind matrix products, is held to
one thread, so that its own do not compete with them for the cores.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from marasca.arguments import checked_integer
from marasca.machine import cpu_quota, usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# The environment variables by which a user or a scheduler limits the number of threads.
_LIMIT_VARIABLES = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")

# How many items for each thread are handed out ahead of the consumer: one to work on and one waiting. It keeps the
# threads busy, and few results in memory.
_ITEMS_AHEAD_PER_THREAD = 2


def thread_count(threads: int | None) -> int:
    """Give the number of threads that was asked for, or else all that the machine, container and scheduler allow."""
    if threads is not None:
        return checked_integer("threads", threads, 1)

    limits = [usable_cores()]
    quota = cpu_quota()
    if quota:
        limits.append(quota)
    for name in _LIMIT_VARIABLES:
        value = os.environ.get(name, "")
        if value.isdecimal() and int(value) > 0:
            limits.append(int(value))
    return min(limits)


def in_order(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Apply `work` to the items on several threads, and yield the results in the items' order.

    The threads never run far ahead of the consumer. If it stops early, or an item fails, the items that have not been
    started are cancelled, and those that have are waited for.
    """
    with one_blas_thread():
        if threads == 1:
            yield from map(work, items)
            return
        workers = _workers(threads, os.getpid())
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(workers.submit(work, item))
                if len(pending) > _ITEMS_AHEAD_PER_THREAD * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            started = []
            for future in pending:
                was_cancelled = future.cancel()
                if not was_cancelled:
                    started.append(future)
            wait(started)


@lru_cache(maxsize=1)
def _workers(threads: int, process_id: int) -> ThreadPoolExecutor:
    """Give a pool of threads, which is kept between calls, since new ones take milliseconds to spread over the cores.

    `process_id` only tells the cache that a fork needs a pool of its own: it has none of its parent's threads.
    """
    return ThreadPoolExecutor(threads, thread_name_prefix="marasca")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread within the block.

    Its own threads spin for a while after their last job, which would take a core from marasca's.
    """
    with _library_pools().limit(limits=1, user_api="blas"):
        yield


def allow_threads(threads: int) -> None:
    """Set how many threads the numerical libraries may use from here on.

    This does for libraries that are already loaded what `OMP_NUM_THREADS` and its like do at their start.
    """
    _library_pools().limit(limits=threads)


@cache
def _library_pools() -> Any:
    """Find the thread pools of the numerical libraries that are loaded. They are looked for only once."""
    import scipy.linalg.cython_blas  # noqa: F401  (numba's BLAS, which must be loaded in order to be found)

    return ThreadpoolController()
