import json
import os
import re
from pathlib import Path

import pytest
from hypothesis import settings

import marasca

ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# These start Snakemake many times, so `make test-workflow` runs them, and `make test` stays quick.
_WHOLE_RUNS = re.compile(
    r"promises/|test_snakemake_|study/test_(changes|declared|executors|module|profiles|reruns|user_files|workflow)"
)

# Rare cases that each start many processes. `.ci/run` has no time for them, so `make test-slow` runs them.
_SLOW = (
    "permuting/test_kernel_fallbacks.py",
    "study/test_executors.py",
    "test_input_past_a_limit_is_refused_under_a_memory_cap",
    "test_a_lost_intermediate_is_rebuilt_only_when_it_is_needed",
    "test_a_future_date_costs_no_result",
    "test_a_forced_run_prepares_the_matrix_again",
    "test_provenance_has_the_versions_that_made_each_result",
    "test_every_contrast_follows_the_source_of_a_temporary_matrix",
    "test_a_users_cached_rule_follows_the_matrix",
    "test_the_python_api_runs_the_given_config_alone",
    "test_bare_snakemake[the file",
    "test_a_failed_job_leaves_the_results_and_the_next_run_replaces_them[snakemake-render",
    "test_marasca_run_even_after_an_edit_that_was_dated_back[a file outside",
    "test_marasca_run_even_after_an_edit_that_was_dated_back[two focus",
    "test_marasca_run_even_after_an_edit_that_was_dated_back[the matrix moves",
    "test_a_second_run_is_locked_out[snakemake",
    "test_a_second_run_is_locked_out[module",
)


def pytest_itemcollected(item):
    if any(name in item.nodeid for name in _SLOW):
        item.add_marker("slow")
    elif _WHOLE_RUNS.search(item.nodeid):
        item.add_marker("workflow")
    elif "browser" in getattr(item, "fixturenames", ()):
        item.add_marker("page")


@pytest.fixture(scope="session")
def flu():
    return marasca.read_expression(ROOT / "config/data/flu.tsv.gz", samples=ROOT / "config/data/flu_samples.tsv")


@pytest.fixture(scope="session")
def reference():
    """What R's sanssouci, cherry, hommel and limma answer for the influenza data at 77 h."""
    return json.loads((ROOT / "tests/reference/flu_77h.json").read_text())


@pytest.fixture(scope="session")
def data():
    """The folder of real data that the project may not copy."""
    if not os.environ.get("MARASCA_DATA"):
        pytest.skip("MARASCA_DATA does not name the folder of data that cannot be redistributed")
    return Path(os.environ["MARASCA_DATA"]).resolve()


@pytest.fixture(scope="session")
def more():
    """The same contrast with flips, focus and direction, by a plain NumPy computation of the design's formulas."""
    return json.loads((ROOT / "tests/reference/flu_77h_more.json").read_text())
