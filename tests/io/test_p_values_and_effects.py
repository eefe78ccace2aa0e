"""Tables whose p-values do not test the effects beside them, the honest tables that resemble them, and cut p-values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import marasca
from marasca import analysis
from marasca.errors import AssumptionWarning, ReadingWarning, UnavailableError
from marasca.io.p_values import read_p_values
from marasca.options import Options

GENES = [f"g{number}" for number in range(400)]
RNG = np.random.default_rng(0)
SE = RNG.lognormal(-1.5, 0.6, 400)
TRUE_EFFECT = np.where(np.arange(400) < 100, RNG.choice([-2, 2], 400), 0)
EFFECT = TRUE_EFFECT + SE * RNG.normal(size=400)
UNRELATED_EFFECT = SE * RNG.normal(size=400)
Z = EFFECT / SE
P = 2 * stats.norm.sf(abs(Z))
DF = RNG.uniform(8, 14, 400)
T = Z / np.sqrt(RNG.chisquare(DF) / DF)
P_OF_T = 2 * stats.t.sf(abs(T), DF)
CHI_SQUARE = Z**2 + (UNRELATED_EFFECT / SE) ** 2


@pytest.fixture
def read(tmp_path):
    def read(columns, **options):
        pd.DataFrame(columns, GENES).to_csv(tmp_path / "table.csv", float_format="%.4g")
        return read_p_values(tmp_path / "table.csv", **options)

    return read


def bounds_of(table):
    return analysis.calibrate(analysis.prepare_table(table, "table.csv"), Options(method="simes"))


HONEST = {
    "DESeq2": {"log2FoldChange": EFFECT, "lfcSE": SE, "stat": Z, "pvalue": P},
    "shrunken": {"log2FoldChange": EFFECT * Z**2 / (Z**2 + 9), "lfcSE": SE, "pvalue": P},
    "edgeR, exact": {"logFC": EFFECT, "PValue": P, "minus_log_p": -np.log(P + 1e-300)},
    "edgeR, LRT": {"logFC": EFFECT, "LR": Z**2, "PValue": P},
    "edgeR, QLF": {"logFC": EFFECT, "F": T**2, "PValue": P_OF_T},
    "unsigned t": {"logFC": EFFECT, "t": abs(T), "P.Value": P_OF_T},
    "TREAT": {"logFC": EFFECT, "PValue": stats.norm.sf(abs(Z) - 1 / SE) + stats.norm.sf(abs(Z) + 1 / SE)},
    "one-sided": {"log2FoldChange": EFFECT, "stat": Z.clip(min=0), "pvalue": stats.norm.sf(Z)},
    "rounded effects": {"logFC": EFFECT.round(1), "PValue": P},
}


@pytest.mark.parametrize("tool", HONEST)
def test_a_test_of_one_effect_keeps_its_direction(read, tool):
    table = read(HONEST[tool])
    assert table.warnings == []
    assert len(table.notes) == 1
    assert 20 < bounds_of(table).directed("up").discoveries() <= (TRUE_EFFECT > 0).sum()


@pytest.mark.parametrize(
    ("headings", "options"),
    [(("log2FoldChange", "stat", "pvalue"), {}), (("shift", "z", "tost"), {"column": "tost", "effect": "shift"})],
)
@pytest.mark.parametrize("effects", [EFFECT, UNRELATED_EFFECT, np.where(TRUE_EFFECT, 3, UNRELATED_EFFECT)])
def test_an_equivalence_test_gets_a_warning_and_no_direction(read, headings, options, effects):
    margin = (1 - abs(effects)) / SE
    table = read(dict(zip(headings, (effects, margin.clip(min=0), stats.norm.sf(margin)), strict=True)), **options)
    (warning,) = table.warnings
    assert warning.kind is AssumptionWarning
    assert f"fall as {headings[0]!r} shrinks" in warning
    with pytest.raises(UnavailableError, match="equivalence test"):
        bounds_of(table).directed("up")


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"stat": CHI_SQUARE, "pvalue": stats.chi2.sf(CHI_SQUARE, 2)}, "several effects .* 'stat'"),
        ({"Devianz": CHI_SQUARE, "p": stats.chi2.sf(CHI_SQUARE, 2)}, "several effects .* 'Devianz'"),
        ({"F": CHI_SQUARE / 2, "PValue": stats.f.sf(CHI_SQUARE / 2, 2, DF)}, "several effects .* 'F'"),
        ({"pvalue": stats.chi2.sf(CHI_SQUARE, 2)}, "small where 'logFC' is near 0"),
    ],
)
def test_a_test_of_several_levels_keeps_only_its_plain_bounds(read, tmp_path, columns, cause):
    table = read({"logFC": UNRELATED_EFFECT, **columns})
    assert table.warnings == []
    assert "no direction" in table.notes[-1]
    bounds_of(table).save(tmp_path / "bounds.npz")
    loaded = marasca.load(tmp_path / "bounds.npz")
    assert loaded.discoveries() == marasca.from_p_values(table.observed["p_value"]).discoveries() > 50
    with pytest.raises(UnavailableError, match=cause):
        loaded.directed("up")


@pytest.mark.parametrize(
    ("effect", "p", "filler", "options"),
    [
        ("log2FC", "pvalue", 0, {}),
        ("Differenz", "Sig", np.nan, {"column": "Sig", "effect": "Differenz"}),
        ("unnamed_change", "pvalue", 0, {}),
        ("logFC", "PValue", 0, {"tested": 400}),
    ],
)
def test_zeros_as_filler_count_as_tested_but_underflows_stay(read, effect, p, filler, options):
    effects, p_values = EFFECT.copy(), P.copy()
    effects[-30:], p_values[-30:], p_values[0] = filler, 0, 0
    table = read({effect: effects, p: p_values}, **options)
    assert table.dropped["gene"].tolist() == GENES[-30:]
    assert table.observed["p_value"]["g0"] == 0
    (warning,) = table.warnings
    assert warning.kind is ReadingWarning
    assert "'g370', 'g371', 'g372' and 27 more" in warning
    with_ones = marasca.from_p_values([*table.observed["p_value"], *[1] * 30])
    assert bounds_of(table).adjusted_p(["g1"]) == with_ones.adjusted_p([1])


def test_zeros_with_nothing_beside_them_are_judged_by_the_other_p_values(read):
    assert read({"pvalue": np.append(0, P[1:])}).warnings == []
    (warning,) = read({"pvalue": np.append(0, np.geomspace(2e-7, 1, 399))}).warnings
    assert "p = 0 for 'g0'" in warning


@pytest.mark.parametrize("heading", ["g2_g1.log2foldchange", "Unterschied"])
def test_an_effect_that_was_not_read_is_named(read, heading):
    columns = {"noise": UNRELATED_EFFECT, heading: EFFECT, "pvalue": P}
    assert read(columns).notes[-1].endswith(f"as `effect`. It may be in {heading!r}.")
    assert len(read(columns, effect=heading).notes) == 1


def test_cut_p_values_get_a_warning_in_python():
    p = np.random.default_rng(0).uniform(size=2000)
    with pytest.warns(AssumptionWarning, match="`tested=`") as caught:
        bounds = marasca.from_p_values(p[p < 0.05])
    assert bounds.details["warnings"] == [str(caught[0].message)]
    assert caught[0].filename == __file__
    for honest in (marasca.from_p_values(p), marasca.from_p_values(p[p < 0.05], tested=2000)):
        assert honest.discoveries() == 0
    assert marasca.from_p_values(p[p < 0.05][:19]).discoveries() == 19


@pytest.mark.parametrize("cut", [lambda z: z[z > 1.6], lambda z: z[abs(z) > 2], abs])
def test_cut_scores_get_a_warning(cut):
    z = np.random.default_rng(0).normal(size=1000)
    assert marasca.from_z_scores(z).details["warnings"] == []
    with pytest.warns(AssumptionWarning, match="`tested=`"):
        marasca.from_z_scores(cut(z))
