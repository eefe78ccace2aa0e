"""One way to analyse a simulated study, and how often it errs or warns."""

import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from anndata import AnnData
from scipy.stats import binomtest

import marasca
from benchmarks.scenarios import ALPHA
from marasca import Contrast
from marasca.analysis import prepare
from marasca.options import Options

# Like `map`, perhaps over several processes.
Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


@dataclass(frozen=True)
class Trial:
    """The data depend on the name alone, so a remedy sees the same ones, and a new trial changes no other.

    An option may be a function of the data set.
    """

    name: str
    simulate: Callable[[np.random.Generator], AnnData]
    contrast: Contrast
    options: dict[str, Any] = field(default_factory=dict)

    def _studies(self, data_sets: int) -> Iterator[tuple[AnnData, dict[str, Any], int]]:
        for index in range(data_sets):
            rng = np.random.default_rng((zlib.crc32(self.name.encode()), index))
            adata = self.simulate(rng)
            options = {name: value(adata) if callable(value) else value for name, value in self.options.items()}
            yield adata, options, int(rng.integers(2**63))

    def run(self, data_sets: int, naming: str = "") -> tuple[int, int]:
        """How many data sets certify a discovery among the null genes, and how many warn with these words."""
        errors = warned = 0
        for adata, options, seed in self._studies(data_sets):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                bounds = marasca.calibrate(
                    adata, self.contrast, alpha=ALPHA, permutations=200, seed=seed, threads=1, **options
                )
            errors += bounds.discoveries(bounds.p_values.index.astype(int) >= adata.uns["differential"]) > 0
            warned += any(naming in warning for warning in bounds.details["warnings"])
        return errors, warned

    def alarms(self, data_sets: int) -> int:
        """How many data sets get a warning before any permuting."""
        prepared = (prepare(adata, self.contrast, Options(**options)) for adata, options, _ in self._studies(data_sets))
        return sum(bool(each.facts.warnings) for each in prepared)


def rate(errors: int, data_sets: int) -> str:
    """With its exact 95% interval, and in bold if that lies above α."""
    interval = binomtest(errors, data_sets).proportion_ci()
    mark = "**" * bool(interval.low > ALPHA)
    return f"{mark}{errors / data_sets:.3f}{mark} ({interval.low:.3f}–{interval.high:.3f})"
