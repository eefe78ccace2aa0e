"""The architecture page is true: its layers, its owners, its paths and its recipes. The docs' links lead somewhere."""

import ast
import html
import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from marasca.methods.local_tests import LOCAL_TESTS
from marasca.methods.registry import TEMPLATES
from marasca.statistics.catalogue import STATISTICS

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src/marasca"
PAGE = ROOT / "docs/reference/architecture.md"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_toward_the_kernels():
    layers = re.search(r"^cli → .*", PAGE.read_text("utf-8"), re.MULTILINE)[0].split(" → ")
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(layers) - {"cli", "api", "analysis"}
    depth = {layer: place for place, layer in enumerate(layers)}
    backward = [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in PACKAGE.rglob("*.py")
        if not (own := path.relative_to(PACKAGE).parts[0].removesuffix(".py")).startswith("_")
        for name in imported(path)
        if name.startswith("marasca.") and depth.get(name.split(".")[1], len(layers)) < depth.get(own, len(layers))
    ]
    assert backward == []


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


def test_no_modules_import_each_other_in_a_circle():
    """Imports within functions, and those for the type checker alone, count too."""
    paths = {module_name(path): path for path in PACKAGE.rglob("*.py")}
    del paths["marasca"]  # It loads the public names on first use, and gives every module the version.
    imports = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imported(path)} & paths.keys()
        for module, path in paths.items()
    }
    assert "marasca.options" in imports["marasca.methods.fixed"]
    TopologicalSorter(imports).prepare()  # It raises an error that lists any circle.


def test_no_two_modules_have_one_name():
    names = Counter(path.name for path in PACKAGE.rglob("[!_]*.py"))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_files_that_the_page_names_exist():
    named = set(re.findall(r"`([\w/]+(?:\.py|\.js|/))`", PAGE.read_text("utf-8")))
    folders = [ROOT / name for name in ("src", "tests", "workflow", "config", "benchmarks", "docs")]
    paths = [path.as_posix() for folder in folders for path in (folder, *folder.rglob("*"))]
    assert len(named) > 40
    assert [name for name in named if not any(path.endswith(f"/{name.rstrip('/')}") for path in paths)] == []


def test_the_start_is_free_of_heavy_libraries():
    code = "import sys, marasca.cli, marasca.study.runner.rules; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "marasca.study.config.schema" in loaded
    assert not {"pandas", "numba", "anndata"}.intersection(loaded)


def test_kernels_see_only_arrays():
    libraries = {name.split(".")[0] for path in PACKAGE.glob("kernels/*.py") for name in imported(path)}
    assert "numba" in libraries
    assert not libraries & {"pandas", "anndata", "scipy"}


def test_only_its_own_modules_name_a_method_or_statistic():
    owners = {
        "bounds/templates.py": {"convex", "linear", "shifted", "beta"},
        "options.py": {"convex"},  # The default.
        "methods/meinshausen.py": {"meinshausen"},
        "io/p_values.py": {"bonferroni"},  # As the heading of another tool's adjusted column.
        "methods/local_tests.py": set(LOCAL_TESTS),
        "bounds/closures/simes.py": {"simes", "hommel", "sidak"},
        "bounds/closures/sums.py": {"fisher"},
        "statistics/catalogue.py": set(STATISTICS) - {"rank"},
    }
    names, found = {*TEMPLATES, *LOCAL_TESTS, *STATISTICS} - {"rank"}, {}  # "rank" is also a column.
    for path in PACKAGE.rglob("*.py"):
        constants = {node.value for node in ast.walk(ast.parse(path.read_text("utf-8"))) if hasattr(node, "kind")}
        if named := constants & names:
            found[path.relative_to(PACKAGE).as_posix()] = named
    assert found == owners


def apply_recipes(package):
    """Append each block of Python to the file that it names, and apply each part of each diff."""
    for language, block in re.findall(
        r"^```(python|diff)\n(.*?)^```", PAGE.read_text("utf-8"), re.DOTALL | re.MULTILINE
    ):
        if language == "python":
            with (package / block.splitlines()[0].removeprefix("# ")).open("a", encoding="utf-8") as file:
                file.write(block)
            continue
        for part in re.split(r"^--- ", block, flags=re.MULTILINE)[1:]:
            name, *lines = part.splitlines(keepends=True)
            before = "".join(line[1:] for line in lines if not line.startswith("+"))
            source = (package / name.strip()).read_text("utf-8")
            assert source.count(before) == 1, part
            (package / name.strip()).write_text(source.replace(before, "".join(line[1:] for line in lines)), "utf-8")


# It runs with the extended package, and so in a process of its own.
EXTENDED = """
import json
from pathlib import Path

from study.tiny import CONTRAST, changed_steps, origins, run_steps, write_config, write_study

import marasca
from marasca.study.config.schema import schema_text

write_study(Path())
before = origins()
write_config(floor=7)
seen = {"reruns": changed_steps(before), "schema": json.loads(schema_text()), "help": marasca.calibrate.__doc__}

contrasts = {
    "option": CONTRAST | {"floor": 7},
    "closure": CONTRAST | {"method": "single-step"},
    "template_and_statistic": CONTRAST | {"template": "root", "statistic": "median"},
}
write_config(contrasts=contrasts)
run_steps()
for name in contrasts:
    bounds = marasca.load(Path("results", name))
    seen[name] = {"details": dict(bounds.details), "p": bounds.p_values.tolist(), "total": bounds.discoveries()}

adata = marasca.read_expression("my data/matrix.tsv", samples="my data/samples.tsv")
seen["option in Python"] = marasca.calibrate(adata, marasca.Contrast(**CONTRAST), floor=7).p_values.tolist()
Path("seen.json").write_text(json.dumps(seen))
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """The folder of a study that was run with all of the page's recipes."""
    folder = tmp_path_factory.mktemp("extended")
    copy = shutil.copytree(PACKAGE, folder / "source/marasca", ignore=shutil.ignore_patterns("kernels"))
    (copy / "kernels").symlink_to(PACKAGE / "kernels")  # With what has been compiled of them.
    apply_recipes(copy)
    environment = os.environ | {"PYTHONPATH": f"{copy.parent}{os.pathsep}{ROOT / 'tests'}"}
    subprocess.run([sys.executable, "-c", EXTENDED], cwd=folder, env=environment, check=True)
    return folder


@pytest.fixture(scope="module")
def seen(extended):
    return json.loads((extended / "seen.json").read_text())


def report_of(extended, contrast):
    return html.unescape((extended / "results" / contrast / "report.html").read_text("utf-8"))


def test_the_recipes_for_a_template_and_a_statistic(extended, seen):
    report = report_of(extended, "template_and_statistic")
    assert "tested with a median test" in report
    assert "using the template k(i) = λ√(i/m)" in report
    assert seen["template_and_statistic"]["details"]["template"] == "root"


def test_the_recipe_for_a_closure(extended, seen):
    saved = seen["closure"]
    assert saved["details"]["method"] == "single-step"
    assert saved["total"] == sum(p <= 0.05 / 60 for p in saved["p"]) > 0
    report = report_of(extended, "closure")
    assert "with Bonferroni's single step, which allows" in report
    assert f"at least {saved['total']} of the 60 genes" in report


def test_the_recipe_for_an_option(extended, seen):
    matrix = pd.read_csv(extended / "my data/matrix.tsv", sep="\t", index_col=0).drop("flat").clip(lower=7)
    expected = stats.ttest_ind(matrix.iloc[:, :6], matrix.iloc[:, 6:], axis=1, equal_var=False).pvalue
    assert seen["option"]["p"] == seen["option in Python"] == pytest.approx(expected)

    note = "Values below 7 were raised to it."
    assert note in seen["option"]["details"]["notes"]
    assert note in report_of(extended, "option")
    assert note not in report_of(extended, "closure")
    assert seen["reruns"] == ["prepare"]
    assert seen["schema"]["properties"]["floor"]["description"] == "Raise every value below this one to it."
    assert "floor: Raise every value below this one to it." in seen["help"]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_in_the_docs_lead_somewhere():
    broken = []
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")):
        for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []
