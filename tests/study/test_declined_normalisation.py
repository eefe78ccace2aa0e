"""A contrast's null declines the study's control genes or size factors, and so gets TMM."""

from dataclasses import replace
from pathlib import Path

import pytest
from study.changes import count_matrix, p_value_table, sample_sheet, write_tsv
from synthetic import study as made_study

from marasca import analysis
from marasca.study.config.schema import Config
from marasca.study.study import Study, config_from

STUDY = """
expression: {{path: counts.tsv, counts: true}}
{key}: {value}
contrasts:
  inherits: {{variable: group, test: a, reference: b}}
  declines: {{variable: group, test: a, reference: b, {key}: {null}}}
  table: {{p_values: p.tsv, {key}: {null}}}
"""


@pytest.mark.parametrize(
    ("key", "value", "null", "inherited"),
    [("control_genes", "[g30, g31, g32]", "null", "control genes"), ("size_factors", "depth", "~", "size factors")],
)
def test_null_gives_tmm(tmp_path, monkeypatch, key, value, null, inherited):
    monkeypatch.chdir(tmp_path)
    write_tsv(count_matrix(0), "counts.tsv")
    write_tsv(p_value_table(0), "p.tsv")
    Path("config").mkdir()
    Path("config/config.yaml").write_text(STUDY.format(key=key, value=value, null=null))
    study = Study.read()
    adata = made_study(count_matrix(0).T.to_numpy(), **sample_sheet()[["group", "depth"]].to_dict("list"))

    for name, expected in {"inherits": inherited, "declines": "TMM"}.items():
        as_a_job_reads_it = config_from(study.options(name)).contrasts[name]
        options = replace(as_a_job_reads_it.options(), counts=True)
        assert analysis.prepare(adata, as_a_job_reads_it.contrast(), options).facts.design.normalisation == expected
    assert Config.model_validate(study.resolved).contrasts["declines"].value_of(key) is None
