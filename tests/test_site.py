"""The code that builds the manual's site. `make docs` runs it on the real pages."""

import pytest

from sitecode import DOCS, PageError
from sitecode.config_tables import with_current_tables
from sitecode.page_copies import copy_pages
from sitecode.shown_output import brought_up_to_date
from sitecode.tutorial_runs import TutorialRun


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("a\n...\nd\n", "a\nb\nc\nd\n", "a\n...\nd\n"),
        ("a\n...\n", "a\n", "a\n...\n"),
        ("a\n", "a\nwarning\n", "a\nwarning\n"),
        ("at least 1...\n", "at least 12\n", "at least 12\n"),
        ("", "a\n", "a\n"),
        ("...\nat least 5 genes\n...\n", "one\ntwo\nAt least 6 genes\nthree\n", "...\nAt least 6 genes\n...\n"),
    ],
)
def test_shown_output_follows_the_printed_and_keeps_its_gaps(shown, printed, expected):
    assert brought_up_to_date(shown, printed) == expected


def followed(text, folder):
    for name in ("pages", "scratch", "figures"):
        (folder / name).mkdir()
    page = folder / "pages/page.md"
    page.write_text(text)
    return TutorialRun(page, scratch=folder / "scratch", figures=folder / "figures").run()


def test_a_tutorial_gets_the_output_and_the_figures_of_its_steps(tmp_path):
    page = (
        "```console\n$ mkdir inner\n$ cd inner\n```\n"
        "<!-- save as a.txt -->\n```text\nright\n```\n"
        "```console\n$ cat a.txt\n{word}\n$ cp a.txt b.png\n```\n"
        "<!-- content of a.txt -->\n```text\n{word}\n```\n"
        "```python\nword = open('a.txt')\n```\n"
        "```pycon\n>>> with word:\n...     print(word.read().strip())\n{word}\n```\n"
        "```sh\nexit 1\n```\n"
        "<!-- made as b.png -->\n![A figure](../figures/shown.png)\n"
    )
    assert followed(page.format(word="wrong"), tmp_path) == page.format(word="right")
    assert (tmp_path / "scratch/inner/a.txt").exists()
    assert (tmp_path / "figures/shown.png").read_text() == "right\n"


@pytest.mark.parametrize(
    ("page", "message"),
    [("```console\n$ exit 3\n```\n", "`exit 3` failed"), ("<!-- made as a.png -->\n![](b.png)\n", "no such file")],
)
def test_a_step_that_fails_stops_the_build(page, message, tmp_path):
    with pytest.raises(PageError, match=message):
        followed(page, tmp_path)


def test_links_follow_the_files_outside_the_docs(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/index.md").write_text("# Start\n\n## About\n\n- [Read me](../README.md): [gone](../gone.md)\n")
    (tmp_path / "README.md").write_text("# Read me\n\n[About](docs/index.md#about), [licence](LICENSE)\n")
    (tmp_path / "LICENSE").write_text("Terms\n")
    copies = tmp_path / "copies"
    copy_pages(tmp_path, copies)

    index = (copies / "index.md").read_text()
    assert "[Read me](repository/README.md): [gone](../gone.md)" in index
    assert ":caption: About\n\nRead me <repository/README>\n" in index
    assert "[About](../index.md#about), [licence](LICENSE.md)" in (copies / "repository/README.md").read_text()
    assert "\nTerms\n" in (copies / "repository/LICENSE.md").read_text()


def test_the_tables_of_the_configuration_come_from_the_declarations():
    page = (DOCS / "reference/configuration.md").read_text("utf-8")
    current = with_current_tables(page.replace("| `focus_share` | `0.5` |", "| `focus_share` | `0.9` |"))
    assert "| `focus_share` | `0.5` | The share of" in current
    assert current == page, "Run `make refresh-docs`."
    with pytest.raises(PageError, match="differ in: marasca run"):
        with_current_tables(page.replace("<!-- from the code: marasca run -->", ""))
