"""The largest input that is read. The limits on the text of a file are in `text`."""

from marasca.errors import FileInputError
from marasca.machine import memory_limit

MAX_GENES = 2_000_000
MAX_SAMPLES = 50_000
MAX_CELLS = 20_000_000
MAX_COLUMNS = MAX_GENES + 1_000


def check_limit(path: object, count: int, limit: int, what: str) -> None:
    """Refuse more of anything than the limit."""
    if count > limit:
        raise FileInputError(f"{path}: more than the limit of {limit:,} {what}. Keep only what is analysed.")


def check_memory(path: object, needed: int) -> None:
    """Refuse values that take more bytes than can be used here."""
    if needed > (allowed := memory_limit()):
        raise FileInputError(
            f"{path}: its values need at least {needed / 1e9:,.1f} GB of memory, and {allowed / 1e9:,.1f} GB can "
            "be used here. Keep only what is analysed, or run it with more memory."
        )
