"""Each gene's own test, from a matrix or from another tool's table."""

import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.atomic import replacing, write_text
from marasca.bounds.claims import Effects
from marasca.bounds.genesets.matching import lookalikes
from marasca.diagnostics.overview import Overview
from marasca.facts import Facts

COLUMNS = ["effect", "statistic", "p_value", "df"]


@dataclass(frozen=True)
class Observation:
    """`observed` has the `COLUMNS` by gene, `dropped` each untested gene's reason, and `facts` the description.

    There is an `overview` of the samples where a report will show it.
    """

    observed: pd.DataFrame
    dropped: pd.DataFrame
    facts: Facts
    overview: Overview | None = field(default=None, kw_only=True)

    @property
    def genes(self) -> pd.Index:
        return self.observed.index

    @property
    def p(self) -> Floats:
        return self.observed["p_value"].to_numpy()

    @property
    def effects(self) -> Effects:
        """A table of p-values has no `df`."""
        return Effects(*self.observed.reindex(columns=["effect", "statistic", "df"]).to_numpy(float).T.copy())

    def facts_for_bounds(self) -> Facts:
        """With the dropped genes that matching must know of."""
        assert self.facts.source is not None
        source = replace(self.facts.source, lookalikes=lookalikes(self.genes, self.dropped["gene"]))
        return replace(self.facts, source=source)

    def save(self, folder: Path) -> None:
        """Write an intermediate for this version of the package alone."""
        with replacing(folder / "observed.npy") as scratch:
            np.save(scratch, self.observed.reindex(columns=COLUMNS).to_numpy(float))
        rest = {"genes": self.genes.tolist(), "dropped": self.dropped.to_dict("list"), "facts": self.facts.flat()}
        write_text(folder / "observed.json", json.dumps(rest | {"overview": self.overview and asdict(self.overview)}))

    @classmethod
    def load(cls, folder: Path) -> "Observation":
        rest = json.loads((folder / "observed.json").read_bytes())
        observed = pd.DataFrame(
            np.load(folder / "observed.npy"), pd.Index(rest["genes"], dtype=object, name="gene"), COLUMNS
        )
        dropped, overview = pd.DataFrame(rest["dropped"], dtype=object), rest["overview"]
        return Observation(
            observed, dropped, Facts.from_flat(rest["facts"]), overview=overview and Overview.from_plain(overview)
        )
