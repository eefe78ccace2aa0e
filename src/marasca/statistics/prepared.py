"""A contrast made ready for permutation: everything that is done once, and blind to the labels."""

import hashlib
import json
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.atomic import replacing, write_text
from marasca.design.contrast import Contrast
from marasca.design.counts import ASSUMPTION, MIN_COUNT, imbalance_warnings, normalise, scale_warnings
from marasca.design.matrix import dropped_notes, gene_slices, values_of
from marasca.design.model import Model, build_model
from marasca.design.relabellings import Relabellings
from marasca.errors import InputError, listing
from marasca.facts import Design, Facts, Source
from marasca.statistics.base import GeneTest
from marasca.statistics.observation import Observation
from marasca.statistics.registry import Genes, choose
from marasca.statistics.residuals import REASONS, null_residuals
from marasca.threads import in_order


@dataclass(frozen=True)
class Prepared(Observation):
    """An observation with all that relabelling it takes: the scaled genes × samples `matrix`, and its test."""

    matrix: Floats
    test: GeneTest
    relabellings: Relabellings

    @cached_property
    def digest(self) -> str:
        """Differs between those whose permuted p-values may differ."""
        digest = hashlib.sha256(json.dumps(self._parts(), default=np.ndarray.tolist).encode())
        digest.update(self.matrix.data)
        return digest.hexdigest()

    def _parts(self) -> dict[str, Any]:
        parts: dict[str, Any] = {"test": self.test, "relabellings": self.relabellings}
        return {name: {field.name: getattr(part, field.name) for field in fields(part)} for name, part in parts.items()}

    def save(self, folder: Path) -> None:
        super().save(folder)
        with replacing(folder / "matrix.npy") as scratch:
            np.save(scratch, self.matrix)
        rest = self._parts() | {"kind": type(self.test).__name__, "digest": self.digest}
        write_text(folder / "prepared.json", json.dumps(rest, default=np.ndarray.tolist))

    @classmethod
    def load(cls, folder: Path) -> "Prepared":
        rest = json.loads((folder / "prepared.json").read_bytes())

        def arguments(part: str) -> dict[str, Any]:
            return {name: np.array(value) if isinstance(value, list) else value for name, value in rest[part].items()}

        prepared = cls(
            **vars(Observation.load(folder)),
            matrix=np.asarray(np.load(folder / "matrix.npy", mmap_mode="r")),
            test=GeneTest.kinds[rest["kind"]](**arguments("test")),
            relabellings=Relabellings(**arguments("relabellings")),
        )
        vars(prepared)["digest"] = rest["digest"]
        return prepared


def _scale_and_test(matrix: Floats, variances: Floats, test: GeneTest, threads: int) -> Floats:
    """Scale each gene in place, and give the observed statistics and p-values."""
    identity = test.weights(np.arange(matrix.shape[1])[None])
    finished = matrix.view()
    finished.flags.writeable = False  # As when it is loaded, so that the kernels compile once.

    def work(genes: slice) -> Floats:
        matrix[genes] /= np.sqrt(variances[genes])[:, None]
        positions = np.arange(genes.start, genes.stop)
        return np.array(test.exact(finished, identity, np.zeros_like(positions), positions))

    tests = np.hstack(list(in_order(work, gene_slices(*matrix.shape), threads)))
    matrix.flags.writeable = False
    return tests


def _effect_label(model: Model) -> str:
    if model.contrast.numeric:
        return f"slope on {model.contrast.variable}"
    return "highest minus lowest level" if model.contrast.levels else " minus ".join(reversed(model.groups))


def prepare(
    adata: Any,
    contrast: Contrast,
    *,
    statistic: str | None = None,
    alternative: str = "two-sided",
    layer: str | None = None,
    counts: bool | None = None,
    min_count: float | None = None,
    parametric: bool = False,
    threads: int = 1,
) -> Prepared:
    """Take a contrast's samples from an AnnData, drop the genes that cannot be tested, and scale the rest.

    With `parametric`, the moderated statistic's prior sees the labels, and the result must not be permuted.
    """
    if not isinstance(contrast, Contrast) or not hasattr(adata, "obs"):
        raise InputError("Give an AnnData, as from `read_expression`, and then a `Contrast`.")
    names = adata.var_names.astype(object).rename("gene")
    if names.has_duplicates:
        raise InputError(f"Gene names repeat: {listing(names[names.duplicated()].unique())}. Make them unique.")
    model = build_model(adata.obs, contrast)
    chosen, side = choose(model, statistic, alternative)
    values, rows, expressed = values_of(adata, layer), model.relabellings.positions, np.ones(len(names), bool)
    notes, warnings = list(model.notes), list(model.warnings)
    if counts is None and layer is None:
        counts = adata.uns.get("marasca", {}).get("counts")
    if counts:
        least = MIN_COUNT if min_count is None else min_count
        normalised = normalise(values, rows, adata.obs_names[rows], names, list(model.groups.values()), least)
        values, rows, expressed = normalised.values, np.arange(len(rows)), normalised.expressed
        notes.append(normalised.note)
    elif min_count is not None:
        raise InputError("`min_count` filters counts. Set `counts` to true, or leave it out.")
    elif counts is None:
        warnings += scale_warnings(values, rows)
    residuals = null_residuals(values, rows, expressed, model, chosen, threads)
    matrix, reasons = residuals.matrix, residuals.faults
    if not len(matrix):
        raise InputError(f"No gene can be tested in the contrast ({contrast}): {listing(set(REASONS[reasons]))}.")
    test, scale = chosen.build(model, side, Genes(matrix, residuals.squares, parametric))
    statistics, p = _scale_and_test(matrix, scale, test, threads)
    if counts:
        warnings += imbalance_warnings(residuals.effects, p, len(rows), not contrast.levels)
    dropped = pd.DataFrame({"gene": names[reasons > 0], "reason": REASONS[reasons[reasons > 0]]}, dtype=object)
    effect = _effect_label(model) + (" (log2 CPM)" if counts else "")
    approximate = bool(len(model.covariates)) and not parametric
    facts = Facts(
        assumptions=[*([chosen.distribution] if parametric else []), *([ASSUMPTION] if counts else [])],
        warnings=warnings,
        source=Source(str(contrast), effect, approximate=approximate, notes=[*notes, *dropped_notes(dropped)]),
        design=Design(
            model.name, chosen.name, alternative, len(rows), model.groups, model.comparison, model.terms, bool(counts)
        ),
    )
    observed = pd.DataFrame(
        {"effect": residuals.effects, "statistic": statistics, "p_value": p}, index=names[reasons == 0]
    )
    return Prepared(observed, dropped, facts, matrix, test, model.relabellings)
