"""Threads: ours share out whole batches, so BLAS is held to one and cannot fight them."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from marasca.arguments import checked_integer
from marasca.machine import cpu_quota

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(threads: int | None) -> int:
    """The number asked for, or else all that the machine, the container and the scheduler allow."""
    if threads is not None:
        return checked_integer("threads", threads, 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = (os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"))
    return min([cores, cpu_quota() or cores, *(int(limit) for limit in limits if limit.isdecimal() and int(limit))])


@cache
def _pools() -> Any:
    import scipy.linalg.cython_blas  # noqa: F401  (numba's BLAS, which must be loaded in order to be found)

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's own threads spin for a while after their last job, which would take a core from ours."""
    with _pools().limit(limits=1, user_api="blas"):
        yield


def allow_threads(threads: int) -> None:
    """What `OMP_NUM_THREADS` and its like do, for libraries that are already loaded."""
    _pools().limit(limits=threads)


@lru_cache(maxsize=1)
def _workers(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept between calls, since new threads take milliseconds to spread over the cores. A fork needs its own."""
    return ThreadPoolExecutor(threads, "marasca")


def in_order(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Map over threads, never far ahead of the consumer."""
    with one_blas_thread():
        if threads == 1:
            yield from map(work, items)
            return
        pool = _workers(threads, os.getpid())
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            wait([future for future in pending if not future.cancel()])
