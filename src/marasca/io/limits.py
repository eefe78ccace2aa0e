"""The limits on the size of an input, and the checks that refuse a larger one.

They lie well above real use, so that a wrong or damaged file is refused before it exhausts time or memory. A check
refuses by raising `FileInputError`, and uses `path` only in its message. The limits on the text of a file are in
`marasca.io.text`.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from marasca.errors import FileInputError
from marasca.machine import memory_limit

BYTES_PER_VALUE = 8  # In double precision, in which values are held once they are read.

MAX_GENES = 2_000_000
MAX_SAMPLES = 50_000
# Single cells, before they are summed into samples.
MAX_CELLS = 20_000_000
# A table may have a column for each gene, and further ones that describe the samples.
MAX_COLUMNS = MAX_GENES + 1_000


def check_limit(path: object, count: int, limit: int, what: str) -> None:
    """Refuse the file if `count` exceeds `limit`. `what` names the things counted, in the plural."""
    if count > limit:
        raise FileInputError(f"{path}: more than the limit of {limit:,} {what}. Keep only what is analysed.")


def check_memory(path: object, needed: int) -> None:
    """Refuse the file if the bytes that its values need are more than this process may use.

    `needed` is compared with the installed memory, or with a control group's lower limit, and not with what is free.
    """
    allowed = memory_limit()
    if needed > allowed:
        message = (
            f"{path}: its values need at least {needed / 1e9:,.1f} GB of memory, and {allowed / 1e9:,.1f} GB can "
            "be used here. Keep only what is analysed, or run it with more memory."
        )
        raise FileInputError(message)


@contextmanager
def explaining_lack_of_memory(path: object) -> Iterator[None]:
    """Refuse the file if memory runs out in the block, which `check_memory` cannot always foresee."""
    try:
        yield
    except MemoryError:
        message = f"{path}: memory ran out while reading. Allow more, or keep only what is analysed."
        raise FileInputError(message) from None
