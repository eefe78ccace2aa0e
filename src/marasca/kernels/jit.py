"""numba's options, in one place."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _sources() -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba watches only a kernel's own file, and not those of the kernels that it calls."""
        return super()._index_key(signature, codegen), _sources()

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # A full disk or a spent quota only costs the next run its compile time.
            super().save_overload(signature, compiled)


def _compiled(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # No folder can hold the cache, as in a read-only container.
        dispatcher._cache = _OptionalCache(function)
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
