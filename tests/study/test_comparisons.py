"""Comparisons in a study: their files against `jointly`, what is refused, and when they are made again."""

import json
from pathlib import Path

import pandas as pd
import pytest
from study.tiny import BARE, CONTRAST, invoke, planned_jobs, run_step, run_steps, skip_figures, succeed, write_config

import marasca
from marasca import InputError
from marasca.study.runner.staleness import Staleness
from marasca.study.study import Study

REVERSED = CONTRAST | {"test": "001", "reference": "yes", "statistic": "student"}
CONTRASTS = {"main": CONTRAST, "back": REVERSED}
BOTH = {"contrasts": ["main", "back"], "max_effect": 3}


def configure(comparison=BOTH, name="both", back=REVERSED, **changes):
    write_config(contrasts=CONTRASTS | {"back": back}, comparisons={name: comparison}, **changes)


def read(name):
    return pd.read_csv(f"results/both/{name}", sep="\t")


def joint(first, second, alpha=0.05, min_effect=0):
    parts = {}
    for name, way in (("main", first), ("back", second)):
        plain = marasca.load(f"results/{name}")
        parts[name] = plain.unchanged(3) if way == "unchanged" else plain.directed(way, min_effect)
    return marasca.jointly(parts, alpha=alpha)


def assert_patterns(**settings):
    patterns = read("patterns.tsv")
    assert list(patterns) == ["first", "second", "discoveries", "estimate"]
    assert len(patterns.drop_duplicates(["first", "second"])) == 9
    for first, second, discoveries, estimate in patterns.itertuples(index=False):
        expected = joint(first, second, **settings)
        assert (discoveries, estimate) == (expected.discoveries(), expected.estimate())
    assert patterns["discoveries"].max() > 0


@pytest.fixture(autouse=True)
def _without_figures(monkeypatch):
    skip_figures(monkeypatch)


def test_the_tables_the_index_and_the_queries(folder):
    configure()
    run_steps()
    assert_patterns()
    sets = read("sets/paths.tsv")
    assert list(sets) == ["set", "description", "tested", "up", "down", "opposite"]
    opposite = joint("up", "down").discoveries(["g1", "g2", "g3", "g4"])
    assert opposite > 0
    assert sets["set"][0] == "up"
    assert sets.iloc[:, 2:].to_numpy().tolist() == [[4, 0, 0, opposite], [2, 0, 0, 0]]
    assert 'href="both/report.html"' in Path("results/index.html").read_text()
    assert "both/patterns.tsv" in json.loads(Path("results/provenance.json").read_text())["results"]

    genes = [f"g{number}" for number in range(1, 60)]
    Path("genes.txt").write_text("\n".join(genes))
    plain = marasca.jointly({name: marasca.load(f"results/{name}") for name in CONTRASTS})
    query = ("query", "results/both", "--genes", "genes.txt")
    assert f"at least {plain.discoveries(genes)} of the 59 genes are truly differential in both main and back." in (
        invoke(*query).stdout
    )
    answer = json.loads(invoke(*query, "--max-effect", "3", "--json").stdout)
    assert (answer["discoveries"], answer["max_effect"]) == (joint("unchanged", "unchanged").discoveries(genes), 3)
    assert (
        "cannot be certified that any of the 59 genes truly goes up in both"
        in invoke(*query, "--direction", "up").stdout
    )

    query = ("query", "results/main", "--genes", "genes.txt", "--max-effect")
    still = marasca.load("results/main").unchanged(3).discoveries(genes)
    assert (
        f"at least {still} of the 59 genes truly change by less than 3 in the matrix's units, so at most {59 - still} "
        in (invoke(*query, "3").stdout)
    )
    assert "one at a time" in invoke(*query, "3", "--direction", "up").stderr
    assert "above 0" in invoke(*query, "0").stderr


def test_it_takes_the_studys_alpha_and_size(folder):
    configure(alpha=0.2, min_effect=1)
    run_steps()
    assert_patterns(alpha=0.2, min_effect=1)


def test_under_a_studys_alpha_it_uses_the_contrasts_own_curves(folder):
    configure(alpha=0.2, alpha_scope="study", focus=["paths"])
    run_steps()
    assert_patterns(alpha=0.1)  # Two contrasts, whose curves have half of their 0.1 each.


def test_a_one_sided_test_leaves_its_other_way_empty(folder):
    configure({"contrasts": ["main", "back"]}, back=REVERSED | {"alternative": "less"})
    run_steps()
    patterns = read("patterns.tsv").set_index(["first", "second"])["discoveries"]
    assert patterns.isna().tolist() == [True, False, True, False]
    assert patterns["up", "down"] == joint("up", "down").discoveries() > 0
    assert read("sets/paths.tsv")["up"].isna().all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"comparison": {"contrasts": ["main", "bakc"]}}, "has no contrast 'bakc'. Did you mean 'back'?"),
        ({"comparison": {"contrasts": ["main", "main"]}}, "two different contrasts"),
        ({"comparison": {"contrasts": "main"}}, "two different contrasts"),
        ({"comparison": {"max_effect": 1}}, "'contrasts' is missing"),
        ({"comparison": BOTH | {"max_efect": 1}}, "Did you mean 'max_effect'?"),
        ({"comparison": BOTH | {"max_effect": 0}}, "must be a number above 0"),
        ({"name": "Main"}, "would share its folder with the contrast 'main'"),
        ({"name": "logs"}, "a file that marasca writes"),
        ({"name": "{both}"}, "Snakemake misreads"),
        ({"back": REVERSED | {"permutations": 30}}, "each at alpha 0.025, which 'back' cannot give. With 30"),
        ({"back": REVERSED | {"step_down": True}}, "leave `step_down` out"),
        ({"back": REVERSED | {"method": "fisher"}}, "'back' cannot be joined"),
        ({"back": REVERSED | {"statistic": "rank"}}, "back: The statistic 'rank' has no standard errors"),
        ({"back": {"p_values": "other.tsv"}, "comparison": {"contrasts": ["main", "back"]}}, "share only 2 of their"),
    ],
)
def test_faults_are_found_before_anything_is_permuted(folder, settings, message):
    genes = ["g1", "g2", *(f"other{number}" for number in range(58))]
    pd.DataFrame({"gene": genes, "pvalue": 0.5, "logFC": [1, -1] * 30}).to_csv("other.tsv", sep="\t", index=False)
    configure(**settings)
    result = invoke("check")
    assert result.exit_code == 1
    (line,) = result.stderr.splitlines()
    assert "comparisons" in line
    assert message in line


def test_a_faulty_contrast_is_not_also_called_missing(folder):
    configure(back=REVERSED | {"alpha": 7})
    (line,) = invoke("check").stderr.splitlines()
    assert "contrasts.back.alpha" in line


def test_an_edited_result_is_kept_and_contrasts_of_different_data_are_refused(folder):
    configure()
    study = run_steps()
    Path("results/both/patterns.tsv").write_text("mine")
    assert list(Staleness(study).stale_outputs(study.config.folder_names)) == [study.files("both").staged]
    run_steps()
    assert Path("results/both/patterns.tsv.aside-1").read_text() == "mine"

    with Path("my data/sets.gmt").open("a") as file:
        file.write("new\t\tg5\n")
    with pytest.raises(InputError, match=r"sets.gmt: it changed before or after 'main' was computed"):
        run_step(Study.read(), "compare", "both")


@pytest.mark.workflow
def test_snakemake_makes_it_again_alone_and_removes_it(folder):
    configure()
    run_steps()
    configure(BOTH | {"alpha": 0.2})
    assert "both: what holds in both main and back" in succeed("marasca", "run")
    assert_patterns(alpha=0.2)

    Path("results/both/patterns.tsv").unlink()
    planned = planned_jobs(succeed(*BARE, "--dry-run"))
    assert planned == ["compare", "publish", "render_index", "report_comparison", "study"]

    write_config(contrasts=CONTRASTS)
    run_steps()
    assert not Path("results/both").exists()
    assert not list(Path("results/.work/comparisons").iterdir())
