"""Names for a draft's contrasts and collections of gene sets. They become file names, and levels can hold anything."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from marasca.study.config.names import MAX_NAME_BYTES

# What would need quotes in a shell, or cannot stand in a file name. The + and - of "CD4+" and "CD4-" are kept.
_UNFIT = re.compile(r"[^\w+.-]+")

# A contrast's name has up to five parts from the sheet. This leaves room for what joins them, and for a number.
_MOST_BYTES_OF_A_PART = MAX_NAME_BYTES // 5 - 4


def name_part(text: str) -> str:
    """Turn any text into a part of a file name.

    >>> name_part("CD4+ T"), name_part("T/NK"), name_part("Δsnf2"), name_part("?")
    ('CD4+_T', 'T_NK', 'Δsnf2', 'x')
    """
    fit = _UNFIT.sub("_", unicodedata.normalize("NFC", text))
    short = fit.encode()[:_MOST_BYTES_OF_A_PART].decode(errors="ignore")
    return short.strip("_.") or "x"


def collection_name(path: Path) -> str:
    """Name a collection after its file, without the endings that tell the format.

    >>> collection_name(Path("sets/h.all.v7.0.symbols.gmt.gz"))
    'h.all.v7.0.symbols'
    """
    return name_part(Path(path.name.removesuffix(".gz")).stem)


def made_distinct(names: Iterable[str]) -> list[str]:
    """Number any name that would share a file with an earlier one, even on a file system that ignores case.

    >>> made_distinct(["T", "t", "t_2", "B"])
    ['T', 't_2', 't_2_2', 'B']
    """
    distinct = []
    taken = set()
    for name in names:
        numbered, number = name, 1
        while numbered.casefold() in taken:
            number += 1
            numbered = f"{name}_{number}"
        distinct.append(numbered)
        taken.add(numbered.casefold())
    return distinct
