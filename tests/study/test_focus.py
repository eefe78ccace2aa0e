"""Focus in the workflow."""

from pathlib import Path

import pytest
from study.tiny import CONTRAST, changed_steps, invoke, origins, run_steps, tables, write_config

import marasca

COLLECTIONS = {"paths": "my data/sets.gmt", "other": "other.gmt"}


@pytest.mark.parametrize("template", ["convex", "meinshausen"])
@pytest.mark.filterwarnings("ignore:.*meinshausen template")
def test_shards_and_threads_change_no_byte(finished, template):
    write_config(focus="paths", template=template)
    run_steps()
    expected = tables(Path("results"))
    write_config(focus=["paths"], template=template, shards=3)
    run_steps(threads=2)
    assert tables(Path("results")) == expected
    adata, sets = marasca.read_expression("my data/matrix.tsv", "my data/samples.tsv"), COLLECTIONS["paths"]
    options = {"permutations": 200, "template": template, "focus": marasca.read_gene_sets(sets)}
    direct, saved = marasca.calibrate(adata, marasca.Contrast(**CONTRAST), **options), marasca.load("results/main")
    assert saved.details["focus_level"] == direct.details["focus_level"]
    assert saved.band().equals(direct.band())


def test_only_a_focus_collection_decides_the_permuting(finished):
    Path("other.gmt").write_text("a\t\tg1\tg2\n")
    write_config(focus=["paths"], gene_sets=COLLECTIONS)
    first = origins()
    Path("other.gmt").write_text("a\t\tg1\tg3\n")
    assert changed_steps(first) == ["render_contrast"]
    write_config(focus=["paths"], gene_sets=COLLECTIONS, focus_share=0.3)
    assert changed_steps(first)[0] == "calibrate"
    Path(COLLECTIONS["paths"]).write_text("up\t\tg1\tg2\n")
    assert changed_steps(first)[0] == "prepare"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"focus": ["path"]}, "no collection 'path'. Did you mean 'paths'?"),
        ({"contrasts": {"main": CONTRAST | {"focus": "go"}}}, "contrasts.main.focus: 'gene_sets' has no collection"),
        ({"focus": ["paths"], "method": "simes"}, "works only with `method: permutation`"),
        ({"contrasts": {"main": CONTRAST | {"focus": "paths", "method": "simes"}}}, "'focus' does not apply"),
        ({"focus": ["other"], "gene_sets": COLLECTIONS}, "'other': none of its genes can be found"),
        ({"focus": ["paths"], "alpha": 0.004, "permutations": 1000}, "is split into 0.002 for the sets"),
        ({"focus_share": 0.3}, "goes with 'focus'"),
        ({"focus": ["paths"], "focus_share": 2}, "between 0 and 1"),
    ],
)
def test_what_cannot_work_is_refused(finished, changes, message):
    Path("other.gmt").write_text("a\t\tMX1\tOAS1\n")
    write_config(**changes)
    result = invoke("check")
    assert result.exit_code == 1
    assert message in result.stderr


def test_check_mentions_focus_where_there_is_none(finished):
    assert "`focus: [paths]`" in invoke("check").stdout
    write_config(focus=["paths"])
    printed = invoke("check").stdout
    assert "`focus: [paths]`" not in printed
    assert "focus: 2 sets of paths get bounds of their own, with a share of 0.5" in printed
