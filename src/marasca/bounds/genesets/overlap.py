"""What to tell users about how their names met the tested genes."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from marasca.arrays import Flags
from marasca.bounds.genesets.matching import Matches
from marasca.errors import listing

# Of the smaller side, so that neither a short panel nor a short list counts as a poor match.
_LITTLE = 0.25
_ENSEMBL = re.compile(r"(ENS[A-Z]*)\d+(?:\.\w+)?")
_KINDS = {
    "numbers, such as Entrez IDs": re.compile(r"\d+"),
    "RefSeq IDs": re.compile(r"[NX][MRP]_\d+(?:\.\d+)?"),
    "microarray probes": re.compile(r".+_[as]t|ILMN_\d+|A_\d+_P\d+"),
    "several IDs joined in one": re.compile(r"ENS[A-Z]*\d+[.\d]*[|_: ].+|.+(?:\||///).+"),
}


@dataclass(frozen=True)
class Overlap:
    """`matched` of the distinct `names` stand for a tested gene. The caller adds the file to each remark."""

    names: int
    matched: int
    notes: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, matches: Matches, *, partial: bool = False) -> Self:
        """`partial` says that the genes are only some of those tested, so that a small overlap is no surprise."""
        names, genes, found = matches.names, matches.genes, matches.positions >= 0
        matched = int(found.sum())
        notes = [
            f"matched {chosen.sum():,} of its names by ignoring {what}: {_pairs(matches, chosen)}."
            for chosen, what in ((matches.by_case, "case"), (matches.by_version, "the Ensembl version"))
            if chosen.any()
        ]
        warnings = []
        if matches.doubtful.any():
            warnings.append(
                f"without case or version, {listing(names[matches.doubtful], 5)} cannot be matched one to one, "
                "and may be left out. Spell these as the tested genes are spelt."
            )
        if 2 * matches.by_case.sum() > matched:
            warnings.append(
                "most of its genes match only if case is ignored, as when human symbols meet mouse ones. "
                "Equal symbols need not be orthologues: check the species."
            )
        reached = matched + len(np.unique(matches.contested[matches.contested >= 0]))
        if len(names) and (not reached or (not partial and reached < _LITTLE * min(len(names), len(genes)))):
            share = f"only {matched:,} of its {len(names):,} genes" if matched else "none of its genes"
            warnings.append(
                f"{share} can be found among those tested. It has {listing(names[~found][:3])}, and they are like "
                f"{listing(genes[:3])}. {_cause(names[~found], genes)}"
            )
        return cls(len(names), matched, notes, warnings)


def _pairs(matches: Matches, chosen: Flags) -> str:
    places = np.flatnonzero(chosen)
    shown = ", ".join(f"{matches.names[at]!r} as {matches.genes[matches.positions[at]]!r}" for at in places[:3])
    return shown + (" and others" if len(places) > 3 else "")


def _kind(name: str) -> str:
    if found := _ENSEMBL.fullmatch(name):
        return f"Ensembl IDs ({found[1]})"
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(name)), "symbols")


def _cause(names: pd.Index, genes: pd.Index) -> str:
    ours, theirs = (
        Counter(_kind(str(name)) for name in side[:: len(side) // 200 + 1]).most_common(1)[0][0]
        for side in (names, genes)
    )
    if ours == theirs:
        return "They may be of another species or annotation, or have been filtered out. Check where both came from."
    if ours.startswith("Ensembl") and theirs.startswith("Ensembl"):
        return f"These are {ours} against {theirs}: another species, or transcripts against genes. Use the same kind."
    return f"These seem to be {ours} against {theirs}. Use the same kind of identifier, or add an `id_map`."
