"""Testing each gene under the observed labels, in a form that can then be relabelled.

To *relabel* is to permute the model's rows, flip their signs or rotate them. The *rows* are its observations: samples,
a subject's merged repeats, or an interaction's differences.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.design.model import Model
from marasca.diagnostics.dropped import Dropped, advice_on_gaps
from marasca.errors import DataInputError, listing
from marasca.options import Options
from marasca.preprocessing.gene_blocks import gene_slices
from marasca.preprocessing.tested_values import Values
from marasca.statistics.catalogue import Genes, Rotated, Statistic
from marasca.statistics.gene_test import SIDES, GeneTest
from marasca.statistics.null_fit import MISSING_VALUE_FAULT, REASONS, Residuals, mean_expression, null_residuals
from marasca.statistics.presence import Presence, find_presence
from marasca.statistics.standard_errors import standard_errors
from marasca.threads import in_order


@dataclass(frozen=True)
class ObservedGenes:
    """The genes of a contrast, tested.

    Attributes:
        table: By tested gene: `effect`, `statistic`, `p_value`, `df` and `standard_error`. The last two are NaN for a
            test on ranks, and the last also for a test of several levels.
        dropped: Each gene that could not be tested, with its `reason`.
        residuals: The fit without the tested variable. Its `matrix` has been scaled for the `test`.
        test: Gives the p-values of that matrix under any permutation or flip.
        rotated: The test and the matrix that take their place under rotations. None for other ways of resampling.
        companion_test: The test of the same matrix under a second way of resampling, if there is one.
        presence: The genes that are present only in some groups, whether tested or dropped. None for a slope.
        names: The names of all genes.
    """

    table: pd.DataFrame
    dropped: pd.DataFrame
    residuals: Residuals
    test: GeneTest
    rotated: Rotated | None
    companion_test: GeneTest | None
    presence: Presence | None
    names: pd.Index

    @property
    def losses(self) -> Dropped:
        """The dropped genes, as the checks take them."""
        faults = self.residuals.faults
        for_gaps = faults == MISSING_VALUE_FAULT
        present_only = int(for_gaps[self.presence.genes].sum()) if self.presence else 0
        return Dropped(genes=faults > 0, for_gaps=for_gaps, present_only=present_only)


def observe_genes(
    names: pd.Index, values: Values, model: Model, statistic: Statistic, options: Options, threads: int
) -> ObservedGenes:
    """Fit every gene without the tested variable, drop those that cannot be tested, and scale and test the rest.

    Args:
        names: The names of all genes in `values`, in their order.
        values: Holds the model's rows × genes, after any normalisation.
        statistic: Builds the test for this model, and chooses the variance by which each gene is scaled.

    Raises:
        DataInputError: If no gene can be tested.
    """
    residuals = null_residuals(values, model, statistic, options, threads)
    is_tested = residuals.faults == 0
    presence = find_presence(values, model)
    reasons = REASONS.astype(object)[residuals.faults]
    if presence is not None:
        reasons[presence.genes] = presence.reasons
    if not is_tested.any():
        raise _nothing_to_test(reasons, model, options)

    means = mean_expression(values, np.flatnonzero(is_tested)) if options.trend else None
    is_rotated = model.resampling.removes_effect
    sees_labels = is_rotated or not options.permutes
    genes = Genes(residuals.matrix, residuals.squares, residuals.df, means, sees_labels=sees_labels)
    side = SIDES[options.alternative]

    rotated = None
    if is_rotated:  # This goes first, since the observed test scales the residuals in place.
        assert statistic.build_rotated is not None  # Otherwise it would not have been chosen.
        rotated = statistic.build_rotated(model, side, genes)

    companion_test = None
    if model.companion is not None:
        companion_test, _ = statistic.build(model.companion, side, genes)  # It scales the genes as the first does.
        companion_test = replace(companion_test, resampling=model.companion.resampling.name)

    test, variances = statistic.build(model, side, genes)
    test = replace(test, resampling=model.resampling.name)
    statistics, p, df = _scale_and_test(residuals.matrix, variances, test, threads)
    if statistic.scores:  # A test on ranks gives the effect no standard error. NaN rules out bounds on its size.
        df[:] = np.nan
    errors = np.full(len(p), np.nan)
    if not statistic.scores and len(model.tested) == 1:
        errors = standard_errors(
            model,
            residuals.effects,
            statistics,
            scaled=residuals.matrix,
            variances=variances,
            unpooled=statistic.unpooled,
        )

    columns = {"effect": residuals.effects, "statistic": statistics, "p_value": p, "df": df, "standard_error": errors}
    table = pd.DataFrame(columns, index=names[is_tested])
    dropped = pd.DataFrame({"gene": names[~is_tested], "reason": reasons[~is_tested]}, dtype=object)
    return ObservedGenes(table, dropped, residuals, test, rotated, companion_test, presence, names)


def _nothing_to_test(reasons: np.ndarray, model: Model, options: Options) -> DataInputError:
    """Make the error for a contrast whose genes were all dropped. It lists the distinct ones of their `reasons`."""
    distinct = sorted(set(reasons))
    message = f"No gene can be tested in the contrast ({model.contrast}): {listing(distinct)}."
    if REASONS[MISSING_VALUE_FAULT] in distinct and not options.keeps_gaps:
        message += f" {advice_on_gaps(model)}"
    return DataInputError(message)


def _scale_and_test(matrix: Floats, variances: Floats, test: GeneTest, threads: int) -> Floats:
    """Divide each gene of a genes × rows matrix by its standard deviation, in place, and test it as observed.

    `variances` goes by gene. The matrix is left read-only.

    Returns:
        3 × genes: the statistics, their p-values and their degrees of freedom.
    """
    read_only = matrix.view()
    read_only.flags.writeable = False  # As when it is loaded, so that the kernels compile once.
    observed_model = test.observed_weights

    def scale_and_test(genes: slice) -> Floats:
        matrix[genes] /= np.sqrt(variances[genes])[:, None]
        positions = np.arange(genes.start, genes.stop)
        t, df = test.t_and_df(read_only, observed_model, np.zeros_like(positions), positions)
        return np.array([test.reported(t), test.p_value(t, df), df])

    tests = np.hstack(list(in_order(scale_and_test, gene_slices(*matrix.shape), threads)))
    matrix.flags.writeable = False
    return tests
