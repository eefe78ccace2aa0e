"""Build the site: run the tutorials, draw the figures, copy the pages, and give them to Sphinx.

The pages in the repository show what the code gives, so that they read well as Markdown: the tutorials' output, and the
tables of the configuration. A build makes these again and fails if a page differs, and `--refresh` rewrites the page.
"""

import argparse
import difflib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image

from sitecode import DOCS, ROOT, PageError, idea_figures
from sitecode.config_tables import with_current_tables
from sitecode.page_copies import copy_pages
from sitecode.tutorial_runs import TutorialRun

BUILD = ROOT / "build"
PAGES = BUILD / "pages"
SITE = BUILD / "site"
DRAWN = BUILD / "figures"

_SMALL_COPY_PIXELS = (1000, 1400)  # The most, across and down. A repository's viewer shows no more.


def main() -> None:
    """Build the site as the command line asks."""
    parser = argparse.ArgumentParser(prog="python -m sitecode", description="Build the site into build/site.")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--refresh", action="store_true", help="first rewrite the output, tables and figures in docs/")
    mode.add_argument("--text-only", action="store_true", help="run nothing, and use the figures in docs/figures")
    arguments = parser.parse_args()

    for folder in (PAGES, SITE, DRAWN):
        shutil.rmtree(folder, ignore_errors=True)
    DRAWN.mkdir(parents=True)

    if not arguments.text_only:
        matplotlib.use("agg")
        current = _current_pages()
        idea_figures.draw_all(DRAWN)
        if arguments.refresh:
            _refresh(current)
        _require_same(current)

    copy_pages(ROOT, PAGES)
    shutil.copytree(DRAWN, PAGES / "figures", dirs_exist_ok=True)
    _run_sphinx()
    print(f"The site is in {SITE.relative_to(ROOT)}. Start with {(SITE / 'index.html').relative_to(ROOT)}.")


def _current_pages() -> dict[Path, str]:
    """Give the text of each page that shows something made by the code, with what the code gives today."""
    configuration = DOCS / "reference/configuration.md"
    current = {configuration: with_current_tables(configuration.read_text("utf-8"))}
    for page in sorted(DOCS.glob("tutorials/*.md")):
        print(f"Running {page.relative_to(ROOT)}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            current[page] = TutorialRun(page, scratch=Path(scratch), figures=DRAWN).run()
    return current


def _refresh(current: dict[Path, str]) -> None:
    """Write the current pages, and small copies of the figures that were drawn, into docs/."""
    for page, text in current.items():
        page.write_text(text, "utf-8")
    for figure in DRAWN.glob("*.png"):
        with Image.open(figure) as image:
            small = image.convert("RGB")
        small.thumbnail(_SMALL_COPY_PIXELS, Image.Resampling.LANCZOS)
        small.quantize(method=Image.Quantize.MAXCOVERAGE).save(DOCS / "figures" / figure.name, optimize=True)


def _require_same(current: dict[Path, str]) -> None:
    """Refuse pages that differ from their current text, and show the differences."""
    differences: list[str] = []
    for page, text in current.items():
        shown = page.read_text("utf-8").splitlines(keepends=True)
        name = str(page.relative_to(ROOT))
        differences += difflib.unified_diff(shown, text.splitlines(keepends=True), name, "what the code gives", n=1)
    if differences:
        remedy = "If the code is right, run `make refresh-docs`, and reread the text around each change."
        raise PageError(f"{''.join(differences)}\nThese pages do not show what the code gives. {remedy}")


def _run_sphinx() -> None:
    """Turn the copied pages into HTML. Any warning is an error, as that of a broken link or anchor."""
    options = ["--fail-on-warning", "--quiet", "--conf-dir", str(DOCS), "--doctree-dir", str(PAGES / ".doctrees")]
    if subprocess.run([sys.executable, "-m", "sphinx", *options, str(PAGES), str(SITE)]).returncode != 0:
        raise PageError(f"Sphinx found faults. It names the copies in {PAGES.relative_to(ROOT)}: mend the originals.")


if __name__ == "__main__":
    try:
        main()
    except PageError as error:
        sys.exit(str(error))
