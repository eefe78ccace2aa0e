"""Resampling by permutation and by sign flips, of which the more cautious decides.

Permutation is exact for samples of any one distribution, however skewed, but fails if the groups differ in spread.
Flips allow unequal spread, but fail where values are skewed and the groups unequal in size. Critical values that are
the smaller of the two hold wherever either does.

A `Design` is the record of how a matrix was tested, which is saved with the results. Its field `flipped` names the
units that got a sign.
"""

from dataclasses import dataclass
from typing import Any

from marasca.arrays import Integers
from marasca.citations import FREEDMAN_LANE_1983, Bibliography
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.permutations import Permutations
from marasca.errors import OptionInputError
from marasca.facts import Design, Unit


@dataclass(frozen=True)
class Both(Permutations):
    """The permutations of a design that is also flipped. A design that cannot be permuted gets flips alone."""

    name = "both"
    companion = Flips
    approximation = (
        "Sign flips use residuals, which only estimate the noise, so the confidence is approximate where the samples "
        "differ in spread. In simulations with a very small, noisy group, a bound was too high up to three times as "
        "often as α allows."
    )

    def adopt(self, given: Any) -> Integers:
        """Refuse a user's relabellings, which could be of only one kind."""
        message = (
            "`resampling: both` draws permutations and signs itself, so `permutations` must be a whole number. To give "
            "an array, choose `permutation` or `flips`."
        )
        raise OptionInputError(message, "permutations", "resampling")

    @staticmethod
    def recorded_fields(unit: Unit) -> dict[str, Any]:
        """Give the fields of `Design` that record flips of these units beside permutation."""
        return {"flipped": unit, "also_permuted": True}

    @staticmethod
    def is_recorded_in(design: Design) -> bool:
        """Tell whether the recorded analysis was both permuted and flipped."""
        return design.also_permuted

    @staticmethod
    def assumption(design: Design | None) -> str:
        """Say what makes a gene null, and the two assumptions of which one must hold. `design` must not be None."""
        assert design is not None  # Only a matrix is flipped.
        return (
            "A gene counts as differential when its mean depends on the tested variable. One of two things must hold. "
            "Either the samples are exchangeable for all other genes together: any shuffle of them that the design "
            f"allows gives data that are just as likely. Or the {design.flipped} are independent, with noise that is "
            "symmetric about zero and may differ in spread. Genes may depend on each other in any way."
        )

    @staticmethod
    def relabellings_in_words(design: Design) -> str:
        """Name the two kinds of relabelling for a paper, in a phrase that follows their number."""
        return f"{Permutations.relabellings_in_words(design)} or {Flips.relabellings_in_words(design)}"

    @staticmethod
    def sentences(design: Design, is_approximate: bool, bibliography: Bibliography) -> list[str]:
        """Say for a paper how the two calibrations were joined, what counts as differential, and what is assumed."""
        sentences = [
            "The calibration was performed once with permutations and once with sign flips, using fewer of either if "
            "the design allowed no more, and the smaller critical values were retained."
        ]
        if "covariates" in design.terms:
            sentences.append(
                "To adjust for the covariates, residuals of the model without the tested variable were permuted "
                f"({bibliography.cite(FREEDMAN_LANE_1983)})."
            )
        caveat = "; the residuals are estimated, so the confidence is approximate" if is_approximate else ""
        sentences.append(
            "A gene was considered differential if its mean depends on the tested variable. The method assumes either "
            f"exchangeable samples or independent {design.flipped} with symmetric errors whose variances may "
            f"differ{caveat}."
        )
        return sentences
