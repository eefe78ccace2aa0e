"""What lets the page's JavaScript modules be joined into one inline script, and the linter's lock file."""

import json
import re
from collections import Counter
from pathlib import Path

from marasca.report.pages import join_modules, read_modules

MODULES = read_modules()
DECLARATION = re.compile(r"^(export )?(?:const|let|class|(?:async )?function\*?) +([^\s(]+)", re.MULTILINE)
DECLARED = [name for source in MODULES.values() for _, name in DECLARATION.findall(source)]


def test_no_top_level_name_is_declared_twice():
    assert "main" in DECLARED
    assert all(name.isidentifier() for name in DECLARED), "Destructuring would hide names from this test."
    assert [name for name, count in Counter(DECLARED).items() if count > 1] == []


def test_no_top_level_name_hides_one_of_the_browser(browser):
    with browser.new_context(offline=True) as context:
        assert context.new_page().evaluate("(names) => names.filter((name) => name in window)", DECLARED) == []


def test_what_is_imported_is_what_is_exported():
    imported, exported = {("main.js", "main"), ("comparison.js", "showComparison")}, set()
    for module, source in MODULES.items():
        exported |= {(module, name) for export, name in DECLARATION.findall(source) if export}
        for names, origin in re.findall(r'^import \{(.*?)\} from "\./(.*?)";', source, re.MULTILINE | re.DOTALL):
            imported |= {(origin, name) for name in names.replace(",", " ").split()}
    assert imported == exported


def test_the_joined_script_can_stand_inside_a_page():
    script = join_modules(MODULES)
    assert re.findall(r"^(?:import|export)\b.*", script, re.MULTILINE) == []
    assert re.findall(r"</?script|<!--", script, re.IGNORECASE) == []


def test_the_lock_file_names_no_place_to_download_from():
    lock = json.loads((Path(__file__).parents[2] / "package-lock.json").read_text(encoding="utf-8"))
    assert [name for name, package in lock["packages"].items() if "resolved" in package] == []
