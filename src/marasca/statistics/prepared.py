"""What the step `prepare` gives, and how that is stored between jobs.

That step tests each gene, or reads a table of p-values. It gives an `Observation`, or a `Prepared` if *relabellings*
are to follow: permutations of the samples, flips of their signs, or rotations.

The stored form is an intermediate, for this version of the package alone.
"""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.atomic import replacing, write_text
from marasca.bounds.claims import Effects
from marasca.bounds.genesets.family import Family
from marasca.bounds.genesets.matching import lookalikes
from marasca.bounds.roster import NO_ROSTER, Roster
from marasca.design.resampling import resampling_named
from marasca.design.resampling.scheme import Resampling
from marasca.diagnostics.overview import Overview
from marasca.errors import names_of_kinds
from marasca.facts import Facts
from marasca.statistics.gene_test import GeneTest

MATRIX = "matrix.npy"  # By far the largest of the files that `Prepared.save` writes.
_COLUMNS = ["effect", "statistic", "p_value", "df", "standard_error"]

Fallback = Literal["rotations", "local test"]  # The ways to serve a design that is too small to permute.


@dataclass(frozen=True)
class Observation:
    """Each gene's own test, from a matrix or from another tool's table.

    Attributes:
        observed: By tested gene: `effect`, `statistic` and `p_value`. Unless the tests came from a table, also `df` and
            `standard_error`.
        dropped: Each untested `gene` with its `reason`.
        facts: The typed record of how the genes were tested, with its notes and warnings.
        overview: What a report plots of the samples. None for a table, or if no report is to be made.
        roster: The samples, and where in the matrix the dropped genes were. `roster_for_bounds` adds their names.
    """

    observed: pd.DataFrame
    dropped: pd.DataFrame
    facts: Facts
    overview: Overview | None = field(default=None, kw_only=True)
    roster: Roster = field(default=NO_ROSTER, kw_only=True)

    @property
    def genes(self) -> pd.Index:
        return self.observed.index

    @property
    def p(self) -> Floats:
        return self.observed["p_value"].to_numpy()

    @property
    def effects(self) -> Effects:
        """The effects, statistics, degrees of freedom and standard errors, with NaN for any that are not known."""
        columns = self.observed.reindex(columns=["effect", "statistic", "df", "standard_error"]).to_numpy(float)
        return Effects(*columns.T.copy())

    def facts_for_bounds(self) -> Facts:
        """Give the facts together with the dropped genes whose names could be taken for tested ones.

        These *lookalikes* differ from a tested gene's name only in case or version. The bounds keep them so that a gene
        set which names one is not given the tested gene.
        """
        assert self.facts.source is not None
        source = replace(self.facts.source, lookalikes=lookalikes(self.genes, self.dropped["gene"]))
        return replace(self.facts, source=source)

    def roster_for_bounds(self) -> Roster:
        """Give the roster with the dropped genes and their reasons."""
        return replace(self.roster, dropped=self.dropped["gene"].tolist(), reasons=self.dropped["reason"].tolist())

    def save(self, folder: Path) -> None:
        """Write `observed.npy` and `observed.json` into a folder."""
        with replacing(folder / "observed.npy") as scratch:
            np.save(scratch, self.observed.reindex(columns=_COLUMNS).to_numpy(float))
        rest = {
            "genes": self.genes.tolist(),
            "dropped": self.dropped.to_dict("list"),
            "facts": self.facts.flat(),
            "warning_kinds": names_of_kinds(self.facts.warnings),
            "overview": asdict(self.overview) if self.overview else None,
            "roster": self.roster.as_plain(),
        }
        write_text(folder / "observed.json", json.dumps(rest))

    @classmethod
    def load(cls, folder: Path) -> "Observation":
        """Read what `save` wrote. Of a `Prepared`, this reads only the part that is an observation."""
        rest = json.loads((folder / "observed.json").read_bytes())
        genes = pd.Index(rest["genes"], dtype=object, name="gene")
        return Observation(
            observed=pd.DataFrame(np.load(folder / "observed.npy"), genes, _COLUMNS),
            dropped=pd.DataFrame(rest["dropped"], dtype=object),
            facts=Facts.from_flat(rest["facts"], rest["warning_kinds"]),
            overview=Overview.from_plain(rest["overview"]) if rest["overview"] else None,
            roster=Roster(**rest["roster"]),
        )


class Companion(NamedTuple):
    """A second way of resampling a prepared matrix, with its test of that matrix."""

    test: GeneTest
    resampling: Resampling


@dataclass(frozen=True)
class Prepared(Observation):
    """An observation with all that it takes to relabel it.

    Attributes:
        matrix: Tested genes × the model's rows: each gene's residuals from the model without the tested variable,
            or for rotations from the whole model, scaled for the `test`. The rows are usually the samples.
        test: Gives the p-values of the matrix under a relabelling.
        resampling: Says which relabellings the design has, and draws them.
        fallback: What to advise if the design has too few relabellings, or None if only more samples help.
        focus: The gene sets that were named beforehand, and are to be calibrated too. None if there are none.
        companion: The flips that `resampling: both` adds to the permutations. Otherwise None.
    """

    matrix: Floats
    test: GeneTest
    resampling: Resampling
    fallback: Fallback | None
    focus: Family | None = None
    companion: Companion | None = None
    _stored_digest: str | None = field(default=None, init=False, repr=False)

    @property
    def digest(self) -> str:
        """A checksum of all that decides its permuted p-values, by which a shard is known to belong to it.

        A *shard* is one job's share of the relabellings. The checksum is computed once, and is saved with the rest.
        """
        if self._stored_digest is None:
            digest = hashlib.sha256(_as_json([_fields_of(self.test), _fields_of(self.resampling)]).encode())
            digest.update(self.matrix.data)
            if self.companion is not None:
                digest.update(_as_json(_as_stored(*self.companion)).encode())
            if self.resampling.removes_effect:  # The observed p-values then do not follow from the matrix.
                digest.update(self.p.tobytes())
            if self.focus is not None:
                digest.update(self.focus.members.data)
                digest.update(self.focus.sizes.data)
            self._remember_digest(digest.hexdigest())
        return str(self._stored_digest)

    def _remember_digest(self, digest: str) -> None:
        """Cache the digest, although the dataclass is frozen."""
        object.__setattr__(self, "_stored_digest", digest)

    def save(self, folder: Path) -> None:
        """Write the observation's files, the matrix, `prepared.json` and, if there are focus sets, `focus.npz`."""
        super().save(folder)
        with replacing(folder / MATRIX) as scratch:
            np.save(scratch, self.matrix)
        rest: dict[str, Any] = {
            **_as_stored(self.test, self.resampling),
            "companion": _as_stored(*self.companion) if self.companion else None,
            "fallback": self.fallback,
            "digest": self.digest,
        }
        if self.focus is not None:
            rest["focus"] = {"names": self.focus.names, "collections": self.focus.collections}
            with replacing(folder / "focus.npz") as scratch:
                np.savez(scratch, members=self.focus.members, sizes=self.focus.sizes)
        write_text(folder / "prepared.json", _as_json(rest))

    @classmethod
    def load(cls, folder: Path) -> "Prepared":
        """Read what `save` wrote. The matrix is mapped into memory, and not read until it is used."""
        rest = json.loads((folder / "prepared.json").read_bytes())
        focus = None
        if "focus" in rest:
            with np.load(folder / "focus.npz") as arrays:
                focus = Family(members=arrays["members"], sizes=arrays["sizes"], **rest["focus"])
        test, resampling = _from_stored(rest)
        prepared = cls(
            **vars(Observation.load(folder)),
            matrix=np.asarray(np.load(folder / MATRIX, mmap_mode="r")),
            test=test,
            resampling=resampling,
            companion=Companion(*_from_stored(rest["companion"])) if rest["companion"] else None,
            fallback=rest["fallback"],
            focus=focus,
        )
        prepared._remember_digest(rest["digest"])
        return prepared


def _as_stored(test: GeneTest, resampling: Resampling) -> dict[str, Any]:
    """Describe a test and its way of resampling by plain values and arrays."""
    return {
        "test_kind": type(test).__name__,
        "test": _fields_of(test),
        "resampling_name": resampling.name,
        "resampling": _fields_of(resampling),
    }


def _from_stored(stored: dict[str, Any]) -> tuple[GeneTest, Resampling]:
    """Make a test and its way of resampling again from what `_as_stored` gave."""
    test = GeneTest.kinds[stored["test_kind"]](**_with_arrays(stored["test"]))
    resampling = resampling_named(stored["resampling_name"])(**_with_arrays(stored["resampling"]))
    return test, resampling


def _fields_of(record: Any) -> dict[str, Any]:
    """Give the fields of a dataclass by name, without copying its arrays."""
    return {each.name: getattr(record, each.name) for each in fields(record)}


def _as_json(value: object) -> str:
    return json.dumps(value, default=np.ndarray.tolist)


def _with_arrays(stored: dict[str, Any]) -> dict[str, Any]:
    """Turn the lists among some fields back into the arrays that they were."""
    return {name: np.array(value) if isinstance(value, list) else value for name, value in stored.items()}
