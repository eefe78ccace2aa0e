"""The bounds of a trial's data sets, for parts that judge them in their own way."""

import warnings
from collections.abc import Iterator

from anndata import AnnData

import marasca
from benchmarks.scenarios import ALPHA
from benchmarks.trials import Trial


def calibrated(trial: Trial, data_sets: int) -> Iterator[tuple[AnnData, marasca.Bounds]]:
    """The trial's options may set α and the relabellings, or name a method that permutes nothing."""
    for adata, options, seed in trial._studies(data_sets):
        defaults = {"alpha": ALPHA} | ({} if "method" in options else {"permutations": 200, "seed": seed})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            bounds = marasca.calibrate(adata, trial.contrast, threads=1, **defaults | options)
        yield adata, bounds
