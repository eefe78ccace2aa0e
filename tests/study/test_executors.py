"""Jobs that Snakemake hands to a cluster. The `cluster-generic` executor submits them to a script on this machine."""

import json
import re
from pathlib import Path

import pytest
from study.tiny import is_published, run_steps, succeed, tables, write_config

from marasca.study.study import Study

RESULTS = Path("results")

AT_ONCE = """#!/bin/sh
sh "$1" >>jobs.log 2>&1 </dev/null &
echo $!
"""

# A slow network file system: the first `permute` job never sees the folder that `prepare` wrote. Later ones do.
LATE = """#!/bin/sh
prepared=results/.work/contrasts/main/prepared
(
    if grep -q -- "--allowed-rules .\\?permute" "$1" && [ ! -e once ]; then
        touch once; mv $prepared late; sh "$1"; mv late $prepared
    else
        sh "$1"
    fi
) >>jobs.log 2>&1 </dev/null &
echo $!
"""


def run_on_cluster(submit_script, *words):
    submit = Path("submit")
    submit.write_text(submit_script)
    submit.chmod(0o755)
    executor = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "./submit", "--jobs", "1"]
    succeed("marasca", "run", *executor, "--seconds-between-status-checks", "1", *words)


@pytest.mark.usefixtures("_forked_jobs")
def test_a_job_waits_for_a_late_input_and_its_retry_succeeds(finished):
    write_config(seed=1)
    run_on_cluster(LATE, "--retries", "2", "--latency-wait", "2")
    assert re.search(r"Waiting at most 2 seconds for missing files:\s.*main/prepared\b", Path("jobs.log").read_text())
    assert is_published(Study.read())


@pytest.mark.usefixtures("_forked_jobs")
def test_a_rerun_may_have_all_rules_of_a_contrast_in_one_group(finished):
    write_config(alpha=0.2)
    groups = [f"{rule}=together" for rule in ("prepare", "permute", "calibrate", "report")]
    run_on_cluster(AT_ONCE, "--groups", *groups)
    assert json.loads((RESULTS / "main/summary.json").read_text())["alpha"] == 0.2
    assert is_published(Study.read())
    assert not list(RESULTS.rglob("*.aside-*"))

    write_config(alpha=0.2, output="fresh")
    run_steps()
    assert tables(RESULTS) == tables(Path("fresh"))
