"""Every package that is imported is declared, and pinned in the lock file."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
OWN_MODULES = {"marasca", "benchmarks", "sitecode", "tests", *(path.stem for path in ROOT.glob("tests/*"))}
EXTRAS = PROJECT["optional-dependencies"]


def names_of(requirements):
    return {re.sub(r"[_.]", "-", re.match(r"[\w.-]+", requirement)[0]).lower() for requirement in requirements}


def imported_packages(folder):
    modules = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    packages_by_module = packages_distributions()
    others = modules - sys.stdlib_module_names - OWN_MODULES
    return names_of(packages_by_module.get(module, [module])[0] for module in others)


@pytest.mark.parametrize("folder", ["src", "workflow", "tests", "benchmarks", "docs"])
def test_what_is_imported_is_declared(folder):
    declared = names_of(PROJECT["dependencies"])
    if folder != "src":
        declared |= names_of(requirement for extra in EXTRAS.values() for requirement in extra)
    assert set() < imported_packages(folder) <= declared


def test_what_is_declared_is_pinned():
    pinned = names_of((ROOT / "envs/requirements.lock").read_text("utf-8").split())
    assert names_of([*PROJECT["dependencies"], *EXTRAS["dev"], *EXTRAS["slurm"]]) - pinned == {"marasca"}
