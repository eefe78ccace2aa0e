"""Censored times: their scores, how the sheet is read, what is refused, and what the checks say."""

import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy import stats
from synthetic import SURVIVAL, cohort, prepare, study

import marasca
from marasca import Contrast, InputError
from marasca.design.building import build_model
from marasca.errors import ApproximationWarning
from marasca.options import DEFAULTS
from marasca.study.config.schema import ContrastConfig

TIMES = [5, 0, 3, 3, 3, 8, 9, 12]
EVENTS = [1, 1, 0, 1, 1, 0, 1, 0]


def model_of(contrast=SURVIVAL, **columns):
    sheet = study(np.zeros((8, 1)), **{"days": TIMES, "relapse": EVENTS} | columns).obs
    return build_model(sheet, contrast, DEFAULTS)


def scores_by_risk_sets(times, events, blocks):
    """At each event, its subject gains 1, and all who are at risk in its block share the loss of 1."""
    scores = np.zeros(len(times))
    for case in np.flatnonzero(events):
        at_risk = [one for one in range(len(times)) if blocks[one] == blocks[case] and times[one] >= times[case]]
        scores[case] += 1
        scores[at_risk] -= 1 / len(at_risk)
    return scores


@pytest.mark.parametrize("blocks", [None, "site"])
def test_scores_are_those_of_a_loop_over_risk_sets(blocks):
    rng = np.random.default_rng(0)
    times, site = rng.integers(0, 8, 60), rng.integers(0, 4, 60)
    events = (rng.random(60) < 0.6) & (site > 0)
    sheet = study(np.zeros((60, 1)), days=times, relapse=events, site=site).obs
    model = build_model(sheet, replace(SURVIVAL, blocks=blocks), DEFAULTS)
    expected = scores_by_risk_sets(times, events, site if blocks else 0 * site)
    np.testing.assert_allclose(model.variable[0], expected, atol=1e-12)
    assert any(f"1 of 4, with {(site == 0).sum()} of the samples" in note for note in model.notes) == bool(blocks)


def test_a_binary_gene_has_the_numerator_of_scipys_log_rank_test():
    rng = np.random.default_rng(1)
    is_high = np.arange(40) < 15
    times, events = np.ceil(rng.exponential(np.where(is_high, 3, 8))), rng.random(40) < 0.7
    adata = study(is_high[:, None].astype(float), days=times, relapse=events)
    high, low = (stats.CensoredData.right_censored(times[side], ~events[side]) for side in (is_high, ~is_high))

    variance = 0
    for time in np.unique(times[events]):
        at_risk, failing = times >= time, (events & (times == time)).sum()
        size, share = at_risk.sum(), is_high[at_risk].mean()
        variance += failing * share * (1 - share) * (size - failing) / max(size - 1, 1)
    numerator = stats.logrank(high, low).statistic * np.sqrt(variance)

    scores = build_model(adata.obs, SURVIVAL, DEFAULTS).variable[0]
    assert numerator > 3
    assert prepare(adata, SURVIVAL).observed["effect"].item() * (scores @ scores) == pytest.approx(numerator)


@pytest.mark.parametrize(("statistic", "transform"), [("student", np.asarray), ("rank", stats.rankdata)])
def test_one_sided_p_values_are_those_of_a_correlation_with_the_scores(statistic, transform):
    adata = cohort()
    scores = scores_by_risk_sets(adata.obs["days"].to_numpy(), adata.obs["relapse"].to_numpy(), [0] * adata.n_obs)
    expected = [stats.pearsonr(transform(gene), scores, alternative="greater").pvalue for gene in adata.X.T[:30]]
    observed = prepare(adata, SURVIVAL, statistic=statistic, alternative="greater").p
    np.testing.assert_allclose(observed[:30], expected, rtol=1e-8)


def coded(censored, event):
    return [event if happened else censored for happened in EVENTS]


@pytest.mark.parametrize(
    "values", [(False, True), ("FALSE", "TRUE"), (0.0, 1.0), ("0:LIVING", "1:DECEASED"), ("0:CENSORED", "1:Recurred")]
)
def test_plain_codings_are_read_unasked(values):
    model = model_of(relapse=coded(*values))
    assert np.array_equal(model.variable, model_of().variable)
    assert model.warnings == []


@pytest.mark.parametrize(
    ("values", "line"),
    [
        ((1, 2), "event: {relapse: 2}"),
        (("alive", "dead"), "event: {relapse: dead}"),
        (("no", "yes"), 'event: {relapse: "yes"}'),
        (("1:Alive", "0:Dead"), 'event: {relapse: "0:Dead"}'),
    ],
)
def test_other_codings_are_refused_with_a_line_that_serves(values, line):
    with pytest.raises(InputError, match=f"unclear which samples had the event.*`{re.escape(line)}`"):
        model_of(relapse=coded(*values))
    contrast = ContrastConfig(variable="days", **yaml.safe_load(line)).contrast()
    assert np.array_equal(model_of(contrast, relapse=coded(*values)).variable, model_of().variable)


@pytest.mark.parametrize("event", [["a", "b"], {"status": None}, {"status": True}])
def test_a_configs_event_of_another_form_gets_one_complaint(event):
    with pytest.raises(ValueError, match=r"(?s)1 validation error.*give one column, as in"):
        ContrastConfig(variable="days", event=event)


def test_the_coding_is_judged_on_the_whole_sheet():
    with pytest.raises(InputError, match="as in R's Surv"):
        model_of(replace(SURVIVAL, where={"site": "a"}), relapse=coded(1, 2), site=coded("a", "b"))


def test_a_note_says_what_counts_as_censored():
    status = ["dead", "dead", "alive", "ill", "dead", "lost", "ill", "alive"]
    model = model_of(Contrast("days", event={"status": ["dead", "ill"]}), status=status)
    assert np.array_equal(model.variable, model_of().variable)
    assert model.notes == [
        "Events among the 8 samples: 5 ('dead', 'ill' in 'status'). Counted as censored: 3 ('alive', 'lost')."
    ]


@pytest.mark.parametrize(
    ("changes", "columns", "words"),
    [
        ({"event": {"relapse": "dead"}}, {"relapse": [*coded("alive", "dead")[:-1], "Dead"]}, "'Dead' counts as cens"),
        ({"event": "CNSR"}, {"CNSR": EVENTS}, "Write `event: {CNSR: 0}` if"),
        ({"drop_missing": True}, {"days": np.where(EVENTS, TIMES, np.nan)}, "No censored sample has a value of 'days'"),
    ],
)
def test_a_likely_misreading_is_warned_of(changes, columns, words):
    (warning,) = model_of(replace(SURVIVAL, **changes), **columns).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("changes", "columns", "words"),
    [
        ({}, {"days": [-2, *TIMES[1:]]}, "negative time for 's000', such as -2"),
        ({}, {"days": ["12+", *map(str, TIMES[1:])]}, "must hold times, but sample 's000' has '12+'"),
        ({}, {"days": [np.nan, *TIMES[1:]]}, "no value of 'days' for 's000'"),
        ({}, {"relapse": [np.nan, *EVENTS[1:]]}, "no value of 'relapse' for 's000'"),
        ({}, {"relapse": [0] * 8}, "None of the contrast's samples has an event"),
        ({}, {"relapse": [0] * 7 + [1]}, "all that were still followed had it at the same time"),
        ({"blocks": "site"}, {"site": list("abcdefgh")}, "Within the blocks of 'site', no sample"),
        ({"variable": "relapse", "event": "days"}, {}, "If these are the times, give them as `variable`"),
        ({"event": {"relapse": "died"}}, {"relapse": coded("alive", "dead")}, "has no level 'died'"),
        ({"subjects": "who"}, {"who": list("aabcdefg")}, "'a' in 'who' differ in 'days'"),
        ({"subjects": "who"}, {"who": list("abccdefg")}, "'c' in 'who' differ in 'relapse'"),
        ({"subjects": "who", "covariates": "run"}, {"who": list("abcddefg"), "run": [1, 2] * 4}, "differ in 'run'"),
        ({"test": 1, "reference": 0}, {}, "does not go with `test`"),
        ({"levels": [1, 2, 3]}, {}, "does not go with `levels`"),
        ({"pairs": "who"}, {}, "give that column as `blocks`"),
        ({"interaction": {"variable": "x", "test": 1, "reference": 0}}, {}, "does not go with `interaction`"),
        ({"numeric": True}, {}, "Remove `numeric`"),
        ({"blocks": "Relapse"}, {}, "'relapse' is part of the tested outcome"),
        ({"covariates": ["age", "DAYS"]}, {}, "'days' is part of the tested outcome"),
        ({"event": "days"}, {}, "cannot be both"),
        ({"event": {"column": "relapse", "value": 1}}, {}, "`event` names one column"),
        ({"event": {"relapse": []}}, {}, "`event` names one column"),
    ],
)
def test_bad_input_is_refused(changes, columns, words):
    with pytest.raises(InputError, match=re.escape(words)):
        model_of(replace(SURVIVAL, **changes), **columns)


def test_dropped_samples_are_not_at_risk():
    model = model_of(replace(SURVIVAL, drop_missing=True), relapse=[*EVENTS[:-1], np.nan])
    np.testing.assert_allclose(model.variable[0], scores_by_risk_sets(TIMES[:-1], EVENTS[:-1], [0] * 7), atol=1e-12)


def with_repeats(adata, count):
    """Run the first few samples a second time."""
    rows = np.r_[np.arange(adata.n_obs), np.arange(count)]
    return study(adata.X[rows], patient=rows, **{name: column.to_numpy()[rows] for name, column in adata.obs.items()})


def test_repeats_of_a_subject_count_once():
    once = prepare(cohort(), SURVIVAL, for_report=True)
    merged = prepare(with_repeats(cohort(), 12), replace(SURVIVAL, subjects="patient"), for_report=True)
    np.testing.assert_allclose(merged.p, once.p)
    assert merged.facts.design.events == once.facts.design.events == cohort().obs["relapse"].sum()
    assert merged.overview.colourings[0] == once.overview.colourings[0]


def test_unnamed_repeats_are_found():
    (warning,) = prepare(with_repeats(cohort(), 12), SURVIVAL).facts.warnings
    assert "near copies" in warning
    assert "Write `subjects: patient`" in warning


def test_no_check_advises_adjusting_for_the_outcome():
    """These genes follow the event and the time more closely than the score, so each would seem a left-out column."""
    adata = cohort()
    outcome = stats.zscore(adata.obs[["relapse", "days"]].to_numpy(float))
    adata.X += outcome @ np.random.default_rng(0).normal(size=(2, adata.n_vars))
    adata.obs["status"] = np.where(adata.obs["relapse"], "ill", "well")
    adata.obs["months"] = (adata.obs["days"] / 30).round()
    assert not any("column" in warning for warning in prepare(adata, SURVIVAL).facts.warnings)

    adata.obs["grade"] = adata.obs["relapse"] + np.random.default_rng(0).normal(0, 0.3, adata.n_obs)
    assert "'grade' is not in the model, but goes with the outcome" in prepare(adata, SURVIVAL).facts.warnings[0]


@pytest.mark.parametrize("resampling", ["flips", "rotations"])
def test_resampling_that_errs_on_skewed_values_is_refused(resampling):
    with pytest.raises(InputError, match=f"{resampling}.*Write `resampling: permutation`"):
        prepare(cohort(), SURVIVAL, resampling=resampling)


def test_a_local_test_is_called_approximate():
    with pytest.warns(ApproximationWarning, match="skewed values and few events"):
        assert marasca.calibrate(cohort(), SURVIVAL, method="simes").details["approximate"]


def test_too_few_events_are_offered_no_other_method():
    adata = study(np.random.default_rng(0).normal(size=(12, 5)), days=np.arange(12), relapse=[1] + [0] * 11)
    with pytest.raises(InputError, match=r"The 12 samples, with 1 event, are too few.*Only more subjects mend that"):
        marasca.calibrate(adata, SURVIVAL)


@pytest.mark.filterwarnings("ignore::marasca.errors.MarascaWarning")
def test_breast_tumours(data):
    adata = marasca.read_expression(data / "nki.tsv.gz", samples=data / "nki_samples.tsv")
    bounds = marasca.calibrate(adata, Contrast("days", event="metastasis", drop_missing=True), threads=1)
    assert (bounds.details["samples"], bounds.details["events"]) == (146, 53)
    assert 40 <= bounds.discoveries() <= 60
