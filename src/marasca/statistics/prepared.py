"""A contrast made ready for permutation: everything that is done once, and blind to the labels."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats
from marasca.atomic import replacing, write_text
from marasca.bounds.genesets.family import Family
from marasca.bounds.genesets.matching import match_names
from marasca.design.building import build_model
from marasca.design.choices import Choices
from marasca.design.contrast import Contrast
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.permutations import Relabellings
from marasca.diagnostics.overview import overview_of
from marasca.errors import InputError, listing
from marasca.preprocessing.gene_blocks import dropped_notes, gene_slices
from marasca.preprocessing.tested_values import take_values
from marasca.statistics.catalogue import Genes, choose
from marasca.statistics.description import describe
from marasca.statistics.gene_test import GeneTest
from marasca.statistics.null_fit import GAP, REASONS, mean_expression, null_residuals
from marasca.statistics.observation import Observation
from marasca.threads import in_order, one_blas_thread

MATRIX = "matrix.npy"  # By far the largest of the files that `Prepared.save` writes.


@dataclass(frozen=True)
class Prepared(Observation):
    """An observation with all that relabelling it takes: the scaled genes × samples `matrix`, and its test."""

    matrix: Floats
    test: GeneTest
    relabellings: Relabellings | Flips
    focus: Family | None = None

    def focused(self, collections: Mapping[str, Mapping[Any, Any]]) -> tuple["Prepared", list[str]]:
        """With these as its focus, and warnings about their names."""
        family, warnings = Family.of(self.genes, collections, self.facts_for_bounds().lookalikes)
        return replace(self, focus=family), warnings

    @cached_property
    def digest(self) -> str:
        """Differs between those whose permuted p-values may differ."""
        digest = hashlib.sha256(json.dumps(self._parts(), default=np.ndarray.tolist).encode())
        digest.update(self.matrix.data)
        for array in (self.focus.members, self.focus.sizes) if self.focus else ():
            digest.update(array.data)
        return digest.hexdigest()

    def _parts(self) -> dict[str, Any]:
        parts: dict[str, Any] = {"test": self.test, "relabellings": self.relabellings}
        return {name: {field.name: getattr(part, field.name) for field in fields(part)} for name, part in parts.items()}

    def save(self, folder: Path) -> None:
        super().save(folder)
        with replacing(folder / MATRIX) as scratch:
            np.save(scratch, self.matrix)
        rest = self._parts() | {"kind": type(self.test).__name__, "digest": self.digest}
        if self.focus is not None:
            rest["focus"] = [self.focus.names, self.focus.collections]
            with replacing(folder / "focus.npz") as scratch:
                np.savez(scratch, self.focus.members, self.focus.sizes)
        write_text(folder / "prepared.json", json.dumps(rest, default=np.ndarray.tolist))

    @classmethod
    def load(cls, folder: Path) -> "Prepared":
        rest = json.loads((folder / "prepared.json").read_bytes())

        def arguments(part: str) -> dict[str, Any]:
            return {name: np.array(value) if isinstance(value, list) else value for name, value in rest[part].items()}

        focus = None
        if "focus" in rest:
            with np.load(folder / "focus.npz") as arrays:
                focus = Family(arrays["arr_0"], arrays["arr_1"], *rest["focus"])
        prepared = cls(
            focus=focus,
            **vars(Observation.load(folder)),
            matrix=np.asarray(np.load(folder / MATRIX, mmap_mode="r")),
            test=GeneTest.kinds[rest["kind"]](**arguments("test")),
            relabellings=(Flips if rest["test"]["flips"] else Relabellings)(**arguments("relabellings")),
        )
        vars(prepared)["digest"] = rest["digest"]
        return prepared


def _scale_and_test(matrix: Floats, variances: Floats, test: GeneTest, threads: int) -> Floats:
    """Scale each gene in place, and give the observed statistics, p-values and degrees of freedom."""
    identity = test.observed_weights
    finished = matrix.view()
    finished.flags.writeable = False  # As when it is loaded, so that the kernels compile once.

    def work(genes: slice) -> Floats:
        matrix[genes] /= np.sqrt(variances[genes])[:, None]
        positions = np.arange(genes.start, genes.stop)
        t, df = test.scores(finished, identity, np.zeros_like(positions), positions)
        return np.array([test.reported(t), test.p_value(t, df), df])

    tests = np.hstack(list(in_order(work, gene_slices(*matrix.shape), threads)))
    matrix.flags.writeable = False
    return tests


def _controls(genes: pd.Index, choices: Choices) -> tuple[Flags | None, list[str]]:
    """Which genes are controls, and a note."""
    if choices.control_genes is None:
        return None, []
    matches = match_names(genes, dict.fromkeys(map(str, choices.control_genes)))
    if not (found := matches.positions >= 0).any():
        raise InputError(
            f"None of the `control_genes` is in the matrix. They are {listing(matches.names, 3) or 'an empty list'}, "
            f"and its genes are like {listing(genes[:3])}. Use the same kind of identifier."
        )
    rest = "" if found.all() else f", but not {listing(matches.names[~found], 5)}"
    note = f"The matrix has {found.sum():,} of the {len(found):,} control genes{rest}."
    return np.isin(np.arange(len(genes)), matches.positions), [note]


def _require_settled(reading: Mapping[str, Any], obs: pd.DataFrame, settings: list[Any]) -> None:
    """Say why a column is gone, if the reader left it out of the sheet and one of the settings names it."""
    parts = (setting if isinstance(setting, Mapping | tuple | list) else [setting] for setting in settings)
    named = {str(name).casefold() for part in parts for name in part}
    for column, sample in reading.get("unsettled", ()):
        if column.casefold() in named and column not in obs:
            raise InputError(
                f"The sheet has more than one row for {str(sample)!r}, and they differ in {str(column)!r}. "
                "Make them agree, or keep one row for each sample."
            )


@one_blas_thread()
def prepare(
    adata: Any, contrast: Contrast, *, threads: int = 1, with_overview: bool = False, **options: Any
) -> Prepared:
    """Take a contrast's samples from an AnnData, drop the genes that cannot be tested, and scale the rest.

    What `read_expression` dropped and remarked is carried along. The options are those of `Choices`.
    With `parametric`, the result must not be permuted.
    """
    if not isinstance(contrast, Contrast) or not hasattr(adata, "obs"):
        raise InputError("Give an AnnData, as from `read_expression`, and then a `Contrast`.")
    choices, names = Choices(**options), adata.var_names.astype(object).rename("gene")
    if names.has_duplicates:
        raise InputError(f"Gene names repeat: {listing(names[names.duplicated()].unique())}. Make them unique.")
    reading = adata.uns.get("marasca", {})
    _require_settled(reading, adata.obs, [*vars(contrast).values(), choices.size_factors])
    model = build_model(adata.obs, contrast, choices)
    statistic, side = choose(model, choices)
    controls, notes = _controls(names, choices)
    values = take_values(adata, names, model, choices, controls)
    residuals = null_residuals(values, model, statistic, choices, threads)
    matrix, reasons = residuals.matrix, residuals.faults
    if not len(matrix):
        advice = " `missing: keep` tests a gene on the samples that have it." * (
            GAP in reasons and not choices.keeps_gaps
        )
        raise InputError(
            f"No gene can be tested in the contrast ({contrast}): {listing(set(REASONS[reasons]))}.{advice}"
        )
    means = mean_expression(values, np.flatnonzero(reasons == 0)) if choices.trend else None
    test, scale = statistic.build(
        model, side, Genes(matrix, residuals.squares, residuals.df, means, choices.parametric)
    )
    test = replace(test, flips=model.flips)
    statistics, p, df = _scale_and_test(matrix, scale, test, threads)
    if statistic.scores:  # The statistic is not the effect over its standard error.
        df[:] = np.nan

    dropped = pd.DataFrame({"gene": names[reasons > 0], "reason": REASONS[reasons[reasons > 0]]}, dtype=object)
    facts = describe(model, statistic, choices, values, residuals, [*notes, *dropped_notes(dropped)])
    facts = facts.after(map(str, reading.get("notes", ())), map(str, reading.get("warnings", ())))
    dropped = pd.DataFrame(
        {key: [*reading.get("dropped", {}).get(key, ()), *dropped[key]] for key in dropped}, dtype=object
    )
    observed = pd.DataFrame(
        {"effect": residuals.effects, "statistic": statistics, "p_value": p, "df": df}, index=names[reasons == 0]
    )
    overview = overview_of(adata.obs, model, values, np.flatnonzero(reasons == 0)) if with_overview else None
    return Prepared(observed, dropped, facts, matrix, test, model.relabellings, overview=overview)
