"""The code that builds the manual's site from the Markdown pages. `__main__.py` lists the steps."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"


class PageError(Exception):
    """A page cannot be built as it stands. The message names the page and the remedy."""
