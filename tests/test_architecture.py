"""Imports point the way that docs/architecture.md draws, and the docs' links lead somewhere."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from marasca.methods.registry import LOCAL_TESTS, TEMPLATES
from marasca.statistics.catalogue import STATISTICS

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src/marasca"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_toward_the_kernels():
    layers = re.search(r"^cli → .*", (ROOT / "docs/architecture.md").read_text("utf-8"), re.MULTILINE)[0].split(" → ")
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(layers) - {"cli", "api"}
    depth = {layer: place for place, layer in enumerate(layers)}
    backward = [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in PACKAGE.rglob("*.py")
        if not (own := path.relative_to(PACKAGE).parts[0].removesuffix(".py")).startswith("_")
        for name in imported(path)
        if name.startswith("marasca.") and depth.get(name.split(".")[1], len(layers)) < depth.get(own, len(layers))
    ]
    assert backward == []


def test_kernels_see_only_arrays():
    libraries = {name.split(".")[0] for path in PACKAGE.glob("kernels/*.py") for name in imported(path)}
    assert "numba" in libraries
    assert not libraries & {"pandas", "anndata", "scipy"}


def test_only_its_own_modules_name_a_method_or_statistic():
    owners = {
        "bounds/templates.py": {"convex", "linear", "shifted", "beta"},
        "methods/meinshausen.py": {"meinshausen"},
        "io/p_values.py": {"bonferroni"},  # As the heading of another tool's adjusted column.
        "methods/local_tests.py": set(LOCAL_TESTS),
        "bounds/closures/simes.py": {"simes", "hommel", "sidak"},
        "bounds/closures/sums.py": {"fisher"},
        "statistics/registry.py": set(STATISTICS) - {"rank"},
    }
    names, found = {*TEMPLATES, *LOCAL_TESTS, *STATISTICS} - {"rank"}, {}  # "rank" is also a column.
    for path in PACKAGE.rglob("*.py"):
        constants = {node.value for node in ast.walk(ast.parse(path.read_text("utf-8"))) if hasattr(node, "kind")}
        if named := constants & names:
            found[path.relative_to(PACKAGE).as_posix()] = named
    assert found == owners


EXTENDED = """
import sys
from pathlib import Path

from synthetic import TWO_GROUPS, two_groups

from marasca.permuting.gather import in_one_go
from marasca.permuting.plan import Plan
from synthetic import prepare
from marasca.study.config.schema import ContrastConfig
from marasca.report.folder import write_results

options = ContrastConfig(template="root", statistic="median", permutations=100)
prepared = prepare(two_groups(), TWO_GROUPS, statistic=options.statistic)
write_results(Path(sys.argv[1]), "c", in_one_go(Plan(prepared, options.options()), 1, None), prepared, {})
"""


def test_the_page_on_architecture_adds_a_template_and_a_statistic(tmp_path):
    shutil.copytree(PACKAGE, copy := tmp_path / "marasca")
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    files = re.findall(r"at the end of `(.*?)`", page)
    for name, code in zip(files, re.findall(r"```python\n(.*?)```", page, re.DOTALL), strict=True):
        (copy / name).write_text((copy / name).read_text("utf-8") + code, "utf-8")
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT / 'tests'}"}
    subprocess.run([sys.executable, "-c", EXTENDED, tmp_path / "out"], env=environment, check=True)
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert "tested with a median test" in report
    assert "using the template k(i) = λ√(i/m)" in report


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_in_the_docs_lead_somewhere():
    broken = []
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []
