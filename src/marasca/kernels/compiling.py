"""The decorators that compile a kernel with numba, and keep it on disk until a file in this folder changes.

A *kernel* is a numerical loop that sees only arrays and numbers.

numba's `cache=True` watches only a kernel's own file, and not those of the kernels that it calls, so it could load old
code and give wrong bounds. It also raises on a full disk. No documented option changes either, so this module uses
numba's internal cache. If that is missing or has changed, kernels are compiled in each process instead.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba

_DIGEST_LENGTH = 16  # 64 bits tell versions apart, and keep file names short.

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on its first call, with its arithmetic in the order written.

    Its results then do not depend on the processor.
    """
    return _compiled(function)


def screening_kernel(function: Function) -> Function:
    """Compile a function that only sorts p-values into bins, and so may fuse multiplications with additions.

    A *bin* is a narrow range that surely holds a p-value. Fusing errs less, but the last digits then depend on the
    processor. No result does, since the bins allow for rounding.
    """
    return _compiled(function, fastmath={"contract"})


def inlined(function: Function) -> Function:
    """Compile a piece of a kernel's inner loop, which must be inlined for the loop to vectorise."""
    return _compiled(function, inline="always")


def _compiled(function: Function, **options: Any) -> Function:
    """Wrap a function so that numba compiles it on its first call, or loads what an earlier run compiled.

    It runs without Python's lock, so threads can share the work. Division by zero gives infinity or NaN, as in NumPy.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    cache_if_possible(dispatcher)
    return cast(Function, dispatcher)


def cache_if_possible(dispatcher: Any) -> None:
    """Give a numba function a cache on disk, or leave it without one. `dispatcher` is what `numba.njit` returned.

    It gets none where no folder is writable, as in a read-only container, or where numba's internals are not as
    expected. Changed internals may raise anything, so every exception is suppressed.
    """
    with suppress(Exception):
        from numba.core.caching import FunctionCache

        digest = _sources_digest()
        files = FunctionCache(_renamed(dispatcher.py_func, digest))
        dispatcher._cache = _VersionedCache(files, digest, no_cache=dispatcher._cache)


@cache
def _sources_digest() -> str:
    """Compute a checksum of every file of kernels, and of numba's version."""
    folder = Path(__file__).parent
    sources = sorted(folder.glob("*.py"))
    if not sources:
        raise FileNotFoundError(f"{folder} has no source files, so a change to a kernel would not be seen.")
    checksum = hashlib.sha256(numba.__version__.encode())
    for source in sources:
        checksum.update(source.read_bytes())
    return checksum.hexdigest()[:_DIGEST_LENGTH]


def _renamed(function: FunctionType, digest: str) -> FunctionType:
    """Copy the function, with the digest in its name, after which numba names the cache's files.

    numba writes its index before the code. If versions shared their files, a disk that filled up in between would leave
    the new index pointing at the old code.
    """
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}-{digest}"
    return copy


class _VersionedCache:
    """A kernel's cache, whose entries are found by the sources' digest as well as by the types of the arguments.

    It wraps numba's cache and does not inherit from it, so that no method that numba adds or renames can reach an entry
    without the digest. Such a call goes to `no_cache`, the object that numba gives to a function that is not cached.
    """

    def __init__(self, files: Any, digest: str, no_cache: Any) -> None:
        self._files = files
        self._digest = digest
        self._no_cache = no_cache
        self.cache_path = files.cache_path

    def load_overload(self, signature: Any, *arguments: Any, **options: Any) -> Any:
        """Return the compiled kernel, or None if it is absent or cannot be read. numba then compiles it."""
        try:
            return self._files.load_overload((signature, self._digest), *arguments, **options)
        except Exception:
            return None

    def save_overload(self, signature: Any, *arguments: Any, **options: Any) -> None:
        """Store the compiled kernel. A failure, as on a full disk, only costs the next run its compile time."""
        with suppress(Exception):
            self._files.save_overload((signature, self._digest), *arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._no_cache, name)
