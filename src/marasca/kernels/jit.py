"""numba's options, in one place."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from marasca.kernels.disk_cache import cache_if_possible

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(function: Function, **options: Any) -> Function:
    """Wrap a function so that numba compiles it on its first call, or loads what an earlier run compiled."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    cache_if_possible(dispatcher)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile on first call. Arithmetic stays in the order written, so results do not depend on the processor."""
    return _compiled(function)


def screening_kernel(function: Function) -> Function:
    """One that only finds keys, and so may fuse multiplications with additions. That errs less."""
    return _compiled(function, fastmath={"contract"})


def inlined(function: Function) -> Function:
    """A piece of a kernel's inner loop, which must be inlined for the loop to vectorise."""
    return _compiled(function, inline="always")
