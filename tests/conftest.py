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


def pytest_itemcollected(item):
    if _WHOLE_RUNS.search(item.nodeid):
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
