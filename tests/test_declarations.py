"""Facts that have one home: options, missing values, the look of logarithms, and the kinds of errors and warnings."""

import copy
import inspect
import pickle
import re
import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
from synthetic import TWO_GROUPS, study, two_groups

import marasca
from marasca import errors
from marasca.bounds.basis import Basis
from marasca.bounds.bounds import Bounds, basis_of
from marasca.bounds.closures.sums import Fisher
from marasca.design.resampling import RESAMPLINGS
from marasca.methods.registry import TEMPLATES, method_names
from marasca.missing_values import MISSING
from marasca.options import DEFAULTS, OPTIONS, Options
from marasca.statistics.catalogue import STATISTICS


def test_calibrate_takes_every_option_but_those_of_the_workflow():
    arguments = inspect.signature(marasca.calibrate).parameters
    assert OPTIONS.keys() - arguments.keys() == {"shards", "min_effect", "label_genes"}
    assert arguments.keys() - OPTIONS.keys() == {"adata", "contrast", "threads", "progress"}
    for name in OPTIONS.keys() & arguments.keys():
        assert arguments[name].default in (OPTIONS[name].default, DEFAULTS.in_effect(name))


@pytest.mark.parametrize(
    ("option", "names"),
    [("method", method_names()), ("template", TEMPLATES), ("statistic", STATISTICS), ("resampling", RESAMPLINGS)],
)
def test_the_help_of_an_option_lists_what_is_registered(option, names):
    assert set(re.findall(r"`(.*?)`", OPTIONS[option].help)) == set(names)


def test_options_refer_only_to_options():
    named = {other for each in OPTIONS.values() for other in (each.goes_with, each.excludes, *(each.needs or ())[:1])}
    assert {None} < named <= {None, *OPTIONS}


@pytest.mark.parametrize(
    ("given", "concerned"),
    [
        ({"alpha": 2}, ("alpha",)),
        ({"missing": "impute"}, ("missing",)),
        ({"trend": "yes"}, ("trend",)),
        ({"min_present": 0.7}, ("min_present", "missing")),
        ({"focus_share": 0.2}, ("focus_share", "focus")),
        ({"control_genes": ["a"], "size_factors": "b"}, ("control_genes", "size_factors")),
    ],
)
def test_a_refusal_names_its_options(given, concerned):
    with pytest.raises(errors.OptionInputError, match=f"`{concerned[0]}`") as raised:
        Options(**given)
    assert raised.value.options == pickle.loads(pickle.dumps(raised.value)).options == concerned


@pytest.mark.parametrize("word", sorted(MISSING))
@pytest.mark.parametrize("role", ["blocks", "covariates", "subjects"])
def test_what_is_missing_among_numbers_is_missing_among_batches(tmp_path, word, role):
    adata = two_groups(sizes=(6, 6))
    matrix = adata.to_df().T.astype(object)
    matrix.iloc[0, 0] = word
    matrix.to_csv(tmp_path / "matrix.csv")
    adata.obs.assign(batch=[word, *"xyzxyzxyzxy"]).rename_axis("sample").to_csv(tmp_path / "samples.csv")
    read = marasca.read_expression(tmp_path / "matrix.csv", samples=tmp_path / "samples.csv")
    assert np.isnan(read.X[0, 0])
    with pytest.raises(errors.DesignInputError, match="no value of 'batch'"):
        marasca.calibrate(read, marasca.Contrast("group", test="b", reference="a", **{role: "batch"}))


@pytest.mark.parametrize(("highest", "looks_logged"), [(15.5, True), (38.5, True), (60.5, False)])
def test_counts_and_log_agree_on_what_looks_logged(tmp_path, highest, looks_logged):
    adata = study(np.random.default_rng(0).uniform(12, highest, (12, 40)), group=np.repeat(["a", "b"], 6))
    adata.to_df().T.to_csv(tmp_path / "matrix.csv")
    said = marasca.read_expression(tmp_path / "matrix.csv", log=True).uns["marasca"]["warnings"]
    assert any("look like logarithms already" in warning for warning in said) == looks_logged
    if looks_logged:
        with pytest.raises(errors.DataInputError, match="fractions no larger than"):
            marasca.calibrate(adata, TWO_GROUPS, counts=True)
    else:
        assert marasca.calibrate(adata, TWO_GROUPS, counts=True).details["normalisation"] == "TMM"


@pytest.mark.parametrize(
    ("call", "kind"),
    [
        (lambda: marasca.read_expression("no such file.tsv"), errors.FileInputError),
        (lambda: marasca.load("no such file.npz"), errors.FileInputError),
        (lambda: marasca.calibrate(two_groups(), TWO_GROUPS, template="convx"), errors.OptionInputError),
        (lambda: marasca.calibrate(two_groups(sizes=(3, 3)), TWO_GROUPS), errors.DesignInputError),
        (lambda: marasca.calibrate(two_groups(sizes=(4, 4)), TWO_GROUPS, focus={"s": ["g1"]}), errors.DesignInputError),
        (lambda: marasca.from_p_values([0.1, 2]), errors.DataInputError),
        (lambda: marasca.from_p_values([0.1, 0.2]).directed(), errors.UnavailableError),
    ],
)
def test_errors_have_kinds(call, kind):
    with pytest.raises(marasca.InputError) as raised:
        call()
    assert raised.type is kind


def test_one_kind_of_warning_can_be_filtered():
    adata = two_groups()
    adata.X = np.rint(2 ** (adata.X + 8))
    adata.obs["age"] = np.random.default_rng(0).normal(size=adata.n_obs)
    contrast = marasca.Contrast("group", test="b", reference="a", covariates="age")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", errors.ApproximationWarning)
        bounds = marasca.calibrate(adata, contrast, permutations=100)
    kinds = {warning.category for warning in caught}
    assert errors.ScaleWarning in kinds
    assert errors.ApproximationWarning not in kinds
    assert {warning.filename for warning in caught} == {__file__}
    assert "confidence is approximate" in bounds.details["warnings"][-1]
    assert {type(text) for text in bounds.details["warnings"]} == {str}


def test_a_readers_warning_keeps_its_kind_through_h5ad(tmp_path):
    adata = two_groups()
    (adata.to_df().T + 10).to_csv(tmp_path / "matrix.csv")
    marasca.read_expression(tmp_path / "matrix.csv", samples=adata.obs, log=True).write_h5ad(tmp_path / "read.h5ad")
    with pytest.warns(errors.ScaleWarning, match="look like logarithms already"):
        bounds = marasca.calibrate(anndata.read_h5ad(tmp_path / "read.h5ad"), TWO_GROUPS, permutations=100)
    for again in (copy.deepcopy(bounds), pickle.loads(pickle.dumps(bounds))):
        assert [text.kind for text in basis_of(again).facts.warnings] == [errors.ScaleWarning]


def test_a_closure_that_could_not_be_opened_is_not_saved(tmp_path):
    class Unlisted(Fisher):
        kind = "unlisted"

    facts = basis_of(marasca.from_p_values([0.1, 0.2])).facts
    bounds = Bounds(Basis(pd.Index(["a", "b"]), np.arange(2), Unlisted(np.array([0.1, 0.2]), 0), 0.05, facts))
    with pytest.raises(TypeError, match="Unlisted is not listed in CLOSURES"):
        bounds.save(tmp_path / "bounds.npz")
    assert list(tmp_path.iterdir()) == []
